"""What a user asks of training, and the defaults that a recording supplies."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from sklearn.base import clone

from mudrive.errors import MudriveError
from mudrive.model.card import CUED, MODES, SELF_PACED
from mudrive.signal.names import is_rest, listing
from mudrive_train.dataset.session import Session
from mudrive_train.methods import METHODS, method_named
from mudrive_train.pipeline.base import Method, check_settings

_DEFAULT_LAG_S = 0.5  # guessed
_DEFAULT_TASK_S = 4.0  # guessed


@dataclass(frozen=True)
class Settings:
    """None leaves the choice to the method or to the recording."""

    method: str | Method = "auto"
    classifier: Any = None
    mode: str = CUED
    window: tuple[float, float] | None = None
    duration: float | None = None
    max_false_per_minute: float = 1.0
    adapt: bool | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if self.mode not in MODES:
            raise MudriveError(f"There is no mode {self.mode!r}. Choose from {listing(MODES)}.")
        if self.window and not 0.5 <= round(self.window[1] - self.window[0], 6) <= 30:
            raise MudriveError("--window must run forwards over 0.5 to 30 seconds, like 0.5:4.")
        check_duration(self.duration)
        if not 0 <= self.max_false_per_minute < math.inf:
            raise MudriveError("--max-false-per-minute must be zero or more, like 1.")
        if not 0 <= self.seed < 2**32:
            raise MudriveError("--seed must be a whole number from 0 to 4294967295.")
        self.estimator()

    @property
    def method_name(self) -> str:
        if isinstance(self.method, str):
            return self.method
        kind = type(self.method)
        return next((name for name, each in METHODS.items() if each is kind), kind.__name__)

    def estimator(self) -> Method:
        """A method that is named adapts where it can; an estimator keeps its own settings."""
        if isinstance(self.method, str):
            method = method_named(self.method)(random_state=self.seed)
            # In a long rest, only `auto` undoes what adaptation takes rest to be.
            method.adapt |= method.can_adapt and self.mode != SELF_PACED
        elif isinstance(self.method, Method) and not self.method.prefiltered:
            method = clone(self.method)
        else:
            raise MudriveError(
                f"Cannot train with {self.method!r}. Give a method's name, or one of mudrive's "
                "estimators with prefiltered=False, since a model file takes raw signal."
            )
        method.classifier = method.classifier if self.classifier is None else self.classifier
        method.adapt = method.adapt if self.adapt is None else self.adapt
        check_settings(method)
        return method

    def changed(self) -> dict[str, Any]:
        """The settings that differ from the defaults, as far as JSON can hold them."""
        values = vars(self) | {"method": self.method_name}
        if not isinstance(self.method, str):
            method = self.estimator()
            values |= {"classifier": method.classifier, "adapt": method.adapt}
        return {
            each.name: value
            for each in fields(self)
            if isinstance(value := values[each.name], str | float | int | tuple)
            and value != each.default
        }

    def duration_for(self, session: Session) -> float:
        """As given; else as the recording's header or annotations say; else the window's end."""
        marked = [trial.duration for trial in session.trials if not is_rest(trial.label)]
        annotated = float(np.median(marked)) if marked else 0.0
        fallback = max(self.window[1], 1.0) if self.window else _DEFAULT_TASK_S
        return self.duration or session.task_s or (annotated if annotated >= 1.5 else fallback)

    def window_for(self, session: Session) -> tuple[float, float]:
        if self.window:
            return self.window
        start, end = _DEFAULT_LAG_S, min(self.duration_for(session), _DEFAULT_TASK_S)
        if session.epoched and session.trials:
            trial, stream = session.trials[0], session.stream
            start = max(start, (trial.first * stream.hop - trial.cue) / stream.sfreq)
            end = min(end, (trial.last * stream.hop - trial.cue) / stream.sfreq)
        if end - start < 0.5:
            raise MudriveError(
                f"The trials end {end:.1f} s after the cue. Give a --window inside them."
            )
        return start, end


def check_duration(seconds: float | None) -> None:
    if seconds is not None and not 1 <= seconds <= 600:
        raise MudriveError(f"--duration {seconds:g} is no task's length. Give 1 to 600 seconds.")


def parse_window(window: str | Sequence[float] | None) -> tuple[float, float] | None:
    if window is None:
        return None
    try:
        start, end = map(float, window.split(":") if isinstance(window, str) else window)
    except (ValueError, TypeError):
        raise MudriveError(
            f"Cannot read --window {window}. Give seconds after the cue, like 0.5:4."
        ) from None
    return start, end
