"""Is this hop of raw signal fit to act on?"""

from collections.abc import Sequence

import numpy as np

from mudrive.signal.arrays import Floats, hop_size
from mudrive.signal.names import listing

_FAST_HZ, _SLOW_HZ, _MAINS_HZ = 25.0, 5.0, (50.0, 60.0)
_KINDS = ("muscle artifact", "motion artifact")
# Each pair is (fast, slow), as RMS. A channel is suspect when it passes both a multiple of its
# usual level and a floor in microvolts, or passes the ceiling. Blinks stay under the slow floor.
_TIMES_USUAL = np.array([5.0, 5.0])
_FLOOR_UV = np.array([28.0, 150.0])
_CEILING_UV = np.array([150.0, 600.0])
# One suspect channel is enough when it is this far past its limit; else a third of them must be.
_ALONE = 2.0
_SLOWEST_RATE, _LEARN_EVERY = 0.01, 4


class SignalHealth:
    """Finds railed, flat and NaN channels, and muscle and motion artifacts, hop by hop.

    It looks at raw samples, since a railed channel looks quiet once it is filtered.
    """

    def __init__(self, channels: Sequence[str], sfreq: float, rail: float | None = None) -> None:
        self._channels = channels
        self._hop = hop_size(sfreq)
        self._rail = rail or np.inf
        self._basis, self._summing = _measures(self._hop, sfreq)
        self._pair = np.zeros((len(channels), 2 * self._hop))
        self._older, self._newer = np.split(self._pair, 2, axis=1)
        self._usual = np.zeros((len(channels), 2))
        self._limits = np.tile([*_CEILING_UV**2, 0, self._rail**2], (len(channels), 1))
        self._learnt = 0
        self._age = 0

    def restart(self) -> None:
        """Declare a gap, so that the step across it is not taken for motion."""
        self._age = 0

    @np.errstate(all="ignore")
    def check(self, block: Floats) -> str | None:
        """The trouble with this hop, or None. An ordinary hop costs two products."""
        self._older[:] = self._newer
        self._newer[:] = block
        parts = self._pair.dot(self._basis)
        measures = (parts * parts).dot(self._summing)
        ordinary = np.count_nonzero(measures < self._limits) == measures.size
        if not ordinary and (dead := self._name_dead_channels(block)):
            self._age = 0
            return dead
        self._age += 1
        # The decoder drops a stretch's first hop too: a Daisy's first sample is invalid.
        if self._age < 3:
            return None
        trouble = None if ordinary else self._name_artifact(measures[:, :2] / self._limits[:, :2])
        self._learnt += 1
        if self._learnt < 50 or self._learnt % _LEARN_EVERY == 0:
            self._learn(measures[:, :2], trouble is not None)
        return trouble

    def _learn(self, power: Floats, troubled: bool) -> None:
        """Track each channel's usual level, and barely at all during an artifact."""
        if self._learnt == 1:
            self._usual = np.clip(np.nan_to_num(power), 1e-6, _CEILING_UV**2)
            return
        rate = max(1 / self._learnt, _LEARN_EVERY * _SLOWEST_RATE) * (0.1 if troubled else 1)
        self._usual *= np.fmin(np.fmax(power / self._usual, 0.25), 4) ** rate
        limits = np.maximum(self._usual * _TIMES_USUAL**2, _FLOOR_UV**2)
        self._limits[:, :2] = np.minimum(limits, _CEILING_UV**2)

    def _name_dead_channels(self, block: Floats) -> str | None:
        high, low = block.max(axis=1), block.min(axis=1)
        kinds = {
            "NaN": ~np.isfinite(high - low),
            "railed": np.maximum(high, -low) >= self._rail,
            "flat": high == low,
        }
        named = (
            f"{kind} channel {self._names(found)}" for kind, found in kinds.items() if found.any()
        )
        return next(named, None)

    def _name_artifact(self, excess: Floats) -> str | None:
        for kind, column in zip(_KINDS, excess.T, strict=True):
            suspect = ~(column <= 1)
            if 3 * suspect.sum() >= len(column) or not column.max() <= _ALONE**2:
                return f"{kind} on {self._names(suspect)}"
        return None

    def _names(self, chosen: np.ndarray) -> str:
        return listing((self._channels[index] for index in np.flatnonzero(chosen).tolist()), most=4)


def _measures(hop: int, sfreq: float) -> tuple[Floats, Floats]:
    """Two hops times the first matrix, squared, times the second, give four numbers a channel.

    They are fast power, slow power, the newer hop's movement negated, and a bound on its largest
    square. While each is under its limit, the channel is live, calm and off the rail.
    """
    bands, powers = _band_basis(2 * hop, sfreq)
    newer = np.eye(2 * hop)[:, hop:]
    basis = np.hstack([bands, np.diff(newer), newer[:, :1]])
    summing = np.zeros((basis.shape[1], 4))
    summing[: len(powers), :2] = powers
    # No sample passes |first| + sqrt(hop * movement), and (a + b)^2 <= 1.05 a^2 + 21 b^2.
    summing[len(powers) : -1, 2:] = -1, 21 * hop
    summing[-1, 3] = 1.05
    return basis, summing


def _band_basis(samples: int, sfreq: float) -> tuple[Floats, Floats]:
    """Columns that span fast and slow activity, both blind to offset and mains.

    The second matrix sums their squares into the two powers.
    """
    time = (np.arange(samples) + 0.5) / samples
    cosines = np.cos(np.pi * np.outer(time, np.arange(samples)))
    hertz = np.arange(samples) * sfreq / (2 * samples)
    phases = 2 * np.pi * np.outer(time * samples / sfreq, _MAINS_HZ)
    ignored = np.column_stack([cosines[:, 0], np.cos(phases), np.sin(phases)])
    slow = np.column_stack([time, cosines[:, 1:][:, hertz[1:] <= _SLOW_HZ]])
    middle = cosines[:, (hertz > _SLOW_HZ) & (hertz < min(_FAST_HZ, sfreq / 5))]
    basis = np.linalg.qr(np.hstack([ignored, slow, middle]), mode="complete").Q
    first_slow = ignored.shape[1]
    first_fast = first_slow + slow.shape[1] + middle.shape[1]
    parts = [basis[:, first_fast:], basis[:, first_slow : first_slow + slow.shape[1]]]
    summing = np.repeat(np.eye(2), [part.shape[1] for part in parts], axis=0) / samples
    return np.hstack(parts), summing


class Quarantine:
    """Keeps a trouble in force until a whole window of clean hops has followed it."""

    def __init__(self, window_hops: int) -> None:
        self._window_hops = window_hops
        self._left = 0
        self._trouble: str | None = None

    def update(self, trouble: str | None) -> str | None:
        if trouble:
            self._trouble, self._left = trouble, self._window_hops
        elif self._left:
            self._left -= 1
        return self._trouble if self._left else None
