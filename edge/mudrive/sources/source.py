"""What every source of signal provides."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from mudrive.clock import Clock
from mudrive.hardware.boards import Board
from mudrive.signal.arrays import Floats, hop_size
from mudrive.signal.info import Marker, SignalInfo, markers_between


class Chunk(NamedTuple):
    """Microvolts (channels, samples). `missing_s` is the signal lost just before them."""

    samples: Floats
    markers: Sequence[Marker] = ()
    missing_s: float = 0.0


class SourceLost(Exception):
    """The source has failed, and may be opened again."""


class SourceEnded(Exception):
    """There is no more signal."""


class Source(Protocol):
    """One that sets `wakes_each_hop` returns from `read` as soon as a hop is complete.

    The loop can then give it long timeouts, and sleep from one hop to the next.
    """

    name: str
    info: SignalInfo

    def open(self) -> None:
        """Start streaming, or raise a MudriveError that says why not."""

    def read(self, timeout: float) -> Sequence[Chunk]:
        """All that has arrived, after waiting for at most `timeout` seconds."""

    def close(self) -> None:
        """Never raises."""


@runtime_checkable
class GatheringSource(Protocol):
    """A source that can keep signal back, which is cheaper than handing it over bit by bit.

    Once `gather_hops` is set, `read` waits for that many hops. If it times out first, it gives
    nothing, unless a loss shows or the flow has stopped, and `held_samples` says what has come.
    """

    gather_hops: int
    held_samples: int


class Pacer:
    """Lets a file or a simulation give out hops at the rate of a real board."""

    def __init__(self, clock: Clock, sfreq: float) -> None:
        self._clock = clock
        self.hop = max(hop_size(sfreq), 1)
        self._hop_s = self.hop / sfreq
        self._start: float | None = None
        self._given = 0

    def samples_due(self, timeout: float) -> int:
        if self._start is None:
            self._start = self._clock.now()
        wait = self._start + (self._given + 1) * self._hop_s - self._clock.now()
        if wait > 0:
            self._clock.sleep(min(wait, timeout))
        due = int((self._clock.now() - self._start) / self._hop_s + 1e-6) - self._given
        self._given += due
        return due * self.hop


def split_at_losses(samples: Floats, markers: Sequence[Marker], missing_s: Floats) -> list[Chunk]:
    """`missing_s` is the signal lost before each sample."""
    cuts = sorted({0, *np.flatnonzero(missing_s).tolist(), len(missing_s)})
    return [
        Chunk(samples[:, at:stop], markers_between(markers, at, stop), float(missing_s[at]))
        for at, stop in pairwise(cuts)
    ]


class PacketCounter:
    """Splits samples where a board's counter shows a loss. `last` is where the count stood."""

    def __init__(self, board: Board, last: float | None = None) -> None:
        self._board, self._last = board, last

    def split(self, counts: Floats, samples: Floats, markers: Sequence[Marker] = ()) -> list[Chunk]:
        last = counts[0] - (self._board.counter_step or 1) if self._last is None else self._last
        self._last = counts[-1]
        missing = self._lost(counts - np.concatenate([[last], counts[:-1]])) / self._board.sfreq
        return split_at_losses(samples, markers, missing)

    def _lost(self, steps: Floats) -> Floats:
        if self._board.counter_step is None:
            # A Ganglion numbers pairs of samples, in laps of 100.
            return 2 * np.maximum(steps % 100 - 1, 0)
        # A repeated count is a damaged row, and is reported as the smallest loss.
        return np.abs(steps % 256 / self._board.counter_step - 1)
