"""Finds samples that come twice, as when a program reads a board's buffer and does not empty it.

Equal samples alone prove nothing: a flat, coarse or periodic signal has many. So a repeat must
also have its original's stamp or count, or fit a pattern that chance cannot give.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mudrive.signal import roles
from mudrive.signal.arrays import Floats, Ints

_MOST_COPIES = 4  # guessed; more equal samples in a row are a flat signal
_SHORTEST_LAP = 120  # derived; a Daisy's counter comes round after 128 samples
_LONGEST_PACKET = 1500  # guessed; training itself refuses longer repeats
_SHORTEST_LONE_PACKET = 4  # guessed; shorter ones count only where they are common
_FEWEST_PACKETS = 8  # guessed; a signal no longer than this may just be periodic
# With no clock, repeats that are both shorter and rarer than this may stand in for lost samples.
_SURE_PACKET = 16  # guessed
_SURE_SHARE = 0.03  # guessed
_FALSE_FIND = 1e-5  # guessed; how often chance may make a packet of one size
_FEWEST_RUNS = 32  # guessed
_COMPARED_CHANNELS = 32
_ODD_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class Repeats(NamedTuple):
    """`originals` gives, for each sample, the first that it repeats, or else itself.

    `copies` is how often every sample is there, where that pattern is the only evidence. Repeats
    that `may_fill_gaps` are better kept, since dropping them could shorten time.
    """

    originals: Ints
    copies: int = 1
    may_fill_gaps: bool = False

    @property
    def kept(self) -> np.ndarray:
        return self.originals == np.arange(len(self.originals))


def find_repeats(
    values: Floats, found: Sequence[str], stamps: Floats | None = None
) -> Repeats | None:
    """`values` is (rows, samples), and `found` gives each row's role."""

    def rows(role: str) -> list[Floats]:
        return [values[row] for row, each in enumerate(found) if each == role]

    eeg, index = rows(roles.EEG)[:_COMPARED_CHANNELS], np.arange(values.shape[1])
    codes = _hashed(eeg, np.zeros(len(index), np.uint64))
    lags = index - _previous(codes)
    if not eeg or not lags.any():
        return None
    starts = np.flatnonzero(np.concatenate([[True], codes[1:] != codes[:-1]]))
    lengths = np.diff(starts, append=len(index))
    live = np.repeat(lengths <= _MOST_COPIES, lengths) & np.isfinite(eeg).any(axis=0)
    clocks = [
        (row, _LONGEST_PACKET) for row in rows(roles.CLOCK) + ([] if stamps is None else [stamps])
    ]
    back = np.zeros_like(index)
    for clock, reach in clocks + [(row, _SHORTEST_LAP) for row in rows(roles.COUNTER)]:
        back = np.maximum(back, _at_the_same_tick(codes, live, clock, reach))
    copies = 1 if back.any() else _copies_of_each(lengths)
    may_fill_gaps = False
    if copies > 1:
        back = (index - np.repeat(starts, lengths)) % copies
    elif not back.any():
        back = _in_packets(codes, live, lags[live])
        may_fill_gaps = bool(back.max() < _SURE_PACKET and np.mean(back > 0) < _SURE_SHARE)
    if not back.any():
        return None
    originals = index - back
    while (originals[originals] != originals).any():
        originals = originals[originals]
    return Repeats(originals, copies, may_fill_gaps)


def _hashed(rows: Sequence[Floats], codes: np.ndarray) -> np.ndarray:
    for row in rows:
        codes = (codes ^ np.add(row, 0, dtype=np.float64).view(np.uint64)) * _ODD_MULTIPLIER
        codes ^= codes >> np.uint64(32)
    return codes


def _previous(codes: np.ndarray) -> Ints:
    """The latest earlier sample with the same code, or else the sample itself."""
    order, previous = np.argsort(codes, kind="stable"), np.arange(len(codes))
    same = codes[order[1:]] == codes[order[:-1]]
    previous[order[1:][same]] = order[:-1][same]
    return previous


def _at_the_same_tick(codes: np.ndarray, live: np.ndarray, clock: Floats, reach: int) -> Ints:
    """How far back each sample's original lies. A clock that often stands still shows none."""
    back = np.arange(len(codes)) - _previous(_hashed([clock], codes))
    back[~live | ~np.isfinite(clock) | (back > reach)] = 0
    ticks = np.diff(clock[back == 0])
    return back if np.count_nonzero(ticks) >= 0.9 * len(ticks) else np.zeros_like(back)


def _copies_of_each(lengths: Ints) -> int:
    """From the lengths of the runs of equal samples."""
    usual = int(np.median(lengths))
    is_regular = len(lengths) >= _FEWEST_RUNS and np.mean(lengths % usual == 0) >= 0.95
    return usual if is_regular and usual <= _MOST_COPIES else 1


def _in_packets(codes: np.ndarray, live: np.ndarray, lags: Ints) -> Ints:
    """Several samples that are followed at once by their copy."""
    back, counts = np.zeros(len(codes), np.int64), np.bincount(lags[lags <= _LONGEST_PACKET])
    for size in range(2, min(len(counts), len(codes) // _FEWEST_PACKETS)):
        if 2 * counts[size] < size:
            continue
        # Samples that lie one further apart are equal only by chance.
        by_chance = (codes[size + 1 :] == codes[: -size - 1]) & live[size + 1 :]
        chance = by_chance.sum() / live.sum()
        same = (codes[size:] == codes[:-size]) & live[size:]
        runs = np.flatnonzero(np.diff(same, prepend=False, append=False)).reshape(-1, 2) + size
        packets = np.diff(runs).ravel() // size
        chosen = (packets > 0) & (packets < _MOST_COPIES)
        is_common = size * packets[chosen].sum() > 0.1 * len(codes)
        if (size >= _SHORTEST_LONE_PACKET or is_common) and len(codes) * chance**size < _FALSE_FIND:
            for start, count in zip(runs[chosen, 0], packets[chosen], strict=True):
                back[start : start + count * size] = size
    return back
