"""Local characteristic-scale decomposition. Its knots depend on the data, so it is not ONNX."""

import numpy as np

from mudrive.signal.arrays import Floats

_MAX_PASSES = 10
_SETTLED = 0.01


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
        settled = baseline @ baseline < _SETTLED * (component @ component)
        component = component - baseline
        if settled:
            break
    return component


def _baseline(signal: Floats) -> Floats | None:
    steps = np.diff(signal)
    # Steps at rounding level count as flat, or the last bit of a sample could add a knot.
    moving = np.flatnonzero(np.abs(steps) > 1e-6 * np.abs(steps).max())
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
    widths = np.diff(knots)
    slopes = np.diff(values) / widths
    width, bend = widths.tolist(), (6 * np.diff(slopes)).tolist()
    ratios, partials = [0.0], [0.0]
    for before, after, target in zip(width, width[1:], bend, strict=False):
        pivot = 2 * (before + after) - before * ratios[-1]
        ratios.append(after / pivot)
        partials.append((target - before * partials[-1]) / pivot)
    backwards = [0.0]
    for ratio, partial in zip(reversed(ratios), reversed(partials), strict=True):
        backwards.append(partial - ratio * backwards[-1])
    curvature = np.array(backwards[::-1])
    left, right = curvature[:-1], curvature[1:]
    cubic = [(right - left) / (6 * widths), left / 2, slopes - widths * (2 * left + right) / 6]
    a, b, c, d, start = np.repeat([*cubic, values[:-1], knots[:-1]], widths, axis=1)
    offset = np.arange(knots[-1]) - start
    return np.append(((a * offset + b) * offset + c) * offset + d, values[-1])
