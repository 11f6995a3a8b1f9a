"""Predictions for windows that the model has not learnt from."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.base import clone

from mudrive.errors import MudriveError
from mudrive.signal.arrays import Floats, Ints
from mudrive_train.dataset.examples import Examples
from mudrive_train.dataset.windows import Stream, Windows


def held_out_probabilities(method: Any, examples: Examples, done: Callable[[], None]) -> Floats:
    """Each fold is predicted by a model whose search and fit never saw its labels."""
    probabilities = np.full((len(examples.judged), len(examples.classes)), np.nan)
    for fold in np.unique(examples.folds):
        seen, held = examples.folds != fold, examples.judged_folds == fold
        fitted = clone(method).fit(
            examples.windows[seen], examples.labels[seen], examples.folds[seen]
        )
        if list(fitted.classes_) != examples.classes:
            raise MudriveError(
                "One part of the recording holds all of a class. Record more trials."
            )
        probabilities[held] = fitted.predict_proba(examples.judged[held])
        done()
    return probabilities


def probabilities_at(fitted: Any, stream: Stream, ends: Ints, length: int) -> Floats:
    """A row for each window of another stream; NaN where its end is 0 or its signal is spoilt."""
    usable = (ends > 0) & (stream.age[ends - 1] >= length)
    probabilities = np.full((len(ends), len(fitted.classes_)), np.nan)
    if usable.any():
        probabilities[usable] = fitted.predict_proba(Windows(stream, ends[usable], length))
    return probabilities
