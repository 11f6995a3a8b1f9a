"""Splits short frames of raw signal into the bands that every signal check works from."""

from collections.abc import Iterable
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from mudrive.signal.arrays import Floats, Ints, hop_size

# The columns of a table of powers, in uV^2. FAST (above 25 Hz) holds muscle, SLOW (to 5 Hz) motion
# and MIDDLE the rhythms. LOW (2-14 Hz) and HIGH (24-44 Hz) are per coefficient, so that white
# noise has as much of one as of the other. Only MAINS holds any 50 or 60 Hz.
FAST, SLOW, MIDDLE, MAINS, LOW, HIGH = range(6)

_MAINS_HZ = (50.0, 60.0)
_SLOW_HZ = 5.0  # guessed
_FAST_HZ = 25.0  # guessed
_LOW_HZ = (2.0, 14.0)  # guessed
_HIGH_HZ = (24.0, 44.0)  # guessed
_MAX_FRAMES = 4000
_TINY_POWER = 1e-12
_ones = lru_cache(8)(np.ones)


class Bands(NamedTuple):
    """`frame @ basis` gives coefficients, and `coefficients**2 @ summing` the table of powers."""

    basis: Floats
    summing: Floats
    middle: slice


class Traits(NamedTuple):
    """What some frames are like.

    `log_power` (channels, bands) is the mean over frames of the natural logarithm of power.
    `correlation` (channels, channels) is that of the middle band.
    """

    log_power: Floats
    correlation: Floats

    def pick(self, rows: Ints) -> "Traits":
        return Traits(self.log_power[rows], self.correlation[np.ix_(rows, rows)])


@cache
def bands_for(samples: int, sfreq: float) -> Bands:
    """Cosines in rising order, each made orthogonal to the offset, the mains and those before."""
    time = (np.arange(samples) + 0.5) / samples
    cosines = np.cos(np.pi * np.outer(time, np.arange(samples)))
    phases = 2 * np.pi * np.outer(time * samples / sfreq, _MAINS_HZ)
    hum = np.hstack([np.cos(phases), np.sin(phases)])
    basis = np.linalg.qr(np.column_stack([cosines[:, 0], hum, time, cosines[:, 1:]])).Q[:, 1:]
    # The mains' columns come first, and count as negative frequencies. The slope counts as 0 Hz.
    hertz = (np.arange(samples - 1) - hum.shape[1]) * sfreq / (2 * samples)
    fast_hz = min(_FAST_HZ, sfreq / 5)
    summing = np.zeros((samples - 1, 6))
    summing[:, FAST] = hertz >= fast_hz
    summing[:, SLOW] = (hertz >= 0) & (hertz <= _SLOW_HZ)
    summing[:, MIDDLE] = (hertz > _SLOW_HZ) & (hertz < fast_hz)
    summing[:, MAINS] = hertz < 0
    for band, (low, high) in ((LOW, _LOW_HZ), (HIGH, _HIGH_HZ)):
        inside = (hertz >= low) & (hertz < high)
        summing[:, band] = inside / max(inside.sum(), 1)
    first = int(summing[:, MIDDLE].argmax())
    return Bands(basis, summing / samples, slice(first, first + int(summing[:, MIDDLE].sum())))


def frame_size(sfreq: float) -> int:
    return 2 * hop_size(sfreq)


def cut_frames(stretches: Iterable[Floats], size: int) -> Floats:
    """(frames, channels, size), spread evenly over the stretches if these are long."""
    stretches = list(stretches)
    step = 1 + sum(each.shape[1] for each in stretches) // (size * _MAX_FRAMES)
    cut = [
        each[:, each.shape[1] % size :].reshape(len(each), each.shape[1] // size, size)[:, ::step]
        for each in stretches
    ]
    return np.concatenate(cut, axis=1).transpose(1, 0, 2)


def live_channels(frames: Floats) -> np.ndarray:
    """(frames, channels): True where a channel is finite and not flat."""
    with np.errstate(invalid="ignore"):
        swing = np.ptp(frames, axis=2)
    return np.isfinite(swing) & (swing > 0)


def summarise(middle: Floats, power: Floats) -> Traits:
    """From coefficients (frames, channels, n) and powers (frames, channels, bands).

    Every frame weighs the same however loud it is, so that an artifact cannot speak for the rest.
    """
    frames, channels = middle.shape[:2]
    power = power + _TINY_POWER
    # Products with ones stand in for sums, which take numpy several times as long.
    weights = power[:, :, MIDDLE].dot(_ones(channels)) ** -0.5
    rows = np.multiply(middle.transpose(1, 0, 2), weights[:, None], order="C").reshape(channels, -1)
    products = rows.dot(rows.T)
    scale = (products.diagonal() + _TINY_POWER) ** -0.5
    log_power = _ones(frames).dot(np.log(power).reshape(frames, -1)) / frames
    return Traits(log_power.reshape(channels, -1), products * scale[:, None].dot(scale[None]))


def traits_of(frames: Floats, sfreq: float) -> Traits:
    """From finite raw frames (frames, channels, samples)."""
    bands = bands_for(frames.shape[2], sfreq)
    coefficients = frames @ bands.basis
    return summarise(coefficients[:, :, bands.middle], coefficients**2 @ bands.summing)
