"""The search for a method's parameters, and the checks on the values given for them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.stats import sem

from mudrive.errors import MudriveError
from mudrive.signal.arrays import Floats
from mudrive.signal.names import listing

Parameters = dict[str, Any]


def search(
    grid: Mapping[str, Sequence[Any]], losses_at: Callable[[Parameters], Floats]
) -> Parameters:
    """Start from each parameter's first value, and try the others one at a time.

    `losses_at` gives each trial's held-out loss. A change is kept only if the mean gain exceeds
    its standard error: with few trials, some candidate nearly always wins a little by chance.
    """
    best = {name: values[0] for name, values in grid.items()}
    changes = [{name: value} for name, values in grid.items() for value in values[1:]]
    lowest = losses_at(best) if changes else np.zeros(0)
    for change in changes:
        losses = losses_at(best | change)
        if (lowest - losses).mean() > sem(lowest - losses):
            best, lowest = best | change, losses
    return best


def candidates(name: str, value: Any) -> list[Any]:
    values = list(value) if isinstance(value, list | tuple | range | np.ndarray) else [value]
    if not values or any(not isinstance(each, str) and not each > 0 for each in values):
        raise MudriveError(f"{name} must be positive, or a tuple of such values; got {value!r}.")
    return values


def one_of(name: str, value: str, allowed: tuple[str, ...]) -> str:
    if value not in allowed:
        raise MudriveError(f"{name} must be one of {listing(allowed)}; got {value!r}.")
    return value
