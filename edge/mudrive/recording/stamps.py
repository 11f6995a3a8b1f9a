"""What time stamps say about a signal: its rate, and where it has gaps.

Stamps are in seconds. Some are the samples' own times, on an even grid. Others are the times at
which a computer received the samples: late by a varying amount, and often in lumps.
"""

import logging
from typing import NamedTuple

import numpy as np

from mudrive.signal.arrays import Floats
from mudrive.signal.info import GAP_S

_log = logging.getLogger("mudrive")
_USUAL_RATES = np.array(
    [100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200, 2000, 2048]
)
_SHORTEST_WAIT_S = 0.2  # guessed
_LONGEST_LUMP_S = 0.4  # guessed


class Pace(NamedTuple):
    """`regular` stamps show a single missing sample. `steady` ones keep one rate throughout.

    `wait_s` is the time between lumps, or zero if they come too often to matter.
    """

    sfreq: float
    regular: bool
    steady: bool
    wait_s: float = 0.0


def is_usual_rate(sfreq: float) -> bool:
    return sfreq in _USUAL_RATES


def measure_pace(stamps: Floats) -> Pace | None:
    """None if the stamps do not count up by fractions of a second."""
    steps = np.diff(stamps)
    waits = np.flatnonzero(steps >= _SHORTEST_WAIT_S)
    if len(waits) > 1 and np.median(np.diff(waits)) > 1:
        spans = stamps[waits[1:]] - stamps[waits[:-1] + 1]
        if 0 <= np.median(spans) < _LONGEST_LUMP_S:
            return _pace_of_lumps(waits, stamps[waits])
    pauses = np.abs(steps) >= GAP_S
    short = steps[~pauses]
    if short.sum() <= 0 or 2 * len(short) < len(steps):
        return None
    if period := _grid_period(short):
        rate = 1 / period
        return Pace(float(round(rate)) if abs(round(rate) / rate - 1) < 0.002 else rate, True, True)
    return _fitted_pace(np.arange(len(stamps)), stamps, pauses, float(np.quantile(short, 0.995)))


def contradicts(pace: Pace, stated: float) -> bool:
    """Whether stamps clearly show another rate. Lost samples also make uneven stamps slow."""
    error = abs(pace.sfreq / stated - 1)
    if pace.regular:
        return error > 0.02
    return (
        pace.steady
        and error > (0.02 if pace.sfreq > stated else 0.05)
        and is_usual_rate(pace.sfreq)
    )


def checked_rate(stated: float, pace: Pace | None, origin: str) -> float:
    """The rate that a file states, unless its stamps clearly show another."""
    if pace is None:
        return stated
    # No loss explains more samples than were promised, however uneven they are.
    if not contradicts(pace, stated) and not (pace.steady and pace.sfreq > 1.2 * stated):
        return stated
    _log.warning(
        "%s says that it runs at %g Hz, but its time stamps show %g Hz, which is used. "
        "--sfreq sets another rate.",
        origin,
        stated,
        pace.sfreq,
    )
    return pace.sfreq


def steady_times(stamps: Floats, sfreq: float) -> Floats:
    """Sample times from a host's stamps, which come late and in bursts, but never early.

    Each sample is put as late as the stamps after it allow, so a loss stays where it happened:
    time[i] = min over j >= i of stamp[j] - (j - i) / (1.01 sfreq). The 1% allows for a fast board.
    """
    ramp = np.arange(len(stamps)) / (1.01 * sfreq)
    return np.minimum.accumulate((stamps - ramp)[::-1])[::-1] + ramp


def find_restarts(stamps: Floats) -> list[int]:
    """The samples at which the clock was set back."""
    return (np.flatnonzero(np.diff(stamps) <= -GAP_S) + 1).tolist()


def _grid_period(steps: Floats) -> float | None:
    """The step between samples, if the other steps are whole numbers of lost ones."""
    usual = np.median(steps)
    even = np.abs(steps - usual) < 0.45 * usual
    # Many losses are believed only if every step fits exactly, which rounding to 1 ms could fake.
    if usual > 0.0015 and 0.6 < even.mean() <= 0.95:
        multiples = steps / steps[even].mean()
        exact = (np.abs(multiples - multiples.round()) < 0.05) & (multiples > 0.5)
        return float(steps[even].mean()) if exact.mean() > 0.99 else None
    if even.mean() <= 0.95 or steps[even].sum() < 0.5 * steps.sum():
        return None
    period = float(steps[even].mean())
    others = steps[~even] / period
    on_grid = (others > 1.5) & (np.abs(others - others.round()) < 0.3)
    return period if len(others) < 5 or on_grid.mean() > 0.8 else None


def _pace_of_lumps(last_samples: np.ndarray, stamps: Floats) -> Pace | None:
    """A lump's last sample is the one that waited least."""
    counts, spans = np.diff(last_samples), np.diff(stamps)
    period, wait_s = np.median(spans / counts), float(np.median(spans))
    pauses = np.abs(spans - counts * period) >= 0.8 * GAP_S
    pace = _fitted_pace(last_samples, stamps, pauses, wait_s)
    return pace and pace._replace(wait_s=wait_s)


def _fitted_pace(
    samples: np.ndarray, stamps: Floats, pauses: np.ndarray, wait_s: float
) -> Pace | None:
    """Least squares for one slope, with an intercept of its own for each run between pauses."""
    run = np.concatenate([[0], np.cumsum(pauses)])
    x, y = (
        values - (np.bincount(run, values) / np.bincount(run))[run]
        for values in (samples.astype(float), stamps - stamps[0])
    )
    if x @ y <= 0:
        return None
    rate = float(x @ x / (x @ y))
    low, high = np.quantile(y - x / rate, [0.05, 0.95])
    usual = float(_USUAL_RATES[np.abs(_USUAL_RATES / rate - 1).argmin()])
    rate = usual if abs(usual / rate - 1) < 0.01 else round(rate, 1)
    return Pace(rate, False, bool(high - low < 0.1 + wait_s)) if rate else None
