"""Task against rest, for each method: `python -m benchmarks.imagery TASKS.json... [--methods A,B]`.

The figure is the area under the curve: the chance that a trial of a task lies farther toward that
task than a trial of rest does. With `--held-out` it comes from cross-validation in each fold's
training runs, which is the only figure to tune on.
"""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from benchmarks.timing import movement_of, table
from mudrive import Decoder
from mudrive.model.card import PROMPTED
from mudrive_train.comparison.tasks import Task, read_tasks
from mudrive_train.evaluation.replay import replay
from mudrive_train.imagery.fitting import area_against_rest
from mudrive_train.imagery.trials import replayed_trials
from mudrive_train.modes import MODES
from mudrive_train.settings import Settings
from mudrive_train.training import export


def area(task: Task, method: str, held_out: bool) -> float:
    settings, areas = Settings(method, mode=PROMPTED, duration=task.duration), []
    for training, test in task.sessions():
        estimator = MODES[PROMPTED].estimator(settings.estimator())
        assessment = MODES[PROMPTED].prepare(training, settings, estimator)
        trials, rule = assessment.trials, assessment.card.answers
        if not held_out:
            decoder = Decoder(export(training, settings, estimator, assessment).model)
            trials = replayed_trials(decoder.card, replay(decoder, test), test, task.duration)
        assert rule and trials
        areas.append(area_against_rest(rule, trials) or np.nan)
    return float(np.mean(areas))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lists", nargs="+", type=Path)
    parser.add_argument("--methods", default="auto,tfcsp,segcsp")
    parser.add_argument("--held-out", action="store_true")
    given = parser.parse_args()
    tasks = [task for path in given.lists for task in read_tasks(path) if task.duration]
    methods, groups = given.methods.split(","), defaultdict(list)
    jobs = (delayed(area)(task, method, given.held_out) for task in tasks for method in methods)
    for task, areas in zip(tasks, np.reshape(Parallel(-1)(jobs), (len(tasks), -1)), strict=True):
        for name in (f"{movement_of(task.set)}, all", f"{movement_of(task.set)}, {task.set}"):
            groups[name].append(areas)
    rows = [
        [name, str(len(each)), *(f"{value:.2f}" for value in np.mean(each, axis=0))]
        for name, each in sorted(groups.items(), key=lambda item: item[0].replace("imagined", ""))
    ]
    table(["", "tasks", *methods], rows)


if __name__ == "__main__":
    main()
