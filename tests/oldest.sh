#!/bin/sh
# Runs the Pi's install on the oldest versions that pyproject.toml declares, and compares it with
# this environment. It also checks that the oldest versions for training fit together.
# It needs Python 3.11 or 3.12, the last that those versions have wheels for.
set -eu
cd "$(dirname "$0")/.."
python=${PYTHON:-.venv/bin/python}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# BrainFlow is left out, as it is on a Pi.
oldest() {
    "$python" - "$@" <<'END'
import sys, tomllib
with open("pyproject.toml", "rb") as file:
    project = tomllib.load(file)["project"]
declared = project["dependencies"]
for extra in sys.argv[1:]:
    declared += project["optional-dependencies"][extra]
versions = dict(line.split(">=") for line in declared if ";" not in line)
print("\n".join(f"{name}=={version}" for name, version in versions.items()))
END
}
oldest >"$work/oldest.txt"
oldest train >"$work/train.txt"
"$python" -m venv "$work/venv"
"$work/venv/bin/python" -m pip install --quiet --dry-run --only-binary=:all: --requirement "$work/train.txt"
"$work/venv/bin/python" -m pip install --quiet --only-binary=:all: --requirement "$work/oldest.txt"
"$work/venv/bin/python" -m pip install --quiet --no-deps .

MUDRIVE_OLDEST="$work/venv/bin/python" "$python" -m pytest tests/edge/test_on_oldest.py
