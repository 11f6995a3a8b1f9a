"""Each verdict beside what then happened: `python -m benchmarks.verdicts MODE TASKS.json...`.

With `--idle`, tasks that have two idle files are trained with one and scored on the other.
"""

import logging
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.timing import table
from mudrive import Decoder
from mudrive_train import train
from mudrive_train.comparison.tasks import Task, read_tasks
from mudrive_train.dataset.joining import scoring_session
from mudrive_train.evaluation.findings import Scores
from mudrive_train.evaluation.verdict import SIGNIFICANT
from mudrive_train.modes import MODES
from mudrive_train.modes.mode import Mode
from mudrive_train.readers import read_recordings


class Case(NamedTuple):
    """One model: its verdict, and the scores on the test runs, and a result for each idle file."""

    task: Task
    summary: str
    fit: bool
    expected: Scores
    test: Scores
    idle: list[Any]


def cases(task: Task, mode: Mode[Any], with_idle: bool) -> Iterator[Case]:
    folds = task.folds
    splits: list[tuple[list[Path], list[Path]]] = [([], task.idle)]
    if with_idle:
        folds, splits = folds[:1], [([a], [b]) for a in task.idle for b in task.idle if a != b]
    timing: dict[str, Any] = {"window": task.window, "duration": task.duration}
    for training, testing in folds:
        for learnt, unseen in splits:
            options = {"labels": task.labels, "channels": task.channels, "idle": learnt, **timing}
            model = train(training, mode=mode.name, **options)
            card, verdict = model.card, model.verdict
            session = scoring_session(read_recordings(testing), [{}] * len(testing), card)
            test = mode.evaluate(Decoder(model.content), session, None)
            # Each idle file meets a fresh decoder, as it would in `run`.
            idle = [
                mode.replay(Decoder(model.content), scoring_session([], [], card, [each]), None)
                for each in read_recordings(unseen if mode.idle_columns else [])
            ]
            yield Case(task, verdict.summary, verdict.fit_to_drive, verdict.scores, test, idle)


def held(case: Case, mode: Mode[Any]) -> bool:
    """Whether the test runs and the idle files meet the verdict's own bars."""
    scores = case.test | (mode.idle_scores(case.idle) if case.idle else {})
    return scores["p_value"] < SIGNIFICANT and not mode.judge(scores).faults


def figures(some: Sequence[Case], mode: Mode[Any]) -> list[str]:
    """The mean over the models of the first score, as expected and as found; idle is pooled."""
    first = next(iter(mode.columns))
    means = [
        np.mean([getattr(case, kind)[first] for case in some]) for kind in ("expected", "test")
    ]
    idle = [result for case in some for result in case.idle]
    scores = mode.idle_scores(idle) if idle else {}
    values = [*means, *map(scores.get, mode.idle_columns)]
    met = sum(held(case, mode) for case in some)
    return [*("-" if value is None else f"{value:.2f}" for value in values), str(met)]


def main(mode: Mode[Any], lists: Sequence[Path], with_idle: bool) -> None:
    logging.getLogger("mudrive").setLevel(logging.ERROR)
    tasks = [
        task for path in lists for task in read_tasks(path) if task.duration or not mode.sliding
    ]
    show([case for task in tasks for case in cases(task, mode, with_idle)], mode)


def show(every: Sequence[Case], mode: Mode[Any]) -> None:
    first = next(iter(mode.columns.values()))
    headings = [f"{first} expected", "found", *mode.idle_columns.values(), "met the bars"]
    rows = [
        [f"{case.task.set}/{case.task.name}", case.summary.split(". ")[0], *figures([case], mode)]
        for case in every
    ]
    table(["task", "verdict", *headings], rows)
    groups = {
        "called fit": [case for case in every if case.fit],
        "not called fit": [case for case in every if not case.fit],
        "all": every,
    }
    rows = [[name, str(len(some)), *figures(some, mode)] for name, some in groups.items() if some]
    table(["models", "count", *headings], rows)


if __name__ == "__main__":
    name, *paths = (word for word in sys.argv[1:] if word != "--idle")
    main(MODES[name], [Path(path) for path in paths], "--idle" in sys.argv)
