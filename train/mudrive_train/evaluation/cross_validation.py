"""Predictions for windows that the model has not learnt from."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from sklearn.base import clone

from mudrive.errors import MudriveError
from mudrive.signal.arrays import Floats, Ints
from mudrive_train.dataset.examples import Examples
from mudrive_train.dataset.windows import Stream, Windows


def _fold_models(
    method: Any, examples: Examples, done: Callable[[], None]
) -> Iterator[tuple[int, Any]]:
    """Each fold, with a model whose search and fit never saw its labels."""
    for fold in np.unique(examples.folds).tolist():
        seen = examples.folds != fold
        fitted = clone(method).fit(
            examples.windows[seen], examples.labels[seen], examples.folds[seen]
        )
        if list(fitted.classes_) != examples.classes:
            raise MudriveError(
                "One part of the recording holds all of a class. Record more trials."
            )
        yield fold, fitted
        done()


def held_out_probabilities(method: Any, examples: Examples, done: Callable[[], None]) -> Floats:
    """A row for each of `examples.judged`."""
    return held_out_on([(examples.judged, examples.judged_folds)], method, examples, done)[0]


def held_out_on(
    judged: Sequence[tuple[Windows, Ints]],
    method: Any,
    examples: Examples,
    done: Callable[[], None],
) -> list[Floats]:
    """The same for several sets of windows, of any stream, each given with its folds."""
    found = [np.full((len(windows), len(examples.classes)), np.nan) for windows, _ in judged]
    for fold, fitted in _fold_models(method, examples, done):
        for probabilities, (windows, folds) in zip(found, judged, strict=True):
            if (held := folds == fold).any():
                probabilities[held] = fitted.predict_proba(windows[held])
    return found


def probabilities_at(fitted: Any, stream: Stream, ends: Ints, length: int) -> Floats:
    """A row for each window of another stream; NaN where its end is 0 or its signal is spoilt."""
    usable = (ends > 0) & (stream.age[ends - 1] >= length)
    probabilities = np.full((len(ends), len(fitted.classes_)), np.nan)
    if usable.any():
        probabilities[usable] = fitted.predict_proba(Windows(stream, ends[usable], length))
    return probabilities
