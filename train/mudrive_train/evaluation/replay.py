"""Scores a model file by pushing recordings through the code that the Pi runs."""

import logging
from itertools import pairwise
from typing import Any

import numpy as np

from mudrive.control.guard import WARMING_UP
from mudrive.control.interpreter import Interpreter
from mudrive.errors import MudriveError
from mudrive.model.card import CUED
from mudrive.model.decoder import Decoder
from mudrive.signal.names import listing
from mudrive_export.model import replay_at
from mudrive_train.dataset.session import Session
from mudrive_train.evaluation.cued import cued_scores, decisions
from mudrive_train.evaluation.self_paced import Spans, Tally

_log = logging.getLogger("mudrive")


def evaluate(decoder: Decoder, session: Session, duration: float | None = None) -> dict[str, Any]:
    card = decoder.card
    if card.mode != CUED:
        if not session.trials:
            _log.warning("None of the model's cues is in these files, so all of it counts as rest.")
        tally, blocked = replay_self_paced(decoder, session, duration)
        return {
            "mode": card.mode,
            "classes": card.classes,
            **tally.scores(),
            "blocked_share": blocked,
        }
    if not session.trials:
        raise MudriveError(
            f"{listing(session.origins)}: none of the model's cues ({listing(card.cues)}). "
            "Say with --labels what the markers mean; `mudrive inspect` lists them."
        )
    predictions = replay_cued(decoder, session)
    scores = cued_scores(session.truth.tolist(), predictions, card.classes)
    if scores["undecided"]:
        _log.warning(
            "%d of %d trials got no decision and count as wrong: the window lacks signal, or a "
            "channel is flat in it.",
            scores["undecided"],
            scores["n_trials"],
        )
    return {"mode": card.mode, **scores, "predictions": predictions}


def replay_cued(decoder: Decoder, session: Session) -> list[str | None]:
    card, stream = decoder.card, session.stream
    ends = session.window_ends(card.window[1], card.window_hops)
    return decisions(replay_at(decoder, stream.signal, stream.starts, ends), card.classes)


def replay_self_paced(
    decoder: Decoder, session: Session, duration: float | None = None
) -> tuple[Tally, float]:
    """The tally, and the share of the time that the health checks blocked."""
    if session.epoched:
        raise MudriveError("A self-paced model is scored on continuous recordings, not on epochs.")
    stream, interpreter = session.stream, Interpreter(decoder, session.rail)
    intents, blocked = [], []
    for first, last in pairwise([*stream.starts, len(stream.age)]):
        interpreter.restart()
        for reading in interpreter.push(stream.signal[:, first * stream.hop : last * stream.hop]):
            intents.append(reading.intent)
            blocked.append(reading.trouble not in (None, WARMING_UP))
    if not intents:
        raise MudriveError(f"{listing(session.origins)}: too short to score.")
    spans = Spans(session, duration or decoder.card.duration or 0.0)
    return spans.tally(intents), float(np.mean(blocked))
