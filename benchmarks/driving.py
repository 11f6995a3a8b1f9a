"""Prompted driving in a closed loop: `python -m benchmarks.driving TASKS.json... [--outings N]`.

Each fold's model is trained on its training runs. A wearer made of its test runs then wakes the
device, asks for six motions, and rests for five minutes, through the loop that `run` uses.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from joblib import Parallel, delayed

from benchmarks.timing import table
from mudrive import Decoder
from mudrive.model.card import PROMPTED
from mudrive_train.comparison.tasks import Task, read_tasks
from mudrive_train.modes.prompted.outing import Outing, outing_scores
from mudrive_train.modes.prompted.spliced_wearer import Takes, spliced_outings
from mudrive_train.settings import Settings
from mudrive_train.training import train

REST_S = 300.0
_COLUMNS = {
    "n_outings": ("outings", "d"),
    "good_rate": ("good", ".0%"),
    "median_wake_s": ("s to wake", ".0f"),
    "right_rate": ("motions right", ".1%"),
    "seconds_per_motion": ("s a motion", ".0f"),
    "moves_before_sleep": ("moves before sleep", ".2f"),
    "unwanted_per_hour": ("moves an hour asleep", ".2f"),
    "hours_asleep": ("hours asleep", ".1f"),
    "prompting_share_of_rest": ("rest spent prompting", ".0%"),
}


class Ride(NamedTuple):
    set: str
    called_fit: bool
    outing: Outing


def rides(task: Task, outings: int) -> list[Ride]:
    """`outings` for the task, shared evenly between its folds."""
    assert task.duration
    found = []
    for number, (training, test) in zip(range(outings), task.sessions(), strict=False):
        trained = train(training, Settings(mode=PROMPTED, duration=task.duration))
        takes = Takes(test, task.duration, trained.card.channels, task.idle_session(training))
        count, fit = len(range(number, outings, len(task.folds))), trained.card.verdict.fit_to_drive
        made = spliced_outings(Decoder(trained.model), takes, count, REST_S, seed=number)
        found += [Ride(task.set, fit, outing) for outing in made]
    return found


def rows(found: Sequence[Ride]) -> Iterator[list[str]]:
    groups: dict[str, list[Outing]] = defaultdict(list)
    groups["**all**"] = [ride.outing for ride in found]
    for ride in sorted(found, key=lambda ride: not ride.called_fit):
        groups["called fit" if ride.called_fit else "called not fit"].append(ride.outing)
    for ride in found:
        groups[ride.set].append(ride.outing)
    for name, outings in groups.items():
        scores = outing_scores(outings)
        cells = (
            "-" if scores[key] is None else f"{scores[key]:{style}}"
            for key, (_, style) in _COLUMNS.items()
        )
        yield [name, *cells]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lists", nargs="+", type=Path)
    parser.add_argument("--outings", type=int, default=6, help="for each task")
    given = parser.parse_args()
    tasks = [task for path in given.lists for task in read_tasks(path) if task.duration]
    by_task = Parallel(n_jobs=-1)(delayed(rides)(task, given.outings) for task in tasks)
    found = [ride for each in by_task for ride in each]
    table(["", *(heading for heading, _ in _COLUMNS.values())], list(rows(found)))


if __name__ == "__main__":
    main()
