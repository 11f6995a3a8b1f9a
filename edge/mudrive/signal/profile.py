"""What the wearer's signal was like in training, as a model stores it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from mudrive.signal.arrays import Floats
from mudrive.signal.bands import Traits, cut_frames, frame_size, live_channels, traits_of

_BANDS = ("fast", "slow", "middle", "mains", "low", "high")
_MIN_FRAMES = 50  # guessed


@dataclass(frozen=True)
class SignalProfile:
    """Each channel's usual RMS in microvolts, in the bands that `bands.py` defines.

    `correlation` (channels, channels) says how the channels relate from 5 to 25 Hz.
    """

    fast: list[float]
    slow: list[float]
    middle: list[float]
    mains: list[float]
    low: list[float]
    high: list[float]
    correlation: list[list[float]]

    def traits(self) -> Traits:
        levels = np.array([getattr(self, band) for band in _BANDS], dtype=float)
        return Traits(2 * np.log(levels.T), np.array(self.correlation, dtype=float))

    def fits(self, n_channels: int) -> bool:
        """Whether this is an undamaged profile of so many channels."""
        try:
            with np.errstate(all="ignore"):
                log_power, correlation = self.traits()
        except (ValueError, TypeError):
            return False
        return (
            log_power.shape == (n_channels, len(_BANDS))
            and correlation.shape == (n_channels, n_channels)
            and bool(np.isfinite(log_power).all() and (np.abs(correlation) <= 1).all())
        )


def learn_profile(
    stretches: Iterable[Floats], sfreq: float, fewest_frames: int = _MIN_FRAMES
) -> SignalProfile | None:
    """From raw microvolts (channels, samples); None with under 10 s of live signal."""
    frames = cut_frames(stretches, frame_size(sfreq))
    frames = frames[live_channels(frames).all(axis=1)]
    if len(frames) < fewest_frames:
        return None
    log_power, correlation = traits_of(frames, sfreq)
    levels = {
        band: [float(f"{level:.4g}") for level in column]
        for band, column in zip(_BANDS, np.exp(log_power.T / 2), strict=True)
    }
    return SignalProfile(**levels, correlation=correlation.round(6).tolist())
