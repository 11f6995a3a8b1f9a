"""What a row of numbers does over time, which tells EEG from what is recorded beside it."""

import numpy as np

from mudrive.signal.arrays import Floats

_FEWEST_TICKS = 5  # guessed
_MOST_LEVELS = 32  # guessed
_MOST_JUDGED = 4096
# A counter's mean step, and how far it strays from a straight line.
_SLOWEST_COUNT = 0.3  # guessed; a Ganglion's is 0.5
_FASTEST_COUNT = 5.0  # guessed; a Daisy's is 2
_MOST_ASTRAY = 50.0  # guessed
_GRAVITY = (1.0, 9.81)


def steps_of(row: Floats) -> Floats:
    return np.diff(row[np.isfinite(row)])


def is_whole(row: Floats, tolerance: float = 1e-6) -> bool:
    known = row[np.isfinite(row)]
    return bool((np.abs(known - known.round()) <= tolerance).all())


def wanders(row: Floats) -> bool:
    """Whether it keeps going both up and down, as any live electrode does."""
    steps = steps_of(row)
    return min((steps > 0).sum(), (steps < 0).sum()) > 0.15 * len(row)


def rises(row: Floats) -> bool:
    """Whether nearly every change is upward, as those of a clock or a counter are."""
    steps = steps_of(row)
    up = (steps > 0).sum()
    return bool(up >= _FEWEST_TICKS and up >= 0.9 * np.count_nonzero(steps))


def counts(row: Floats) -> bool:
    """Whether it is a counter, even one that skips, stalls and steps back.

    It goes round and round a range of whole numbers, or else keeps close to a rising line.
    """
    known = row[np.isfinite(row)][:_MOST_JUDGED]
    if len(known) < _FEWEST_TICKS or known.min() < 0 or not is_whole(known, 1e-3):
        return False
    lap = np.ptp(known) + 1
    steps = (np.diff(known) + lap / 2) % lap - lap / 2
    gone, pace = steps.sum(), steps.mean()
    # Noise goes nowhere on balance. Chance is the root of the sum of the squared steps.
    if gone <= max(0.15 * np.abs(steps).sum(), 4 * np.sqrt(steps @ steps)) or pace < _SLOWEST_COUNT:
        return False
    astray = np.cumsum(steps - pace).std()
    return bool(
        gone > 1.5 * lap
        or (pace < _FASTEST_COUNT and astray < 0.02 * gone and astray < _MOST_ASTRAY)
    )


def holds_codes(row: Floats) -> bool:
    """Whether it holds a few small whole numbers, each for a while."""
    if np.count_nonzero(steps_of(row)) > 0.1 * len(row):
        return False
    levels = np.unique(row[np.isfinite(row)])
    if not 1 < len(levels) <= _MOST_LEVELS:
        return False
    return is_whole(levels) and bool(0.5 < np.abs(levels).max() < 2**16)


def usual_step(row: Floats) -> float:
    steps = np.abs(steps_of(row))
    return float(np.median(steps)) if len(steps) else 0.0


def shows_gravity(axes: Floats) -> bool:
    """Whether three rows (3, samples) are a vector that is always about 1 g long."""
    length = np.sqrt(np.square(axes).sum(axis=0))
    return any(np.mean(np.abs(length / gravity - 1) < 0.15) > 0.8 for gravity in _GRAVITY)
