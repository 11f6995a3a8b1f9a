#!/bin/sh
# Mutates the guard, the intents and the switches, and fails if the tests miss a change that
# tests/surviving_mutants.txt does not explain. It works on a copy, laid out as mutmut expects.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
python=$(cd "$(dirname "${PYTHON:-.venv/bin/python}")" && pwd)/python
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

mkdir -p "$work/tests/support"
cp -r "$root/edge/mudrive" "$work/mudrive"
cp "$root/tests/support/cards.py" "$work/tests/support"
cp "$root"/tests/edge/safety/test_*.py "$root/tests/edge/policies/test_intent.py" "$work/tests"
cat >"$work/pyproject.toml" <<'END'
[tool.mutmut]
source_paths = [
    "mudrive/safety/guard.py", "mudrive/policies/policy.py", "mudrive/policies/cued.py",
    "mudrive/safety/switches.py", "mudrive/safety/requests.py",
]
also_copy = ["mudrive"]
# Only the examples count: a mutant that a random search happens to kill is not pinned down.
pytest_add_cli_args_test_selection = ["tests", "-k", "not no_movement_while"]

[tool.pytest.ini_options]
pythonpath = ["."]
END

cd "$work"
export ORT_DISABLE_TELEMETRY=1 OPENBLAS_NUM_THREADS=1
"$python" -m mutmut run >run.log 2>&1 || { tail -30 run.log; exit 1; }
"$python" -m mutmut results --all true >results.txt
echo "$(grep -c ': killed' results.txt) of $(grep -c ': ' results.txt) mutants were killed."

unexplained=0
for mutant in $(grep -v ': killed\|: timeout' results.txt | cut -d: -f1); do
    "$python" -m mutmut show "$mutant" >change.txt
    line=$(grep -m1 '^+ ' change.txt | sed 's/^+ *//')
    if [ -z "$line" ] || ! grep -qxF -- "$line" "$root/tests/surviving_mutants.txt"; then
        grep '^[#+-] ' change.txt
        unexplained=$((unexplained + 1))
    fi
done
echo "$unexplained survivors are unexplained."
[ "$unexplained" = 0 ]
