"""The last step of mutants.sh: lists the survivors that have no explanation, and fails if any."""

import sys
from pathlib import Path

from mutmut.mutation.diff_apply import get_diff_for_mutant


def entry_for(mutant):
    """`Class.method: the changed line`. A line that was only taken out begins with a minus."""
    function = mutant.rpartition(".")[2].partition("__mutmut")[0]
    function = function[2:].replace("ǁ", ".")
    lines = get_diff_for_mutant(mutant).splitlines()[2:]
    added = [line[1:].strip() for line in lines if line.startswith("+")]
    removed = [f"- {line[1:].strip()}" for line in lines if line.startswith("-")]
    return f"{function}: {' '.join(added or removed)}"


def main(results, explanations):
    outcomes = dict(line.strip().split(": ") for line in results.read_text().splitlines())
    tried = {name: outcome for name, outcome in outcomes.items() if outcome != "not checked"}
    survivors = [name for name, outcome in tried.items() if outcome not in ("killed", "timeout")]
    explained = set(explanations.read_text().splitlines())
    unexplained = {name: entry for name in survivors if (entry := entry_for(name)) not in explained}
    for name, entry in unexplained.items():
        print(f"# {name}\n{entry}")
    print(
        f"Of {len(outcomes)} mutants, {len(tried) - len(survivors)} were killed, "
        f"{len(survivors) - len(unexplained)} are explained, {len(unexplained)} are unexplained "
        f"and {len(outcomes) - len(tried)} were not tried."
    )
    return bool(unexplained or not tried)


if __name__ == "__main__":
    sys.exit(main(*map(Path, sys.argv[1:])))
