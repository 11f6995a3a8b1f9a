"""What a short recording from today adds: `python -m benchmarks.days DATA_FOLDER`.

On each later day, the first 20 tasks are the short recording, and the rest of the day is scored.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.timing import table
from mudrive_train.days.retraining import hold_contest
from mudrive_train.days.runs import Run, split
from mudrive_train.days.scoring import pooled_scores, quietly, train_on
from mudrive_train.recordings import read_recording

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


def later_days(person: Person, folder: Path) -> Iterator[list[float]]:
    """For each day after the first, the kappa of each of COLUMNS."""
    days = [
        [Run(read_recording(path), person.labels) for path in sorted(folder.glob(pattern))]
        for pattern in person.days
    ]
    options: dict[str, Any] = {"channels": person.channels, "window": (0.5, 4)}
    for count, today in enumerate(days[1:], 1):
        earlier = [run for day in days[:count] for run in day]
        short, later = split(today, SHORT_TASKS)
        models = [train_on(runs, [], options).content for runs in (earlier, short, earlier + short)]
        kappas = [pooled_scores([(model, later)])["kappa"] for model in models]
        replaced = hold_contest(models[0], earlier, short, [], options).new_is_better
        yield [*kappas, kappas[2 if replaced else 0]]


def main(folder: Path) -> None:
    results: dict[str, list[list[float]]] = defaultdict(list)
    for person in PEOPLE:
        with quietly():
            for day, kappas in enumerate(later_days(person, folder / person.set), 2):
                print(person.days[day - 1], np.round(kappas, 2), file=sys.stderr, flush=True)
                results[person.set].append(kappas)
                results["all second days" if day == 2 else "all days after those"].append(kappas)
    rows = []
    for name in sorted(results, key=lambda name: name.startswith("all")):
        each = np.array(results[name])
        gains = each[:, 2] - each[:, 0]
        gain = f"{gains.mean():+.3f} ± {gains.std(ddof=1) / np.sqrt(len(gains)):.3f}"
        rows.append([name, len(each), *(f"{mean:.3f}" for mean in each.mean(axis=0)), gain])
    table(["kappa", "days", *COLUMNS, "both less earlier"], rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
