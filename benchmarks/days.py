"""What a short recording from today adds: `python -m benchmarks.days DATA_FOLDER`.

On a person's second and last day, the first 20 tasks are the short recording, and the rest of the
day is scored.
"""

import sys
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.timing import table
from mudrive_train.readers import read_recording
from mudrive_train.retraining.contest import hold_contest
from mudrive_train.retraining.runs import Run, split
from mudrive_train.retraining.scoring import pooled_scores, quietly, train_on

SHORT_TASKS = 20
COLUMNS = ("earlier days", "today alone", "both", "`retrain`")
_SIDES = {"left": "left", "right": "right"}


class Person(NamedTuple):
    """`days` has a pattern of file names for each day, in order."""

    set: str
    days: Sequence[str]
    labels: dict[str, str] = _SIDES
    channels: str | None = None


PEOPLE = [
    *(
        Person("bci-iv-2b", [f"s{person}_session{day}-*" for day in range(1, 6)])
        for person in (1, 2, 4, 5, 8)
    ),
    *(
        Person(
            "daisy-xdf",
            days,
            {"1": "rest", "2": "left", "3": "right"},
            ",".join(map(str, range(1, 12))),
        )
        for days in (["day1_*", "day2_*"], ["day2_*", "day1_*"])
    ),
    *(
        Person("utexas", [f"{person}_gel_{day}_*" for day in ("offline", "online1", "online2")])
        for person in ("s4", "s6")
    ),
]


def kappas_on(day: int, person: Person, folder: Path) -> list[float]:
    """The kappa of each of COLUMNS on a person's day, counted from 1."""
    *before, today = (
        [Run(read_recording(path), person.labels) for path in sorted(folder.glob(pattern))]
        for pattern in person.days[:day]
    )
    options: dict[str, Any] = {"channels": person.channels, "window": (0.5, 4)}
    earlier = [run for runs in before for run in runs]
    short, later = split(today, SHORT_TASKS)
    models = [train_on(runs, [], options).content for runs in (earlier, short, earlier + short)]
    kappas = [pooled_scores([(model, later)])["kappa"] for model in models]
    replaced = hold_contest(models[0], earlier, short, [], options).new_is_better
    return [*kappas, kappas[2 if replaced else 0]]


def report(title: str, cases: Sequence[tuple[int, Person]], folder: Path) -> None:
    results: dict[str, list[list[float]]] = defaultdict(list)
    for day, person in cases:
        with quietly():
            results[person.set].append(kappas_on(day, person, folder / person.set))
        print(person.days[day - 1], np.round(results[person.set][-1], 3), file=sys.stderr)
    results["all"] = [kappas for each in results.values() for kappas in each]
    rows = []
    for name, found in results.items():
        each = np.array(found)
        gains = each[:, 2] - each[:, 0]
        gain = f"{gains.mean():+.2f} ± {gains.std(ddof=1) / np.sqrt(len(gains)):.2f}"
        rows.append([name, len(each), *(f"{mean:.2f}" for mean in each.mean(axis=0)), gain])
    table([title, "days", *COLUMNS, "both less earlier"], rows)


def main(folder: Path) -> None:
    report("Second day", [(2, person) for person in PEOPLE], folder)
    report("Last day", [(len(each.days), each) for each in PEOPLE if len(each.days) > 2], folder)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
