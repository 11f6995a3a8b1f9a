"""Ridge regression onto class indicators, with held-out scores that cost no refit."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import inv
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax

from mudrive.signal.arrays import Floats, Ints


class RidgeFit(NamedTuple):
    """`features @ weights + bias` are log odds. `held_out` has them for the training rows."""

    weights: Floats
    bias: Floats
    held_out: Floats


def fit_ridge(features: Floats, codes: Ints, folds: Ints, strength: float) -> RidgeFit:
    """The penalty is `strength` times the mean squared length of a centred row."""
    centre = features.mean(axis=0)
    centred = features - centre
    targets = np.eye(codes.max() + 1)[codes]
    priors = targets.mean(axis=0)
    targets -= priors
    kernel = centred @ centred.T
    kernel[np.diag_indices_from(kernel)] += strength * kernel.diagonal().mean() + 1e-12
    inverse = inv(kernel, overwrite_a=True, check_finite=False)
    duals = inverse @ targets
    held_out = targets.copy()
    for fold in np.unique(folds):
        rows = np.flatnonzero(folds == fold)
        held_out[rows] -= np.linalg.solve(inverse[np.ix_(rows, rows)], duals[rows])
    # Dividing by the priors turns a change in probability into a change in its logarithm.
    scale = temperature(held_out / priors, np.log(priors), codes) / priors
    weights = centred.T @ duals * scale
    return RidgeFit(weights, np.log(priors) - centre @ weights, held_out * scale + np.log(priors))


def temperature(scores: Floats, offsets: Floats, codes: Ints) -> float:
    """The positive factor that makes held-out scores honest, kept finite by softened targets."""
    count, classes = scores.shape
    targets = (np.eye(classes)[codes] * count + 1) / (count + classes)

    def loss(factor: float) -> float:
        return -float((targets * log_softmax(factor * scores + offsets, axis=1)).sum())

    return float(minimize_scalar(loss, bounds=(0.05, 20), method="bounded").x)
