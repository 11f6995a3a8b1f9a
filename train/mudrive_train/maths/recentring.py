"""Label-free adaptation: numpy twins of the stages in `mudrive_export.adaptation`."""

from collections.abc import Iterator

import numpy as np

from mudrive.signal.arrays import Floats, Ints
from mudrive_export.adaptation import LearningRate, Rebalance, Recentre
from mudrive_train.maths.spatial import scatter


def updates(pace: LearningRate, age: Ints) -> Iterator[tuple[int, float]]:
    """Each hop that is learnt from, with its rate."""
    hops = np.flatnonzero(age % pace.every == pace.every - 1)
    earlier = np.arange(len(hops)) * pace.every
    rates = pace.every * np.maximum(pace.gain / (pace.head_start + earlier), pace.slowest)
    return zip(hops.tolist(), rates.tolist(), strict=True)


def recentre(blocks: Floats, age: Ints, stage: Recentre) -> None:
    """Recentre (hops, bands, rows, samples) in place, each hop with what earlier ones taught.

    `Recentre` gives the formula.
    """
    _, bands, rows, _ = blocks.shape
    unit, limit = np.eye(rows), stage.outlier * rows
    matrix, done = np.tile(unit, (bands, 1, 1)), 0
    for hop, rate in updates(stage.pace, age):
        blocks[done : hop + 1] = matrix @ blocks[done : hop + 1]
        done, covariance = hop + 1, scatter(blocks[hop])
        weight = 1 / (1 + (covariance.trace(axis1=1, axis2=2) / limit) ** 2)
        pull = weight[:, None, None] * (covariance - unit) + stage.leak * (matrix @ matrix)
        turn = unit - rate / 4 * pull
        matrix = turn @ matrix @ turn
    blocks[done:] = matrix @ blocks[done:]


def rebalance(scores: Floats, age: Ints, stage: Rebalance) -> Floats:
    """Scores (hops, classes), corrected for the mix of classes that came before."""
    corrected, shares, done = scores.copy(), np.zeros(len(stage.usual)), 0
    low, high = stage.limits
    for hop, rate in updates(stage.pace, age):
        if age[hop] >= stage.window_hops:
            corrected[done : hop + 1] += (shares.clip(low, high) - stage.usual) @ stage.shifts
            done, odds = hop + 1, np.exp(corrected[hop] - corrected[hop].max())
            shares += rate * (odds / odds.sum() - shares)
    corrected[done:] += (shares.clip(low, high) - stage.usual) @ stage.shifts
    return corrected


def matrix_log(covariances: Floats, squarings: int) -> Floats:
    """log C ~ log(s) I - log(2) (M + M^2 + M^4 + ...), for matrices (..., rows, rows).

    s is the Frobenius norm of C, and M = I - C / s. For an eigenvalue x of C / s, the term
    (1 - x)^(2^k) is near 1 while 2^k x is small and near 0 after, so the sum counts log2(1 / x),
    less a constant. It levels off at `squarings` + 1, which floors the weakest directions.
    """
    unit = np.eye(covariances.shape[-1])
    norm = np.sqrt((covariances**2).sum(axis=(-1, -2), keepdims=True)) + 1e-300
    power = unit - covariances / norm
    series = power.copy()
    for _ in range(squarings):
        power = power @ power
        series += power
    return np.log(norm) * unit - np.log(2) * series
