"""95% confidence intervals."""

import numpy as np
from scipy import stats

from mudrive.signal.arrays import Floats


def share_interval(successes: int, count: int) -> list[float]:
    found = stats.binomtest(successes, max(count, 1)).proportion_ci(method="wilson")
    return [float(found.low), float(found.high)]


def rate_interval(events: int, minutes: float) -> list[float]:
    low = stats.gamma.ppf(0.025, events) if events else 0.0
    return [float(low / minutes), float(stats.gamma.ppf(0.975, events + 1) / minutes)]


def median_interval(values: Floats) -> list[float] | None:
    if not len(values):
        return None
    outer = max(int(stats.binom.ppf(0.025, len(values), 0.5)) - 1, 0)
    return [float(value) for value in np.sort(values)[[outer, -1 - outer]]]
