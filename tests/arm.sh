#!/bin/sh
# Runs the plain install under qemu as a Pi 3 and a Pi 4, and compares it with this machine.
# For x86-64 Debian with qemu-user. It shows instruction-set faults, and nothing about speed.
set -eu
cd "$(dirname "$0")/.."
python=${PYTHON:-.venv/bin/python}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
chmod 755 "$work"
mkdir -p "$work/lists/partial" "$work/cache/archives/partial" "$work/root/proc"
touch "$work/status"

arm_apt() {
    apt-get -qq -y -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Debug::NoLocking=1 \
        -o Dir::State::Lists="$work/lists" -o Dir::Cache="$work/cache" \
        -o Dir::State::status="$work/status" "$@"
}
arm_apt update
arm_apt install --download-only --no-install-recommends python3 libstdc++6
for package in "$work"/cache/archives/*.deb; do dpkg-deb -x "$package" "$work/root"; done
[ -e "$work/root/lib" ] || ln -s usr/lib "$work/root/lib"

version=$(readlink "$work/root/usr/bin/python3" | sed 's/python//')
"$python" -m pip wheel --quiet --no-deps --wheel-dir "$work" .
"$python" -m pip install --quiet --target "$work/site" --only-binary=:all: \
    --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 \
    --python-version "$version" "$work"/mudrive-*.whl

MUDRIVE_ARM="$work" "$python" -m pytest -n 2 tests/edge/test_on_arm.py
