"""Scores for one decision per trial."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from mudrive.signal.arrays import Floats
from mudrive_train.evaluation.intervals import share_interval


def decisions(probabilities: Floats, classes: Sequence[str]) -> list[str | None]:
    """None where the decoder had no answer."""
    return [classes[row.argmax()] if np.isfinite(row).all() else None for row in probabilities]


def cued_scores(
    truth: Sequence[str], predictions: Sequence[str | None], classes: Sequence[str]
) -> dict[str, Any]:
    """Every trial counts: one without a decision is wrong, and is in no column of `confusion`."""
    count, names = len(truth), [*classes, None]
    table = np.zeros((len(classes), len(names)), dtype=int)
    for true, predicted in zip(truth, predictions, strict=True):
        table[names.index(true), names.index(predicted)] += 1
    confusion, right = table[:, :-1], int(table.trace())
    chance = float(table.sum(axis=1) @ confusion.sum(axis=0)) / count**2
    interval = share_interval(right, count)

    def kappa(accuracy: float) -> float:
        return (accuracy - chance) / (1 - chance) if chance < 1 else 0.0

    return {
        "classes": list(classes),
        "n_trials": count,
        "undecided": int(table[:, -1].sum()),
        "accuracy": right / count,
        "accuracy_interval": interval,
        "kappa": kappa(right / count),
        "kappa_interval": [kappa(bound) for bound in interval],
        "chance": chance,
        "p_value": float(stats.binom.sf(right - 1, count, chance)),
        "confusion": confusion.tolist(),
    }
