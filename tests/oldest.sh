#!/bin/sh
# Runs the Pi's install on the oldest versions that pyproject.toml declares, and compares it with
# this environment. It needs Python 3.11 or 3.12, the last that those versions have wheels for.
set -eu
cd "$(dirname "$0")/.."
python=${PYTHON:-.venv/bin/python}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# BrainFlow is left out, as it is on a Pi.
"$python" - >"$work/oldest.txt" <<'END'
import tomllib
with open("pyproject.toml", "rb") as file:
    declared = tomllib.load(file)["project"]["dependencies"]
print("\n".join(line.replace(">=", "==") for line in declared if ";" not in line))
END
"$python" -m venv "$work/venv"
"$work/venv/bin/python" -m pip install --quiet --only-binary=:all: --requirement "$work/oldest.txt"
"$work/venv/bin/python" -m pip install --quiet --no-deps .

MUDRIVE_OLDEST="$work/venv/bin/python" "$python" -m pytest tests/edge/test_on_oldest.py
