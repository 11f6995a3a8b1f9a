"""Ridge regression onto class indicators, with held-out scores."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import inv
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax

from mudrive.signal.arrays import Floats, Ints

Scaling = Callable[[Floats, Ints], Floats]


class RidgeFit(NamedTuple):
    """`features @ weights + bias` are log odds. `held_out` has them for the training rows."""

    weights: Floats
    bias: Floats
    held_out: Floats


def fit_ridge(
    features: Floats, codes: Ints, folds: Ints, strength: float, scaling: Scaling | None = None
) -> RidgeFit:
    """W = X' (X X' + penalty I)^-1 Y, for centred features X and class indicators Y.

    The penalty is `strength` times the mean squared length of a row of X. `scaling` learns a factor
    for each feature from the labels, so with it every fold is fitted anew.
    """
    centre = features.mean(axis=0)
    centred = features - centre
    targets = np.eye(codes.max() + 1)[codes]
    priors = targets.mean(axis=0)
    targets -= priors
    if scaling is None:
        weights, held_out = _solve(centred, targets, folds, strength)
    else:

        def weights_from(rows: np.ndarray) -> Floats:
            factors = scaling(features[rows], codes[rows])
            scaled = centred[rows] * factors
            return factors[:, None] * _weights(scaled, targets[rows], strength)

        weights, held_out = weights_from(np.arange(len(codes))), np.zeros_like(targets)
        for fold in np.unique(folds):
            held_out[folds == fold] = centred[folds == fold] @ weights_from(folds != fold)
    # Dividing by the priors turns a change in probability into a change in its logarithm.
    scale = temperature(held_out / priors, np.log(priors), codes) / priors
    weights = weights * scale
    return RidgeFit(weights, np.log(priors) - centre @ weights, held_out * scale + np.log(priors))


def _solve(centred: Floats, targets: Floats, folds: Ints, strength: float) -> tuple[Floats, Floats]:
    """The weights, and each fold's held-out scores, which blocks of the one inverse give."""
    inverse = inv(_kernel(centred, strength), overwrite_a=True, check_finite=False)
    duals, held_out = inverse @ targets, targets.copy()
    for fold in np.unique(folds):
        rows = np.flatnonzero(folds == fold)
        held_out[rows] -= np.linalg.solve(inverse[np.ix_(rows, rows)], duals[rows])
    return centred.T @ duals, held_out


def _weights(centred: Floats, targets: Floats, strength: float) -> Floats:
    """By whichever of the two equal forms has the smaller matrix."""
    count, size = centred.shape
    if count <= size:
        return centred.T @ np.linalg.solve(_kernel(centred, strength), targets)
    gram = _kernel(centred.T, strength * size / count)
    return np.asarray(np.linalg.solve(gram, centred.T @ targets))


def _kernel(centred: Floats, strength: float) -> Floats:
    kernel = centred @ centred.T
    kernel[np.diag_indices_from(kernel)] += strength * kernel.diagonal().mean() + 1e-12
    return kernel


def temperature(scores: Floats, offsets: Floats, codes: Ints) -> float:
    """The positive factor that makes held-out scores honest, kept finite by softened targets."""
    count, classes = scores.shape
    targets = (np.eye(classes)[codes] * count + 1) / (count + classes)

    def loss(factor: float) -> float:
        return -float((targets * log_softmax(factor * scores + offsets, axis=1)).sum())

    return float(minimize_scalar(loss, bounds=(0.05, 20), method="bounded").x)
