#!/bin/sh
# Installs mudrive on 64-bit Raspberry Pi OS, with its service and udev rule. It starts nothing.
# With DESTDIR set it only puts the files under that folder, which needs no root.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
root=${DESTDIR:-}

fail() { echo "Error: $1" >&2; exit 1; }
[ "$(getconf LONG_BIT)" = 64 ] || fail "onnxruntime needs a 64-bit system. Install 64-bit Raspberry Pi OS."
python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' || fail "mudrive needs Python 3.11 or newer."

if [ -z "$root" ]; then
    [ "$(id -u)" = 0 ] || fail "Run this with sudo."
    apt-get update
    apt-get install -y python3-venv python3-lgpio espeak-ng alsa-utils
    id mudrive >/dev/null 2>&1 || useradd --system --no-create-home mudrive
    usermod --append --groups dialout,gpio,audio mudrive
fi

# lgpio, which gpiozero needs on a Pi 5, comes from the system, where it is already compiled.
python3 -m venv --system-site-packages "$root/opt/mudrive"
"$root/opt/mudrive/bin/pip" install --quiet "$here/../..[gpio]"
install -D -m 644 "$here/mudrive.service" "$root/etc/systemd/system/mudrive.service"
install -D -m 644 "$here/99-openbci-dongle.rules" "$root/etc/udev/rules.d/99-openbci-dongle.rules"
[ -e "$root/etc/mudrive/run.conf" ] || install -D -m 644 "$here/run.conf" "$root/etc/mudrive/run.conf"
mkdir -p "$root/usr/local/bin"
ln -sf "$root/opt/mudrive/bin/mudrive" "$root/usr/local/bin/mudrive"

if [ -z "$root" ]; then
    udevadm control --reload
    systemctl daemon-reload
fi
echo "Installed. Plug the dongle in again, copy your model to /etc/mudrive/me.onnx, check"
echo "/etc/mudrive/run.conf, then run: sudo systemctl enable --now mudrive"
echo "Follow what it does with: journalctl -fu mudrive"
