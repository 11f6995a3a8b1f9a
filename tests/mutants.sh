#!/bin/sh
# Mutates the guard, the switches, the intents and the dialogue, and fails if the tests miss a change
# that tests/surviving_mutants.txt does not explain. It works on a copy, laid out as mutmut expects.
# mutmut leaves properties and the values of constants alone.
#
# Arguments go to `mutmut run`. Set KEEP to a folder to keep the results, and try some again:
#     KEEP=/tmp/mutants sh tests/mutants.sh --max-children 1 'mudrive.policies.ears.*'
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
python=$(cd "$(dirname "${PYTHON:-.venv/bin/python}")" && pwd)/python
work=${KEEP:-$(mktemp -d)}
[ -n "${KEEP:-}" ] || trap 'rm -rf "$work"' EXIT

mkdir -p "$work/tests/support"
cp -rp "$root/edge/mudrive" "$work"
cp "$root/tests/support/cards.py" "$root/tests/support/chair.py" "$work/tests/support"
cp "$root"/tests/edge/safety/test_*.py "$work/tests"
for name in intent asking waking bet brake choosing today turns dialogue trip; do
    cp "$root/tests/edge/policies/test_$name.py" "$work/tests"
done
cat >"$work/pyproject.toml" <<'END'
[tool.mutmut]
source_paths = ["mudrive"]
only_mutate = [
    "*/safety/guard.py", "*/safety/switches.py", "*/safety/requests.py",
    "*/policies/policy.py", "*/policies/cued.py", "*/policies/self_paced.py",
    "*/policies/acting.py", "*/policies/ears.py", "*/policies/dialogue/*",
]
# Only quick examples count: a mutant that a random search happens to kill is not pinned down.
pytest_add_cli_args_test_selection = ["tests", "-m", "not slow and not many_runs"]
timeout_multiplier = 3
track_dependencies = false

[tool.pytest.ini_options]
pythonpath = ["."]
addopts = "--assert=plain --tb=no -p no:cacheprovider"
markers = ["slow", "many_runs"]
END
cat >"$work/tests/conftest.py" <<'END'
import json
from pathlib import Path

import pytest


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The quickest first, since the first failure ends a mutant's run."""
    stats = Path("mutmut-stats.json")
    seconds = json.loads(stats.read_text())["duration_by_test"] if stats.exists() else {}
    items.sort(key=lambda item: seconds.get(item.nodeid, 0))
    for item in items:
        if hasattr(item.obj, "hypothesis"):
            item.add_marker("many_runs")
END

cd "$work"
export ORT_DISABLE_TELEMETRY=1 OPENBLAS_NUM_THREADS=1 PYTEST_DISABLE_PLUGIN_AUTOLOAD=1
"$python" -m mutmut run "$@" >run.log 2>&1 || { tail -30 run.log; exit 1; }
"$python" -m mutmut results --all true >results.txt
"$python" "$root/tests/explain_mutants.py" results.txt "$root/tests/surviving_mutants.txt"
