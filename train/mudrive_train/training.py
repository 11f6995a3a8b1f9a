"""A session in; a cross-validated, judged, exported and verified model out."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mudrive.arrays import Floats
from mudrive.errors import MudriveError
from mudrive.model_card import CUED, SELF_PACED, ModelCard, Verdict
from mudrive.names import is_rest
from mudrive_export.model import build_model, verify
from mudrive_train.evaluation import cross_validation, verdict
from mudrive_train.evaluation.cross_validation import Examples
from mudrive_train.evaluation.cued import cued_scores, decisions
from mudrive_train.evaluation.self_paced import Spans
from mudrive_train.evaluation.thresholds import Tuning, tune
from mudrive_train.methods import method_named
from mudrive_train.methods.base import Method, blueprint, sliding_seconds
from mudrive_train.session import Session, remembered_labels
from mudrive_train.windows import Windows

_DEFAULT_LAG_S, _DEFAULT_TASK_S = 0.5, 4.0
Progress = Callable[[float], None]


@dataclass(frozen=True)
class Settings:
    """None leaves the choice to the method or to the recording."""

    method: str = "auto"
    classifier: str | None = None
    mode: str = CUED
    window: tuple[float, float] | None = None
    duration: float | None = None
    max_false_per_minute: float = 1.0
    adapt: bool | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if self.mode not in (CUED, SELF_PACED):
            raise MudriveError(f"There is no mode {self.mode!r}. Use {CUED} or {SELF_PACED}.")
        if self.window and not 0.5 <= round(self.window[1] - self.window[0], 6) <= 30:
            raise MudriveError("--window must span 0.5 to 30 seconds, like 0.5:4.")
        if self.duration is not None and not 1 <= self.duration <= 600:
            raise MudriveError(f"--duration {self.duration:g} is no task's length. Give 1 to 600 s.")
        if not 0 <= self.max_false_per_minute < math.inf:
            raise MudriveError("--max-false-per-minute must be zero or more, like 1.")
        if not 0 <= self.seed < 2**32:
            raise MudriveError("--seed must be a whole number from 0 to 4294967295.")
        self.estimator()._check_settings()

    def estimator(self) -> Method:
        method = method_named(self.method)(classifier=self.classifier, random_state=self.seed)
        return method if self.adapt is None else method.set_params(adapt=self.adapt)


@dataclass(frozen=True)
class Trained:
    """The model file, and what the report shows. `held_out` follows `examples.windows`."""

    model: bytes
    card: ModelCard
    method: Method
    examples: Examples
    held_out: Floats
    tuning: Tuning | None
    parity: float


def train(
    session: Session,
    settings: Settings,
    progress: Progress = lambda share: None,
    method: Method | None = None,
) -> Trained:
    """`method` replaces the estimator that the settings name."""
    stream, method = session.stream, method or settings.estimator()
    duration = settings.duration or _task_seconds(session, settings)
    window = settings.window or _default_window(session, duration)
    shares = iter(np.arange(1, 9) / 8)

    def step() -> None:
        progress(next(shares))

    tuning = None
    if settings.mode == CUED:
        examples = cross_validation.cued_examples(session, window)
        held_out = cross_validation.held_out_probabilities(method, examples, step)
        predictions = decisions(held_out, examples.classes)
        scores = cued_scores(examples.labels.tolist(), predictions, examples.classes)
        judged = verdict.cued_verdict(scores, session)
    else:
        examples, held_out, tuning, judged = _self_paced(session, settings, method, window, duration, step)
    windows = examples.windows
    method.fit(windows, examples.labels, examples.folds)
    step()
    plan = blueprint(method, windows)
    labels, cues = remembered_labels(session)
    card = ModelCard(
        method=settings.method,
        classifier=plan.classifier,
        mode=settings.mode,
        classes=examples.classes,
        channels=stream.channels,
        sfreq=stream.sfreq,
        hop=stream.hop,
        window_hops=windows.length,
        window=list(window),
        labels=labels,
        cues=cues,
        inputs=session.inputs,
        input_count=session.input_count,
        duration=duration if tuning else None,
        adaptive=method.adapt,
        frontend=plan.features.frontend,
        intent=tuning.rule if tuning else None,
        verdict=judged,
        parameters=_plain(method.best_params_) | plan.features.choices,
    )
    model = build_model(plan.stages, card)
    checked = _parity_windows(windows)
    parity = verify(model, stream.signal, stream.starts, checked.ends, method.predict_proba(checked))
    progress(1.0)
    return Trained(model, card, method, examples, held_out, tuning, parity)


def _self_paced(
    session: Session,
    settings: Settings,
    method: Method,
    window: tuple[float, float],
    duration: float,
    step: Callable[[], None],
) -> tuple[Examples, Floats, Tuning, Verdict]:
    if session.epoched:
        raise MudriveError(
            "Self-paced training needs continuous recordings, with the rest between tasks. "
            "These are epochs: use --mode cued."
        )
    stream = session.stream
    length = stream.hops(sliding_seconds(method))
    trusted = cross_validation.trusted_hops(session, length)
    examples, *folds = cross_validation.sliding_examples(session, window[0], duration, length, trusted)
    every_hop = np.full((len(trusted), len(examples.classes)), np.nan)
    every_hop[trusted] = cross_validation.held_out_probabilities(method, examples, step)
    tuning = tune(
        *(every_hop, examples.classes, stream.hop / stream.sfreq, Spans(session, duration)),
        *((folds[0], folds[1]), settings.max_false_per_minute),
    )
    blocked = 1 - trusted[stream.age >= length].mean()
    judged = verdict.self_paced_verdict(tuning.expected.scores(), session, blocked)
    return examples, every_hop[examples.windows.ends - 1], tuning, judged


def _parity_windows(windows: Windows) -> Windows:
    """Training windows give probabilities near 0 or 1, which hide errors; so add others."""
    others = np.flatnonzero(windows.stream.age >= windows.length) + 1
    ends = np.union1d(windows.ends, others[:: len(others) // 200 + 1])
    return Windows(windows.stream, ends, windows.length, windows.sliding)


def _task_seconds(session: Session, settings: Settings) -> float:
    """What the recording says, in its header or its annotations; else the window's end."""
    marked = [trial.duration for trial in session.trials if not is_rest(trial.label)]
    annotated = float(np.median(marked)) if marked else 0.0
    fallback = settings.window[1] if settings.window else _DEFAULT_TASK_S
    return session.task_s or (annotated if annotated >= 1.5 else fallback)


def _default_window(session: Session, duration: float) -> tuple[float, float]:
    start, end = _DEFAULT_LAG_S, min(duration, _DEFAULT_TASK_S)
    if session.epoched and session.trials:
        trial, stream = session.trials[0], session.stream
        first, last = ((hop * stream.hop - trial.cue) / stream.sfreq for hop in trial[3:5])
        start, end = max(start, first), min(end, last)
    if end - start < 0.5:
        raise MudriveError(f"The trials end {end:.1f} s after their cue. Give a --window inside them.")
    return start, end


def _plain(parameters: dict[str, Any]) -> dict[str, Any]:
    """JSON has no infinity."""
    return {name: "inf" if value == math.inf else value for name, value in parameters.items()}
