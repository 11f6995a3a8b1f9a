"""A signal on the device's hop grid, and the windows of it that a method learns from."""

import warnings
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from mudrive.errors import MudriveError
from mudrive.signal.arrays import Floats, Ints, hop_size

_BATCH_VALUES = 4_000_000
# Less their mean, two channels are one signal and its negative.
FEWEST_TO_AVERAGE = 3  # derived


class _AssumedRate(float):
    """A default that can be told from the same number given, even after cloning or pickling."""


ASSUMED_SFREQ: float = _AssumedRate(250)


class Memo:
    """Keeps the arrays used last, within a budget, so that folds and searches share work."""

    def __init__(self, megabytes: int) -> None:
        self._budget = megabytes << 20
        self._kept: OrderedDict[Hashable, Any] = OrderedDict()

    def __contains__(self, key: Hashable) -> bool:
        return key in self._kept

    def get(self, key: Hashable, compute: Callable[[], Any]) -> Any:
        if key not in self._kept:
            while sum(getattr(kept, "nbytes", 0) for kept in self._kept.values()) > self._budget:
                self._kept.popitem(last=False)
            self._kept[key] = compute()
        self._kept.move_to_end(key)
        return self._kept[key]


class Stream:
    """Stretches of signal, each cut to whole hops, joined end to end.

    `starts` holds each stretch's first hop. `age` counts the clean hops in a row up to each hop,
    as the graph does: it is zero where any channel is flat or NaN. If `averaged`, the mean of the
    channels is taken from each, so that it no longer matters what their reference was.
    """

    def __init__(
        self,
        stretches: Sequence[Floats],
        sfreq: float,
        channels: Sequence[str] = (),
        averaged: bool = False,
    ) -> None:
        self.sfreq, self.hop, self.channels = sfreq, hop_size(sfreq), list(channels)
        counts = [stretch.shape[1] // self.hop for stretch in stretches]
        pairs = zip(stretches, counts, strict=True)
        self.signal = np.hstack([stretch[:, : count * self.hop] for stretch, count in pairs])
        self.starts = np.cumsum([0, *counts[:-1]])
        blocks = self.signal.reshape(len(self.signal), sum(counts), self.hop)
        with np.errstate(invalid="ignore"):
            swing = blocks.max(axis=2) - blocks.min(axis=2)
        clean = (np.isfinite(swing) & (swing > 0)).all(axis=0)
        self.averaged = averaged and len(self.signal) >= FEWEST_TO_AVERAGE
        if self.averaged:
            # A hop with a dead channel is left as it is, so that the channel still shows as dead.
            usable = np.repeat(clean, self.hop)
            self.signal[:, usable] -= self.signal[:, usable].mean(axis=0)
        index = np.arange(len(clean))
        begins = np.where(clean, np.where(np.isin(index, self.starts), index, 0), index + 1)
        self.age: Ints = index + 1 - np.maximum.accumulate(begins)
        self.forget()

    def forget(self) -> None:
        self.signals, self.statistics = Memo(250), Memo(450)

    def clean_runs(self) -> Iterator[slice]:
        """The samples of each unbroken run of clean hops."""
        edges = [*np.flatnonzero(self.age == 1).tolist(), len(self.age)]
        for first, following in pairwise(edges):
            yield slice(first * self.hop, (first + self.age[first:following].max()) * self.hop)

    def hops(self, seconds: float) -> int:
        return max(1, round(seconds * self.sfreq / self.hop))


@dataclass(frozen=True)
class Windows:
    """Windows of `length` hops that end after `all_ends` hops; `chosen` picks some of them.

    A subset shares what was computed for the whole set. `sliding` marks self-paced windows.
    """

    stream: Stream
    all_ends: Ints
    length: int
    sliding: bool = False
    chosen: Any = field(default_factory=lambda: slice(None))
    _identity: object = field(default_factory=object)

    @property
    def ends(self) -> Ints:
        return self.all_ends[self.chosen]

    def __len__(self) -> int:
        return len(self.ends)

    def __getitem__(self, index: Any) -> "Windows":
        return replace(self, chosen=np.arange(len(self.all_ends))[self.chosen][index])

    def knows(self, key: Hashable) -> bool:
        return (self._identity, key) in self.stream.statistics

    def statistic(self, key: Hashable, compute: Callable[["Windows"], Floats]) -> Floats:
        """An array with one row per window, computed once for the whole set."""
        whole = replace(self, chosen=slice(None))
        return self.stream.statistics.get((self._identity, key), lambda: compute(whole))[
            self.chosen
        ]

    def measure(
        self,
        signal: Floats,
        start: int,
        stop: int,
        reduce: Callable[[Floats], Floats],
        lead: int = 0,
    ) -> Floats:
        """`reduce` on (windows, rows, samples) of hops `start` to `stop`, in batches.

        `lead` adds samples from before; those that precede the clean signal are NaN.
        """
        hop, results = self.stream.hop, []
        offsets = np.arange((start - self.length) * hop - lead, (stop - self.length) * hop)
        batches = max(1, len(self) * len(signal) * len(offsets) // _BATCH_VALUES)
        for ends in np.array_split(self.ends, min(batches, len(self))):
            samples = signal[:, np.maximum(ends[:, None] * hop + offsets, 0)].transpose(1, 0, 2)
            if lead:
                early = offsets < -self.stream.age[ends - 1, None] * hop
                samples = np.where(early[:, None], np.nan, samples)
            results.append(reduce(np.ascontiguousarray(samples)))
        return np.concatenate(results)


def warn_if_assumed(windows: Windows, trials: Any) -> None:
    """`windows` is what `as_windows` made of the `trials`."""
    if windows is not trials and isinstance(windows.stream.sfreq, _AssumedRate):
        warnings.warn(
            f"An array has no rate and sfreq was not given, so it is taken as {ASSUMED_SFREQ:g} "
            "Hz. At any other rate every band is wrong. Give the estimator sfreq=...",
            stacklevel=3,
        )


def eeg_names(info: Any) -> list[str]:
    """Of an MNE Info, or of Epochs."""
    kinds = zip(info.ch_names, info.get_channel_types(), strict=True)
    return [name for name, kind in kinds if kind == "eeg"]


def as_windows(
    trials: Any, sfreq: float, microvolts: bool = False, averaged: bool = False
) -> Windows:
    """Accept Windows, MNE Epochs (or a list of them), or an array (trials, channels, times).

    Epochs give volts, unless `microvolts`.
    """
    if isinstance(trials, Windows):
        return trials
    parts = trials if isinstance(trials, list) else [trials]
    channels: list[str] = []
    if parts and hasattr(parts[0], "get_data"):
        channels, sfreq = eeg_names(parts[0]), parts[0].info["sfreq"]
        units = "uV" if microvolts else None
        trials = np.concatenate([part.get_data(picks=channels, units=units) for part in parts])
    array = np.asarray(trials, dtype=np.float64)
    if array.ndim != 3 or not len(array) or sfreq < 20 or array.shape[2] < 3 * hop_size(sfreq):
        raise MudriveError(
            f"Expected (trials, channels, times) with at least 0.3 s at sfreq={sfreq:g}, and got "
            f"shape {array.shape}."
        )
    stream = Stream(list(array), sfreq, channels, averaged)
    length = array.shape[2] // stream.hop
    ends = stream.starts + length
    if (spoilt := np.flatnonzero(stream.age[ends - 1] < length)).size:
        raise MudriveError(f"Trial {spoilt[0]} has a flat or NaN channel. Drop it or the channel.")
    return Windows(stream, ends, length)
