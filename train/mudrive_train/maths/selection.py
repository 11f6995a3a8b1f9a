"""Measures of how well features separate classes, and ways to rank them."""

import warnings
from itertools import combinations

import numpy as np
from scipy.special import entr
from sklearn.linear_model import lars_path

from mudrive.signal.arrays import Floats, Ints

DENSITY_FLOOR = 1e-12


def class_moments(features: Floats, codes: Ints) -> tuple[Floats, Floats]:
    """Each class's mean and variance of each feature."""
    groups = [features[codes == code] for code in range(codes.max() + 1)]
    spread = np.array([group.var(axis=0) for group in groups])
    return np.array([group.mean(axis=0) for group in groups]), spread + 1e-12


def fisher_ratios(features: Floats, codes: Ints) -> Floats:
    """Variance between classes over variance within them, for each feature."""
    means, spreads = class_moments(features, codes)
    return means.var(axis=0) / spreads.mean(axis=0)


def davies_bouldin(features: Floats, codes: Ints) -> float:
    """Lower is better. scikit-learn's has the same value, but checks its input at length."""
    means, _ = class_moments(features, codes)
    radii = np.bincount(codes, np.linalg.norm(features - means[codes], axis=1)) / np.bincount(codes)
    apart = np.linalg.norm(means[:, None] - means, axis=2) + 1e-12
    np.fill_diagonal(apart, np.inf)
    return float(((radii[:, None] + radii) / apart).max(axis=1).mean())


def bhattacharyya(features: Floats, codes: Ints) -> Floats:
    """Distance between the classes' normal distributions of each feature, over all pairs.

    For means m and variances v it is (m1 - m2)^2 / (4 (v1 + v2)) + ln((v1 + v2)^2 / (4 v1 v2)) / 4.
    """
    pairs = combinations(zip(*class_moments(features, codes), strict=True), 2)
    distances = [
        (mean - other) ** 2 / (4 * (spread + its))
        + np.log((spread + its) ** 2 / (4 * spread * its)) / 4
        for (mean, spread), (other, its) in pairs
    ]
    return np.mean(distances, axis=0)


def parzen_widths(features: Floats, codes: Ints) -> Floats:
    """(4 / (3 n))^(1/5) sigma for each example and feature, from its class's count and spread."""
    factors = (4 / (3 * np.bincount(codes))) ** 0.2
    return (factors[:, None] * np.sqrt(class_moments(features, codes)[1] + 1e-6))[codes]


def parzen_densities(points: Floats, centres: Floats, codes: Ints) -> Floats:
    """(points, classes, features), up to a constant factor."""
    widths, member = parzen_widths(centres, codes), np.eye(codes.max() + 1)[codes]
    averaging = member / member.sum(axis=0)
    densities = [
        np.exp(-0.5 * ((points[:, [j]] - centres[:, j]) / widths[:, j]) ** 2)
        / widths[:, j]
        @ averaging
        for j in range(points.shape[1])
    ]
    return np.stack(densities, axis=2) + DENSITY_FLOOR


def mutual_information(features: Floats, codes: Ints) -> Floats:
    """Bits that each feature gives about the class, from Parzen densities (MIBIF)."""
    priors = np.bincount(codes) / len(codes)
    judged = features[:: len(features) // 300 + 1]
    joint = parzen_densities(judged, features, codes) * priors[:, None]
    doubt = entr(joint / joint.sum(axis=1, keepdims=True)).sum(axis=1).mean(axis=0)
    return (entr(priors).sum() - doubt) / np.log(2)


def class_responses(codes: Ints) -> Floats:
    """SRDA's targets: orthonormal, constant within each class, and orthogonal to all ones."""
    indicators = np.eye(codes.max() + 1)[codes]
    return np.linalg.qr(np.column_stack([np.ones(len(codes)), indicators[:, :-1]])).Q[:, 1:]


def mcfs_ranking(features: Floats, codes: Ints, count: int) -> Ints:
    """The best `count` features by supervised multi-cluster feature selection."""
    standard = (features - features.mean(axis=0)) / (features.std(axis=0) + 1e-12)
    gram = standard.T @ standard + 0.001 * np.eye(standard.shape[1])
    scores = np.zeros(standard.shape[1])
    for response in class_responses(codes).T * np.sqrt(len(codes)):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # near-duplicate features end the path early
            path = lars_path(standard, response, Gram=gram, method="lasso", max_iter=3 * count)[2]
        within = np.flatnonzero((path != 0).sum(axis=0) <= count)[-1]
        scores = np.maximum(scores, np.abs(path[:, within]))
    return np.argsort(-scores, kind="stable")[: min(count, max(1, np.count_nonzero(scores)))]
