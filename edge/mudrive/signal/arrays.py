"""Array types, and the buffer that cuts a stream into hops."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


def hop_size(sfreq: float) -> int:
    """Samples between decisions: about a tenth of a second."""
    return round(sfreq / 10)


def median(values: ArrayLike) -> Any:
    """Along the first axis. `np.median` would stall the loop at first use, to import `numpy.ma`."""
    ordered = np.sort(values, axis=0)
    middle = (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2
    return np.where(np.isnan(ordered[-1]), np.nan, middle)[()]


class HopBuffer:
    """Regroups chunks of any length into hops, always in the same memory."""

    def __init__(self, n_channels: int, hop: int) -> None:
        self.block = np.zeros((n_channels, hop))
        self.filled = 0
        self.count = 0
        self._hop = hop

    def feed(self, samples: Floats) -> Iterable[Floats]:
        """Yield `block` each time it is full; `count` is then the samples seen so far."""
        if samples.shape[1] == self._hop and not self.filled:
            self.block[:] = samples
            self.count += self._hop
            return (self.block,)
        return self._regroup(samples)

    def _regroup(self, samples: Floats) -> Iterator[Floats]:
        start, total = 0, samples.shape[1]
        while start < total:
            taken = min(self._hop - self.filled, total - start)
            self.block[:, self.filled : self.filled + taken] = samples[:, start : start + taken]
            start += taken
            self.count += taken
            self.filled = (self.filled + taken) % self._hop
            if not self.filled:
                yield self.block
