"""What retraining adds: `python -m benchmarks.days DATA_FOLDER [SET]...`.

After a whole day, the next day is scored. After a short recording, which is the first 20 tasks of a
person's second or last day, the rest of that day is scored.
"""

import sys
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.timing import table
from mudrive import Decoder
from mudrive_train.evaluation.findings import Scores
from mudrive_train.history import Entry
from mudrive_train.readers import read_recording
from mudrive_train.retraining.contest import hold_contest, recent_days
from mudrive_train.retraining.runs import Run, split
from mudrive_train.retraining.scoring import pooled_scores, quietly, train_on

SHORT_TASKS = 20
COLUMNS = ("earlier days", "today alone", "both", "`retrain`")
WHOLE_DAY_COLUMNS = ("old model", "all days", "recent days", "`retrain`")
_SIDES = {"left": "left", "right": "right"}


class Person(NamedTuple):
    """`days` has a pattern of file names for each day, in order."""

    set: str
    days: Sequence[str]
    labels: dict[str, str] = _SIDES
    channels: str | None = None

    @property
    def options(self) -> dict[str, Any]:
        return {"channels": self.channels, "window": (0.5, 4)}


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


def read_days(person: Person, folder: Path) -> list[list[Run]]:
    """The files' own dates are dropped, since some sets lack them and one is taken backwards."""
    return [
        [
            Run(replace(read_recording(path), day=None), person.labels, Entry(path.name, batch))
            for path in sorted((folder / person.set).glob(pattern))
        ]
        for batch, pattern in enumerate(person.days)
    ]


def retrained(old: bytes, earlier: list[Run], new: list[Run], person: Person) -> bytes:
    """The winner of `retrain`'s contest, which sees none of the signal that is scored here."""
    winners = hold_contest(old, earlier + new, new, [], person.options).winners
    return train_on(winners[0].runs, [], person.options).content if winners else old


def kappas_on(day: int, person: Person, folder: Path) -> list[float]:
    """The kappa of each of COLUMNS on a person's day, counted from 1."""
    *before, today = read_days(person, folder)[:day]
    earlier = [run for runs in before for run in runs]
    short, later = split(today, SHORT_TASKS)
    lessons = (earlier, short, earlier + short)
    models = [train_on(runs, [], person.options).content for runs in lessons]
    models.append(retrained(models[0], earlier, short, person))
    return [pooled_scores([(model, later)])["kappa"] for model in models]


def scores_after(day: int, person: Person, folder: Path) -> list[Scores]:
    """The next day's scores for each of WHOLE_DAY_COLUMNS, after a day that is counted from 1."""
    *before, today, tomorrow = read_days(person, folder)[: day + 1]
    earlier = [run for runs in before for run in runs]
    models = [train_on(runs, [], person.options).content for runs in (earlier, earlier + today)]
    recent = recent_days(earlier + today, Decoder(models[0]).card)
    assert recent
    models.append(train_on(recent, [], person.options).content)
    models.append(retrained(models[0], earlier, today, person))
    return [pooled_scores([(model, tomorrow)]) for model in models]


def report_whole_days(people: Sequence[Person], folder: Path) -> None:
    """Continuous recordings are shown one by one, with what the gate does."""
    kappas: dict[str, list[list[float]]] = defaultdict(list)
    gates = []
    for person in people:
        for day in range(2, len(person.days)):
            with quietly():
                found = scores_after(day, person, folder)
            kappas[person.set].append([scores["kappa"] for scores in found])
            print(person.days[day - 1], np.round(kappas[person.set][-1], 3), file=sys.stderr)
            if found[0]["rest_act_rate"] is not None:
                cells = (f"{s['act_rate']:.0%} / {s['rest_act_rate']:.0%}" for s in found)
                gates.append([f"{person.set} {person.days[0].partition('_')[0]}", *cells])
    rows = [
        [name, len(each), *_means(each), *(_gain(each, column) for column in (1, 2, 3))]
        for name, each in _with_all(kappas)
    ]
    gains = [f"{name} less old" for name in WHOLE_DAY_COLUMNS[1:]]
    table(["Next day", "days", *WHOLE_DAY_COLUMNS, *gains], rows)
    table(["Acts on a task / at rest", *WHOLE_DAY_COLUMNS], gates)


def report(title: str, cases: Sequence[tuple[int, Person]], folder: Path) -> None:
    kappas: dict[str, list[list[float]]] = defaultdict(list)
    for day, person in cases:
        with quietly():
            kappas[person.set].append(kappas_on(day, person, folder))
        print(person.days[day - 1], np.round(kappas[person.set][-1], 3), file=sys.stderr)
    rows = [[name, len(each), *_means(each), _gain(each, 2)] for name, each in _with_all(kappas)]
    table([title, "days", *COLUMNS, "both less earlier"], rows)


def _with_all(kappas: dict[str, list[list[float]]]) -> list[tuple[str, np.ndarray]]:
    everyone = [day for days in kappas.values() for day in days]
    return [(name, np.array(days)) for name, days in (kappas | {"all": everyone}).items() if days]


def _means(kappas: np.ndarray) -> list[str]:
    return [f"{mean:.2f}" for mean in kappas.mean(axis=0)]


def _gain(kappas: np.ndarray, column: int) -> str:
    gains = kappas[:, column] - kappas[:, 0]
    return f"{gains.mean():+.2f} ± {gains.std(ddof=1) / np.sqrt(len(gains)):.2f}"


def main(folder: Path, sets: Sequence[str]) -> None:
    people = [person for person in PEOPLE if person.set in sets or not sets]
    report_whole_days(people, folder)
    report("Second day", [(2, person) for person in people], folder)
    report("Last day", [(len(each.days), each) for each in people if len(each.days) > 2], folder)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
