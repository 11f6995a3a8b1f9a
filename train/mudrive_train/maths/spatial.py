"""Common spatial patterns. Filters are rows; everything works inside the data's rank."""

import numpy as np

from mudrive.signal.arrays import Floats, Ints

SHARE_FLOOR = 1e-10
_RANK_TOLERANCE = 1e-10
_MAX_TRACE_RATIO = 2.0  # guessed


def scatter(samples: Floats) -> Floats:
    """X X', from (..., channels, times) to (..., channels, channels)."""
    return samples @ samples.swapaxes(-1, -2)


def variances(covariances: Floats, filters: Floats) -> Floats:
    """w' C w for each filter w: (trials, filters), from (trials, channels, channels)."""
    return np.einsum("nfc,fc->nf", filters @ covariances, filters)


def class_means(covariances: Floats, codes: Ints, normalise: bool = True) -> Floats:
    """Each class's mean of C / trace(C): (classes, channels, channels).

    That hides a fall of power everywhere. Without `normalise` it is the mean of C itself, except
    that a trial with over twice the median trace, such as an artifact, is scaled down to that.
    """
    traces = np.einsum("ncc->n", covariances)
    if not normalise:
        traces = np.maximum(traces / (_MAX_TRACE_RATIO * np.median(traces)), 1)
    member = codes == np.arange(codes.max() + 1)[:, None]
    weights = member / member.sum(axis=1, keepdims=True) / traces
    return np.tensordot(weights, covariances, axes=1)


def whitener(
    covariance: Floats, max_rows: int | None = None, tolerance: float = _RANK_TOLERANCE
) -> Floats:
    """Rows that make `covariance` the identity, strongest first."""
    values, vectors = np.linalg.eigh(covariance)
    kept = np.flatnonzero(values > tolerance * values[-1])[::-1][:max_rows]
    return (vectors[:, kept] / np.sqrt(values[kept])).T


def two_class_filters(first: Floats, second: Floats) -> Floats:
    """The rows w that solve `first` w = lambda (`first` + `second`) w, largest lambda first."""
    white = whitener(first + second)
    return np.linalg.eigh(white @ first @ white.T).eigenvectors[:, ::-1].T @ white


def outer_pairs(filters: Floats, pairs: int) -> Floats:
    """The first and the last `pairs` rows."""
    if 2 * pairs >= len(filters):
        return filters
    return np.vstack([filters[:pairs], filters[-pairs:]])


def one_vs_rest(means: Floats, pairs: int) -> list[Floats]:
    """`pairs` filters from each end, for each class against the rest. Two classes need one set."""
    total = means.sum(axis=0)
    return [
        outer_pairs(two_class_filters(own, total - own), pairs)
        for own in (means[:1] if len(means) == 2 else means)
    ]


def strongest_classes(means: Floats, filters: Floats) -> Ints:
    """For each filter, the class in which its output has the most power."""
    return variances(means, filters).argmax(axis=0)


def owners(means: Floats, sets: list[Floats]) -> list[Ints]:
    """For `one_vs_rest`: the class that each filter was found for, or of two, the stronger."""
    if len(sets) == 1:
        return [strongest_classes(means, sets[0])]
    return [np.full(len(filters), code) for code, filters in enumerate(sets)]


def joint_filters(means: Floats, priors: Floats, count: int) -> Floats:
    """The most informative filters that diagonalise every class (Grosse-Wentrup and Buss).

    `means` is (classes, channels, channels). With priors p_c and v_c = w' C_c w, scaled so that
    sum p_c v_c = 1, a filter's information is -sum p_c ln(v_c) / 2 - 3/16 (sum p_c (v_c^2 - 1))^2.
    """
    pooled = np.tensordot(priors, means, axes=1)
    filters = two_class_filters(means[0], means[1:].sum(axis=0))
    if len(means) > 2:
        filters = _diagonalise(filters @ means @ filters.T, priors) @ filters
    filters /= np.sqrt(variances(pooled[None], filters)).T
    each = np.maximum(variances(means, filters), _RANK_TOLERANCE)
    information = -priors @ np.log(each) / 2 - 3 / 16 * (priors @ (each**2 - 1)) ** 2
    return filters[np.argsort(-information)[:count]]


def _diagonalise(matrices: Floats, weights: Floats) -> Floats:
    """Minimises Pham's cost by quasi-Newton steps, which update all pairs of rows at once."""
    unit = np.eye(matrices.shape[1])
    basis, matrices = unit, matrices + 1e-8 * unit

    def cost(candidate: Floats) -> float:
        diagonals = np.log(np.einsum("kcc->kc", candidate)).sum(axis=1)
        return float(weights @ (diagonals - np.linalg.slogdet(candidate).logabsdet))

    current = cost(matrices)
    for _ in range(50):
        diagonals = np.einsum("kcc->kc", matrices)
        slope = np.tensordot(weights, matrices / diagonals[:, :, None], axes=1) - unit
        curve = (weights / diagonals.T) @ diagonals
        step = (slope * curve.T - slope.T) / np.maximum(curve * curve.T - 1, 1e-4)
        for size in 0.5 ** np.arange(12):
            turn = unit - size * step
            turned = turn @ matrices @ turn.T
            if (reached := cost(turned)) < current:
                break
        else:
            break
        gain, current, matrices, basis = current - reached, reached, turned, turn @ basis
        if gain < 1e-4 * current:
            break
    return basis


def patterns(filters: Floats, covariance: Floats) -> Floats:
    """C w / (w' C w): how each filter's source appears on the electrodes."""
    return filters @ covariance / variances(covariance[None], filters).T


def log_variances(energies: Floats, normalised: bool = True) -> Floats:
    """Floored logs of each filter's energy, or of its share of the total."""
    total = energies.sum(axis=-1, keepdims=True)
    return np.log((energies + SHARE_FLOOR * total) / (total if normalised else 1))
