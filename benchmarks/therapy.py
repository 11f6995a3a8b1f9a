"""`exercise` on real runs: `python -m benchmarks.therapy TASKS.json... [--held-out]`.

Each fold gets the default cued model, and its test runs go through the code that `exercise` and
`run` use. A wearer made of them is also given one task forty times running. With `--held-out` the
training runs are scored instead, by cross-validation, which is the only figure to tune on.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from itertools import repeat
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed

from benchmarks.timing import movement_of, table
from mudrive import Decoder
from mudrive.model.card import CUED
from mudrive.policies.exercise.results import Outcome, summarise
from mudrive.policies.exercise.session import Exercise, Programme
from mudrive.policies.rest_bar import FALSE_RATE
from mudrive.simulation.wearer import Wearer
from mudrive.status import ACT
from mudrive_train.comparison.tasks import Task, read_tasks
from mudrive_train.evaluation.replay import as_rows, replay, replay_held_out
from mudrive_train.imagery.therapy import exercise_on
from mudrive_train.modes import MODES
from mudrive_train.modes.prompted.spliced_wearer import SplicedWearer, Takes
from mudrive_train.settings import Settings
from mudrive_train.training import train

FALSE_RATES = (0.05, FALSE_RATE, 0.2)
_REPEATS = 40


class TaskResult(NamedTuple):
    """Pooled over the folds. `fit` has each fold's verdict, and `run` its rates of acting."""

    task: Task
    fit: list[bool]
    outcomes: dict[float, list[Outcome]]
    run: list[tuple[float, float]]
    repeated: list[list[bool]]


def repeat_one_task(decoder: Decoder, takes: Takes, task: str) -> list[bool]:
    """Nobody is there to go on after a pause, so it arms itself again."""
    random = Random(0)
    exercise = Exercise(decoder.card, Programme(_REPEATS, [task]), random)
    wearer = SplicedWearer(decoder, takes, random, exercise)
    with wearer.controller as device:
        device.observers.on_status.append(Wearer(wearer.imagine, repeat(ACT)))
        for status in device:
            if not status.armed:
                device.arm()
    return [bool(outcome.latency_s) for outcome in exercise.outcomes if outcome.cue == task]


def measure(task: Task, held_out: bool) -> TaskResult:
    assert task.duration
    result = TaskResult(task, [], defaultdict(list), [], [])
    for training, test in task.sessions():
        trained = train(training, Settings(window=task.window, duration=task.duration))
        card, decoder, trials = trained.card, Decoder(trained.model), trained.assessment.trials
        assert card.answers and trials
        result.fit.append(card.verdict.fit_for["therapy"])
        session, rows = training, trials.every_row
        if not held_out:
            session = test.with_rows([test.stream.channels.index(name) for name in card.channels])
            readings = replay(decoder.afresh(), session)
            rows = as_rows([each.evidence for each in readings], len(card.answers.classes))
            scores = MODES[CUED].scores(
                [MODES[CUED].replay(decoder.afresh(), session, task.duration)]
            )
            result.run.append((scores["act_rate"], scores["rest_act_rate"] or 0.0))
            takes = Takes(test, task.duration, card.channels)
            result.repeated.append(repeat_one_task(decoder, takes, card.answers.menu[0]))
        for false_rate in FALSE_RATES:
            exercise, markers = exercise_on(card, session, false_rate)
            replay_held_out(rows, session, exercise, markers)
            result.outcomes[false_rate] += exercise.outcomes
    return result


def rows(results: list[TaskResult]) -> Iterator[list[str]]:
    """Each figure is the mean over tasks. A task is fit if most of its folds' models are."""
    for kind in ("imagined", "executed"):
        every = [each for each in results if movement_of(each.task.set) == kind]
        fit = [each for each in every if np.mean(each.fit) > 0.5]
        for name, group in ((f"{kind}, all", every), (f"{kind}, called fit", fit)):
            if group:
                yield [name, str(len(group)), *_cells(group)]


def _cells(group: list[TaskResult]) -> Iterator[str]:
    for false_rate in FALSE_RATES:
        scores = [summarise(each.outcomes[false_rate]) for each in group]
        hits, false = (
            np.mean([each[key] for each in scores]) for key in ("hit_rate", "false_rate")
        )
        yield f"{hits:.0%}, {false:.1%}"
    delays = [summarise(each.outcomes[FALSE_RATE])["median_latency_s"] for each in group]
    yield f"{np.mean([delay for delay in delays if delay]):.1f} s"
    if group[0].run:
        yield "{:.0%}, {:.0%}".format(
            *np.mean([np.mean(each.run, axis=0) for each in group], axis=0)
        )
        ends = [
            np.mean([(np.mean(run[:10]), np.mean(run[-10:])) for run in each.repeated], axis=0)
            for each in group
        ]
        yield "{:.0%}, {:.0%}".format(*np.mean(ends, axis=0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lists", nargs="+", type=Path)
    parser.add_argument("--held-out", action="store_true")
    given = parser.parse_args()
    tasks = [task for path in given.lists for task in read_tasks(path) if task.duration]
    results = Parallel(n_jobs=-1)(delayed(measure)(task, given.held_out) for task in tasks)
    header = ["", "tasks", *(f"at {rate}: tasks, rest" for rate in FALSE_RATES), "median delay"]
    header += [] if given.held_out else ["`run`: tasks, rest", "one task: first ten, last ten"]
    table(header, list(rows(results)))


if __name__ == "__main__":
    main()
