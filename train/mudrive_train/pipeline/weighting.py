"""How much each tangent-space feature counts in the ridge, which favours large features."""

import numpy as np

from mudrive.signal.arrays import Floats, Ints
from mudrive_train.dataset.windows import Windows
from mudrive_train.maths.selection import fisher_ratios
from mudrive_train.pipeline.tangent import Tangents


def within_whitening(tangents: Tangents, windows: Windows, share: float) -> Floats:
    """((1 - share) I + share S)^(-1/2) for each band: (bands, features, features).

    S is the features' scatter about their mean in each window, scaled to a mean eigenvalue of 1.
    What wanders within a trial is noise, and every trial has many seconds to show it.
    """
    bands, size = len(tangents.bands), len(tangents.triangle[0])
    scatter = np.zeros((bands, size, size))
    if share:
        each_hop, count = tangents.of(windows.stream), windows.length - tangents.settle + 1
        for end in windows.ends:
            inside = each_hop[end - count : end].astype(np.float64).reshape(count, bands, size)
            deviations = (inside - inside.mean(axis=0)).swapaxes(0, 1)
            scatter += deviations.swapaxes(1, 2) @ deviations
    if not scatter.any():
        return scatter + np.eye(size)
    values, vectors = np.linalg.eigh(scatter)
    gains = (1 - share + share * values / values.mean()) ** -0.5
    return vectors * gains[:, None] @ vectors.swapaxes(1, 2)


def relevance(tangents: Tangents, power: float, features: Floats, codes: Ints) -> Floats:
    """A factor for each feature: (F_i F_j)^(power / 2) for entry (i, j) of a band's matrix.

    F_i is the mean F ratio of that band's row i, over the mean of all rows and bands. One feature's
    F ratio is too noisy to use, but the mean of a row is not.
    """
    rows, columns, _ = tangents.triangle
    ratios = fisher_ratios(features, codes).reshape(-1, len(rows)) + 1e-12
    matrices = np.zeros((len(ratios), rows.max() + 1, rows.max() + 1))
    matrices[:, rows, columns] = matrices[:, columns, rows] = ratios
    by_row = matrices.mean(axis=2)
    return (np.sqrt(by_row[:, rows] * by_row[:, columns]) / by_row.mean()).ravel() ** power
