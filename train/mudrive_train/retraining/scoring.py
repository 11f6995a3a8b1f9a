"""Trains on runs and scores on runs, and boils any mode's scores down to one number."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from mudrive.model.card import CUED, PROMPTED, SELF_PACED
from mudrive.model.decoder import Decoder
from mudrive_train import api, training
from mudrive_train.dataset.joining import scoring_session
from mudrive_train.evaluation.findings import Scores
from mudrive_train.modes import MODES
from mudrive_train.readers.recording import Recording
from mudrive_train.retraining.runs import Run, label_texts
from mudrive_train.trained_model import TrainedModel


class Merit(NamedTuple):
    """What a model does right less what it does wrong: 1 is perfect, and 0 is of no use."""

    meaning: str
    of: Callable[[Scores], float]


def _cued(scores: Scores) -> float:
    if scores["rest_act_rate"] is None:
        return scores["kappa"]
    return scores["accuracy"] * (scores["act_rate"] or 0) - scores["rest_act_rate"]


def _self_paced(scores: Scores) -> float:
    return scores["hit_rate"] - scores["wrong_rate"] - scores["false_per_minute"] / 12


def _prompted(scores: Scores) -> float:
    pace = min(10 / (scores["seconds_per_motion"] or 10), 1)
    right = scores["good_rate"] * (scores["right_rate"] or 0)
    return right * pace / (1 + scores["moves_before_sleep"])


def figures(mode: str) -> dict[str, str]:
    """The scores to show beside a merit, each with its heading."""
    gate = {"act_rate": "acts on a task", "rest_act_rate": "acts at rest"} if mode == CUED else {}
    return {**MODES[mode].columns, **gate}


MERITS = {
    CUED: Merit(
        "the accuracy times the share of tasks acted on, less the share of rests acted on (kappa, "
        "if there is no rest)",
        _cued,
    ),
    SELF_PACED: Merit(
        "the share of tasks caught, less the share taken wrongly, less the false commands in "
        "five seconds of rest",
        _self_paced,
    ),
    PROMPTED: Merit(
        "the share of good outings times the share of motions right, lowered in proportion if a "
        "motion takes over 10 s, and divided by one plus the unwanted moves after an outing "
        "(moves before sleep)",
        _prompted,
    ),
}


def train_on(
    runs: Sequence[Run], idle: Sequence[Recording], options: Mapping[str, Any]
) -> TrainedModel:
    recordings = [run.recording for run in runs]
    return api.train(recordings, labels=label_texts(runs), idle=idle, **options)


def pooled_scores(tests: Sequence[tuple[bytes, Sequence[Run]]]) -> Scores:
    """The mean of `evaluate`'s figures for each model file on its runs, weighted by trials."""
    parts = [_evaluate(Decoder(model), runs) for model, runs in tests]
    pooled: Scores = {}
    for name in parts[0]:
        known = [part for part in parts if part[name] is not None]
        if not known:
            pooled[name] = None
        elif isinstance(known[0][name], float):
            weights = [part["n_trials"] for part in known]
            pooled[name] = float(np.average([part[name] for part in known], weights=weights))
    pooled.pop("p_value", None)
    return pooled | {"n_trials": sum(part["n_trials"] for part in parts)}


def _evaluate(decoder: Decoder, runs: Sequence[Run]) -> Scores:
    card, recordings = decoder.card, [run.recording for run in runs]
    session = scoring_session(recordings, [run.labels for run in runs], card)
    scores = training.mode_for(session, card.mode).evaluate(decoder, session, session.task_s)
    if not (card.knows_rest or session.epoched):
        scores["rest_act_rate"] = 1.0  # it acts on every cue
    return scores


@contextmanager
def quietly() -> Iterator[None]:
    """For work whose warnings would only repeat, such as models that are merely tried."""
    log = logging.getLogger("mudrive")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)
