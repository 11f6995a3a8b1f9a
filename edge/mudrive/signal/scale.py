"""Is the whole signal N times its size in training, as a wrong unit or gain makes it?

Muscle raises the high band, motion the low one, and a poor electrode only its own channel. A wrong
scale moves every band of every channel.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mudrive.signal.arrays import Floats, median
from mudrive.signal.bands import (
    HIGH,
    LOW,
    MIDDLE,
    Traits,
    cut_frames,
    frame_size,
    live_channels,
    traits_of,
)
from mudrive.signal.profile import SignalProfile


@dataclass(frozen=True)
class ScaleTuning:
    """Each is a factor of size, up or down. benchmarks/scale.py tries them on real runs."""

    stopping: float = 5.0  # guessed
    worth_naming: float = 3.0  # guessed; over a whole recording
    channel_slack: float = 1.5  # guessed; one channel may fall short of the limit by this
    cause_slack: float = 1.7  # guessed; how near a known mistake the factor must be
    judgements: int = 5  # guessed; so many in a row, about 3 s, make a scale wrong


TUNING = ScaleTuning()
_COUNTS_A_MICROVOLT = 44.74  # derived; a Cyton at its usual gain of 24
_KNOWN_MISTAKES = {
    _COUNTS_A_MICROVOLT: "a Cyton's counts taken for microvolts, or the reverse",
    24.0: "a Cyton's gain of 1 taken for 24, or the reverse",
    1e3: "a unit that is wrong by 1000, such as millivolts for microvolts",
    1e6: "volts taken for microvolts, or the reverse",
}


class WrongScale(NamedTuple):
    """`factor` is the signal's size over its size in training."""

    factor: float

    @property
    def stops(self) -> bool:
        return self._times >= TUNING.stopping

    @property
    def words(self) -> str:
        times = f"{self._times:.0f}" if self._times < 100 else f"{float(f'{self._times:.2g}'):.0f}"
        size = f"{times} times" if self.factor > 1 else f"1/{times} of"
        return f"every channel is {size} its size in training"

    @property
    def remedy(self) -> str:
        nearest = min(_KNOWN_MISTAKES, key=lambda times: abs(np.log(times / self._times)))
        cause, undo = "another gain, or a file that was normalised", 1 / self.factor
        if abs(np.log(nearest / self._times)) < np.log(TUNING.cause_slack):
            cause, undo = _KNOWN_MISTAKES[nearest], 1 / nearest if self.factor > 1 else nearest
        return (
            f"The likely cause is the units or the gain: {cause}. If this signal is the wrong one, "
            f"correct --unit or --gain, or give --scale {undo:.4g}. If the training files were, "
            f"train again with --scale {1 / undo:.4g}."
        )

    @property
    def _times(self) -> float:
        return max(self.factor, 1 / self.factor)


def wrong_scale(traits: Traits, usual: Traits, least: float) -> WrongScale | None:
    """None unless every band and every channel has grown, or shrunk, by `least` or more."""
    growth = (traits.log_power - usual.log_power) / 2
    channels, limit = growth[:, MIDDLE].tolist(), np.log(least / TUNING.channel_slack)
    if not (min(channels) > limit or max(channels) < -limit):
        return None
    bands = median(growth[:, [MIDDLE, LOW, HIGH]])
    is_even = (bands * np.sign(channels[0]) >= np.log(least)).all()
    return WrongScale(float(np.exp(bands[0]))) if is_even else None


def recording_scale(
    stretches: Iterable[Floats], sfreq: float, profile: SignalProfile | None, averaged: bool = False
) -> WrongScale | None:
    """Over some seconds or more of raw signal. `averaged` says that the profile's signal was."""
    frames = cut_frames(stretches, frame_size(sfreq))
    frames = frames[live_channels(frames).all(axis=1)]
    if profile is None or not len(frames):
        return None
    if averaged:
        frames = frames - frames.mean(axis=1, keepdims=True)
    return wrong_scale(traits_of(frames, sfreq), profile.traits(), TUNING.worth_naming)


class ScaleWatch:
    """Judges a live signal's scale, again and again.

    A jolt can move every band, so a signal must stay too large for some seconds. Until then it is
    an artifact. Nothing else stops one that is too small, so from the start that counts at once.
    """

    def __init__(self, usual: Traits) -> None:
        self._usual = usual
        self._was_right = False
        self._factors: list[float] = []
        self._found: WrongScale | None = None

    def judge(self, traits: Traits) -> WrongScale | None:
        """The factor is soon settled, so that the reason for a stop holds still."""
        # Once found, it must come well back, or a factor near the limit would come and go.
        found = wrong_scale(
            traits, self._usual, TUNING.worth_naming if self._found else TUNING.stopping
        )
        if found is None:
            self._was_right, self._factors, self._found = True, [], None
        elif len(self._factors) < TUNING.judgements:
            self._factors.append(found.factor)
            at_once = found.factor < 1 and not (self._was_right or self._found)
            if at_once or len(self._factors) == TUNING.judgements:
                self._found = WrongScale(float(median(self._factors)))
        return self._found
