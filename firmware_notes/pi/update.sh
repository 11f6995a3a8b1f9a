#!/bin/sh
# Puts this clone's mudrive, or a model, on a Pi, and can go back. See --help.
# With DESTDIR set it works under that folder, with that folder's systemctl if any, and needs no root.
set -eu
here=$(cd "$(dirname "$0")" && pwd)

fail() { echo "Error: $1" >&2; exit 1; }
[ "$(getconf LONG_BIT)" = 64 ] || fail "onnxruntime needs a 64-bit system. Install 64-bit Raspberry Pi OS."
python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' || fail "mudrive needs Python 3.11 or newer."

# -B leaves none of root's files in the clone. With nice, a chair that is running keeps its pace.
PYTHONPATH="$here:$here/../../edge" exec nice python3 -B -P -m updater "$@"
