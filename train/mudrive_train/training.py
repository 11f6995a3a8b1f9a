"""A session in; a cross-validated, judged, exported and verified model out."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mudrive.errors import MudriveError
from mudrive.model.card import CUED, ModelCard, Verdict
from mudrive.signal.arrays import Floats
from mudrive_export.model import build_model, verify
from mudrive_train.dataset.examples import (
    FOLDS,
    Examples,
    cued_examples,
    sliding_examples,
    trusted_hops,
)
from mudrive_train.dataset.session import Session, remembered_labels
from mudrive_train.dataset.windows import Windows
from mudrive_train.evaluation import verdict
from mudrive_train.evaluation.cross_validation import held_out_probabilities
from mudrive_train.evaluation.cued import cued_scores, decisions
from mudrive_train.evaluation.self_paced import Spans
from mudrive_train.evaluation.thresholds import Tuning, tune
from mudrive_train.pipeline.base import Method, blueprint, sliding_seconds
from mudrive_train.settings import Settings

MOST_STEPS = FOLDS + 2
Step = Callable[[], None]


@dataclass(frozen=True)
class Assessment:
    """What cross-validation showed. `held_out` has a row for each of `examples.windows`."""

    examples: Examples
    held_out: Floats
    verdict: Verdict
    tuning: Tuning | None = None


@dataclass(frozen=True)
class Trained:
    """`parity` is the largest difference between the file's probabilities and the method's."""

    model: bytes
    card: ModelCard
    method: Method
    assessment: Assessment
    parity: float


def train(session: Session, settings: Settings, step: Step = lambda: None) -> Trained:
    method = settings.estimator()
    return export(session, settings, method, assess(session, settings, method, step), step)


def assess(
    session: Session, settings: Settings, method: Any, step: Step = lambda: None
) -> Assessment:
    if settings.mode != CUED:
        return _assess_self_paced(session, settings, method, step)
    examples = cued_examples(session, settings.window_for(session))
    held_out = held_out_probabilities(method, examples, step)
    predictions = decisions(held_out, examples.classes)
    scores = cued_scores(examples.labels.tolist(), predictions, examples.classes)
    return Assessment(examples, held_out, verdict.cued_verdict(scores, session))


def unassessed(session: Session, settings: Settings) -> Assessment:
    """For a cued model that is scored on other files, and never leaves the comparison."""
    examples = cued_examples(session, settings.window_for(session))
    return Assessment(examples, np.zeros(0), Verdict())


def _assess_self_paced(session: Session, settings: Settings, method: Any, step: Step) -> Assessment:
    if session.epoched:
        raise MudriveError(
            "Self-paced training needs continuous recordings, with the rest between tasks. "
            "These are epochs: use --mode cued."
        )
    stream, duration = session.stream, settings.duration_for(session)
    length, lag = stream.hops(sliding_seconds(method)), settings.window_for(session)[0]
    trusted = trusted_hops(session, length)
    examples, folds = sliding_examples(session, lag, duration, length, trusted)
    every_hop = np.full((len(trusted), len(examples.classes)), np.nan)
    every_hop[trusted] = held_out_probabilities(method, examples, step)
    spans, hop_s = Spans(session, duration), stream.hop / stream.sfreq
    tuning = tune(every_hop, examples.classes, hop_s, spans, folds, settings.max_false_per_minute)
    blocked = 1 - trusted[stream.age >= length].mean()
    judged = verdict.self_paced_verdict(tuning.expected.scores(), session, blocked)
    return Assessment(examples, every_hop[examples.windows.ends - 1], judged, tuning)


def export(
    session: Session,
    settings: Settings,
    method: Method,
    assessment: Assessment,
    step: Step = lambda: None,
) -> Trained:
    """Fit on everything, build the file, and check it against the fitted method."""
    stream, examples, tuning = session.stream, assessment.examples, assessment.tuning
    method.fit(examples.windows, examples.labels, examples.folds)
    step()
    plan = blueprint(method, examples.windows)
    labels, cues = remembered_labels(session)
    chosen = {
        name: "inf" if value == math.inf else value for name, value in method.best_params_.items()
    }
    card = ModelCard(
        method=settings.method,
        classifier=plan.classifier,
        mode=settings.mode,
        classes=examples.classes,
        channels=stream.channels,
        sfreq=stream.sfreq,
        hop=stream.hop,
        window_hops=examples.windows.length,
        window=list(settings.window_for(session)),
        labels=labels,
        cues=cues,
        inputs=session.inputs,
        input_count=session.input_count,
        duration=settings.duration_for(session) if tuning else None,
        adaptive=method.adapt,
        frontend=plan.features.frontend,
        intent=tuning.rule if tuning else None,
        verdict=assessment.verdict,
        parameters=chosen | method.choices_,
    )
    model = build_model(plan.stages, card)
    checked = _parity_windows(examples.windows)
    parity = verify(
        model, stream.signal, stream.starts, checked.ends, method.predict_proba(checked)
    )
    step()
    return Trained(model, card, method, assessment, parity)


def _parity_windows(windows: Windows) -> Windows:
    """Training windows give probabilities near 0 or 1, which hide errors; so add others."""
    others = np.flatnonzero(windows.stream.age >= windows.length) + 1
    ends = np.union1d(windows.ends, others[:: len(others) // 200 + 1])
    return Windows(windows.stream, ends, windows.length, windows.sliding)
