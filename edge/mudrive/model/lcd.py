"""Local characteristic-scale decomposition. Its knots depend on the data, so it is not ONNX."""

import numpy as np

from mudrive.signal.arrays import Floats

_MAX_PASSES = 10  # guessed
_SETTLED_ENERGY_SHARE = 0.01  # guessed


def scale_components(signals: Floats, count: int) -> Floats:
    """The `count` fastest components of each row, stacked: (rows * count, times)."""
    return np.concatenate([decompose(signal, count)[:-1] for signal in signals])


def decompose(signal: Floats, count: int) -> Floats:
    """`count` components, fastest first, then the residue. The rows sum to `signal`."""
    parts = np.zeros((count + 1, len(signal)))
    parts[-1] = signal
    for index in range(count):
        parts[index] = _sift(parts[-1])
        parts[-1] -= parts[index]
    return parts


def _sift(residue: Floats) -> Floats:
    component = residue
    for done in range(_MAX_PASSES):
        baseline = _baseline(component)
        if baseline is None:
            return component if done else np.zeros_like(residue)
        settled = baseline @ baseline < _SETTLED_ENERGY_SHARE * (component @ component)
        component = component - baseline
        if settled:
            break
    return component


def _baseline(signal: Floats) -> Floats | None:
    """The spline through L_k = (X_k + A_k) / 2, or None if there are under three extrema X_k.

    A_k is the chord that joins the neighbouring extrema, at the time of X_k.
    """
    steps = signal[1:] - signal[:-1]
    sizes = np.abs(steps)
    # Steps at rounding level count as flat, or the last bit of a sample could add a knot.
    moving = (sizes > 1e-6 * sizes.max()).nonzero()[0]
    rising = steps[moving] > 0
    peaks = moving[:-1][rising[:-1] != rising[1:]] + 1
    if len(peaks) < 3:
        return None
    # Mirror about the outer extrema, so that they too have two neighbours.
    times = np.concatenate([[2 * peaks[0] - peaks[1]], peaks, [2 * peaks[-1] - peaks[-2]]])
    values = signal[np.concatenate([peaks[1:2], peaks, peaks[-2:-1]])]
    along = (peaks - times[:-2]) / (times[2:] - times[:-2])
    levels = (values[:-2] + along * (values[2:] - values[:-2]) + values[1:-1]) / 2
    knots = np.concatenate([[0], peaks, [len(signal) - 1]])
    return _natural_spline(knots, np.concatenate([levels[:1], levels, levels[-1:]]))


def _natural_spline(knots: np.ndarray, values: Floats) -> Floats:
    """The spline at every sample. Written out because the Pi has no scipy."""
    widths = (knots[1:] - knots[:-1]).astype(np.float64)
    slopes = (values[1:] - values[:-1]) / widths
    curvature = _curvatures(widths.tolist(), (6 * (slopes[1:] - slopes[:-1])).tolist())
    left, right = curvature[:-1], curvature[1:]
    cubic = [(right - left) / (6 * widths), left / 2, slopes - widths * (2 * left + right) / 6]
    counts = knots[1:] - knots[:-1]
    counts[-1] += 1
    a, b, c, d, start = np.array([*cubic, values[:-1], knots[:-1]]).repeat(counts, axis=1)
    offset = np.arange(len(start)) - start
    return ((a * offset + b) * offset + c) * offset + d


def _curvatures(widths: list[float], bends: list[float]) -> Floats:
    """Solves the spline's tridiagonal system. Plain floats are quicker than numpy in a loop."""
    ratio = partial = curvature = 0.0
    eliminated = [(ratio, partial)]
    for before, after, bend in zip(widths, widths[1:], bends, strict=False):
        pivot = 2.0 * (before + after) - before * ratio
        ratio, partial = after / pivot, (bend - before * partial) / pivot
        eliminated.append((ratio, partial))
    backwards = [curvature]
    for ratio, partial in reversed(eliminated):
        curvature = partial - ratio * curvature
        backwards.append(curvature)
    return np.array(backwards[::-1])
