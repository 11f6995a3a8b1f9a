#!/bin/sh
# Installs mudrive on 64-bit Raspberry Pi OS, with its service and udev rule. It enables nothing.
# With DESTDIR set it only puts the files under that folder, which needs no root.
set -eu
update="$(dirname "$0")/update.sh"

"$update" "$@"
echo "If this Pi is new: plug the dongle in again, make /etc/mudrive/run.conf match your wiring, and run:"
echo "  sudo $update me.onnx"
echo "  sudo systemctl enable --now mudrive"
echo "Follow what it does with: journalctl -fu mudrive"
