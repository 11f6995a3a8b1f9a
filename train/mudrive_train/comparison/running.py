"""Spreads the contests over processes or a Dask cluster, and gathers their scores."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from joblib import Parallel, delayed, parallel_config

from mudrive.errors import MudriveError, missing_extra
from mudrive_train.comparison.contest import Entrant, Fold, FoldResult, contest
from mudrive_train.comparison.tasks import Task
from mudrive_train.dataset.session import Session
from mudrive_train.evaluation.checks.order import check_order
from mudrive_train.evaluation.checks.screening import screen
from mudrive_train.evaluation.findings import Scores
from mudrive_train.modes import MODES
from mudrive_train.modes.mode import Mode
from mudrive_train.settings import Settings

COSTS = {"train_s": "train s", "hop_us": "hop us", "model_kb": "model kB"}

_log = logging.getLogger("mudrive")


def task_folds(tasks: Sequence[Task], settings: Settings) -> Iterator[Fold]:
    for task in tasks:
        timed = replace(settings, window=task.window, duration=task.duration)
        for train, test in task.sessions():
            yield Fold(task.set, task.name, timed, train, test, task.idle_session(train))


def screened(session: Session, settings: Settings) -> Session:
    """The session that `train` would learn from, with a warning of whatever may inflate scores."""
    found = screen(session, settings.window_for(session), settings.duration_for(session))
    doubts = found.findings + check_order(session, MODES[settings.mode].sliding)
    for note in doubts.notes:
        _log.warning("%s", note)
    return found.session


@contextmanager
def workers(jobs: int, dask: str | None) -> Iterator[None]:
    """`dask` is a scheduler's address, or `local` for a cluster on this machine's loopback."""
    if not dask:
        with parallel_config(n_jobs=jobs):
            yield
        return
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise missing_extra("--dask", "dask") from None
    with ExitStack() as stack:
        address = dask
        if dask == "local":
            local: dict[str, Any] = {
                "host": "127.0.0.1",
                "dashboard_address": None,
                "threads_per_worker": 1,
            }
            local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
            address = stack.enter_context(
                LocalCluster(n_workers=jobs if jobs > 0 else None, **local)
            )
        try:
            stack.enter_context(Client(address, timeout=10))
        except (OSError, ValueError) as error:
            raise MudriveError(
                f"No Dask scheduler at {dask} ({error}). Check the address."
            ) from error
        with parallel_config(backend="dask", n_jobs=-1):
            yield


def compare(
    entrants: Sequence[Entrant],
    folds: Iterable[Fold],
    mode: str,
    step: Callable[[], None] = lambda: None,
) -> list[Scores]:
    """A task pools its folds, a set averages its tasks, and the headline averages the sets."""
    outcomes: dict[str, Any] = {
        each.name: defaultdict(lambda: defaultdict(list)) for each in entrants
    }
    jobs = (delayed(_keyed_contest)(entrant, fold) for fold in folds for entrant in entrants)
    for name, set_name, task, outcome in Parallel(return_as="generator", max_nbytes=None)(jobs):
        outcomes[name][set_name][task].append(outcome)
        step()
    return [{"method": name, **_summary(sets, MODES[mode])} for name, sets in outcomes.items()]


def _keyed_contest(entrant: Entrant, fold: Fold) -> tuple[str, str, str, FoldResult]:
    return entrant.name, fold.set, fold.task, contest(entrant, fold)


def _summary(sets: dict[str, dict[str, list[FoldResult]]], mode: Mode[Any]) -> Scores:
    names = [*mode.columns, *mode.idle_columns]
    by_set = {}
    for set_name, tasks in sets.items():
        by_task = {task: _pooled(outcomes, mode) for task, outcomes in tasks.items()}
        by_set[set_name] = _mean(list(by_task.values()), names) | {"tasks": by_task}
    every = [
        outcome for tasks in sets.values() for outcomes in tasks.values() for outcome in outcomes
    ]
    costs = {name: [getattr(outcome, name) for outcome in every] for name in COSTS}
    medians = {
        name: None if None in each else float(np.median(each)) for name, each in costs.items()
    }
    return _mean(list(by_set.values()), names) | medians | {"sets": by_set}


def _pooled(outcomes: Sequence[FoldResult], mode: Mode[Any]) -> Scores:
    scores = mode.scores([outcome.result for outcome in outcomes])
    idle = [outcome.idle_result for outcome in outcomes if outcome.idle_result is not None]
    return scores | mode.idle_scores(idle) if idle else scores


def _mean(parts: Sequence[Scores], names: Sequence[str]) -> Scores:
    """Intervals combine as independent errors: they cover these people's trials, not new people."""
    scores: Scores = {}
    for name in names:
        known = [part for part in parts if part.get(name) is not None]
        scores[name] = float(np.mean([part[name] for part in known])) if known else None
        if known and (key := f"{name}_interval") in known[0]:
            reach = np.array([np.subtract(part[key], part[name]) for part in known])
            below, above = np.linalg.norm(reach, axis=0) / len(known)
            scores[key] = [float(scores[name] - below), float(scores[name] + above)]
    return scores
