"""Is this hop of raw signal fit to act on?"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from mudrive.signal.arrays import Floats, hop_size
from mudrive.signal.bands import FAST, MAINS, SLOW, Bands, Traits, bands_for, frame_size, summarise
from mudrive.signal.contact import ContactJudge
from mudrive.signal.names import listing
from mudrive.signal.profile import SignalProfile
from mudrive.signal.scale import ScaleWatch, WrongScale

_KINDS = ("muscle artifact", "motion artifact")
_ARTIFACT_BANDS = slice(FAST, SLOW + 1)
# The decoder drops a stretch's first hop too: a Daisy's first sample is invalid.
_FIRST_FRAME = 3
_CONTACT_WORDS = {
    "loose": "lead off (mains) on",
    "copied": "copied channels",
    "off": "no EEG (off the head) on",
}


@dataclass(frozen=True)
class HealthTuning:
    """Levels are RMS, and "tuned" is by benchmarks/health.py.

    A channel is suspect when it passes both a multiple of its usual level and a floor, or passes
    the ceiling. Contact is judged on the last 1.2 s every 0.7 s, so a fault is named within 1.9 s.
    """

    times_usual: float = 5.0  # tuned
    fast_floor_uv: float = 28.0  # tuned
    slow_floor_uv: float = 150.0  # tuned; blinks stay under it
    fast_ceiling_uv: float = 150.0  # tuned
    slow_ceiling_uv: float = 600.0  # tuned
    max_growth: float = 3.0  # tuned; of today's usual level over the profile's
    mains_leak: float = 0.6  # tuned; wavering mains raises the fast floor by this share of itself
    lone_channel_times: float = 2.0  # tuned; less far past the limit, it takes a third of them
    learn_every_hops: int = 40  # guessed
    slowest_learning_rate: float = 0.3  # guessed
    max_log_step: float = 1.4  # guessed
    judged_frames: int = 11  # guessed
    judge_every_hops: int = 7  # guessed
    clean_judgements: int = 2  # guessed; so many in a row end a fault


_TUNING = HealthTuning()
_FLOOR_UV = np.array([_TUNING.fast_floor_uv, _TUNING.slow_floor_uv])
_CEILING_UV = np.array([_TUNING.fast_ceiling_uv, _TUNING.slow_ceiling_uv])


class SignalHealth:
    """Finds dead channels, artifacts and signal that is not the wearer's, hop by hop.

    It looks at raw samples, since a railed channel looks quiet once it is filtered. A frame is the
    last two hops. A model that takes the average has an `averaged` profile, which gives only the
    scale.
    """

    def __init__(
        self,
        channels: Sequence[str],
        sfreq: float,
        rail: float | None = None,
        profile: SignalProfile | None = None,
        averaged: SignalProfile | None = None,
    ) -> None:
        count, usual = len(channels), profile.traits() if profile else None
        self._channels, self._rail = channels, rail or np.inf
        bands = bands_for(frame_size(sfreq), sfreq)
        basis, self._summing = _with_liveness(bands, hop_size(sfreq))
        self._frame = np.zeros((count, frame_size(sfreq)))
        # Hops go into the two halves in turn, and the basis turns with them, which saves a copy.
        turned = np.roll(basis, hop_size(sfreq), axis=0)
        self._halves = list(zip(np.split(self._frame, 2, axis=1), (turned, basis), strict=True))
        coefficients = np.zeros((_TUNING.judged_frames, count, basis.shape[1]))
        measures = np.zeros((_TUNING.judged_frames, count, self._summing.shape[1]))
        self._slots = list(zip(coefficients, measures, strict=True))
        self._history = coefficients[:, :, bands.middle], measures[:, :, :-2]
        self._limits = np.full(measures.shape[1:], np.inf)
        self._limits[:, -2:] = 0, self._rail**2
        self._all_under = np.ones(self._limits.shape, dtype=bool).tobytes()
        self._judge = ContactJudge(count, usual)
        sized = profile or averaged
        self._scale_watch = ScaleWatch(sized.traits()) if sized else None
        self._to_average = None if profile else (coefficients[:, :, : len(bands.summing)], bands)

        self._fault: str | None = None
        self._clean_judgements = self._age = self._times_learnt = self._learn_from = 0
        self._highest = np.tile(2 * np.log(_CEILING_UV / _TUNING.times_usual), (count, 1))
        if usual:
            allowed = usual.log_power[:, _ARTIFACT_BANDS] + 2 * np.log(_TUNING.max_growth)
            self._highest = np.minimum(self._highest, allowed)
        self._set_usual(self._highest, usual.log_power[:, MAINS] if usual else -np.inf)

    def restart(self) -> None:
        """Declare a gap, so that the step across it is not taken for motion."""
        self._age = self._learn_from = 0

    @np.errstate(all="ignore")
    def check(self, block: Floats) -> str | None:
        """The trouble with this hop, or None. An ordinary hop costs two products."""
        half, basis = self._halves[self._age % 2]
        half[:] = block
        coefficients, measures = self._slots[self._age % _TUNING.judged_frames]
        self._frame.dot(basis, coefficients)
        (coefficients * coefficients).dot(self._summing, measures)
        ordinary = (measures < self._limits).tobytes() == self._all_under
        if not ordinary and (dead := self._name_dead_channels(block)):
            self.restart()
            return dead
        self._age += 1
        frames = self._age - _FIRST_FRAME + 1
        artifact = None if ordinary or frames < 1 else self._name_artifact(measures)
        if artifact:
            self._learn_from = frames + _TUNING.judged_frames
        since_full = frames - _TUNING.judged_frames
        if since_full >= 0 and since_full % _TUNING.judge_every_hops == 0:
            self._review(frames)
        return self._fault or artifact

    def _review(self, frames: int) -> None:
        """Judge the contact, and learn the usual levels only from signal with no trouble in it."""
        traits = summarise(*self._history)
        scale = self._judge_scale(traits)
        # Contact is judged as if the scale were right, since hum and noise would be named for it.
        undone = traits.log_power - 2 * np.log(scale.factor) if scale else traits.log_power
        faults = self._judge.faults(Traits(undone, traits.correlation))
        if faults:
            state, channels = next(iter(faults.items()))
            self._fault = f"{_CONTACT_WORDS[state]} {self._names(channels)}"
            self._clean_judgements = 0
        elif scale:
            self._fault, self._clean_judgements = (
                f"{scale.words}: check --unit, --gain or --scale",
                0,
            )
        elif self._fault:
            self._clean_judgements += 1
            if self._clean_judgements == _TUNING.clean_judgements:
                self._fault = None
        elif frames >= self._learn_from:
            self._times_learnt += 1
            pause = min(_TUNING.judged_frames * self._times_learnt, _TUNING.learn_every_hops)
            self._learn_from = frames + pause
            step = traits.log_power[:, _ARTIFACT_BANDS] - self._usual
            rate = max(1 / self._times_learnt, _TUNING.slowest_learning_rate)
            learnt = self._usual + rate * np.minimum(step, _TUNING.max_log_step)
            self._set_usual(learnt, traits.log_power[:, MAINS])

    def _judge_scale(self, traits: Traits) -> WrongScale | None:
        if not self._scale_watch:
            return None
        if self._to_average:
            raw, bands = self._to_average
            centred = raw - raw.mean(axis=1, keepdims=True)
            traits = summarise(centred[:, :, bands.middle], centred**2 @ bands.summing)
        return self._scale_watch.judge(traits)

    def _set_usual(self, log_power: Floats, log_mains: Floats | float) -> None:
        self._usual = np.minimum(log_power, self._highest)
        limits = np.exp(self._usual) * _TUNING.times_usual**2
        self._limits[:, _ARTIFACT_BANDS] = np.maximum(limits, _FLOOR_UV**2)
        leak = np.minimum(_TUNING.mains_leak**2 * np.exp(log_mains), _TUNING.fast_ceiling_uv**2)
        self._limits[:, FAST] = np.maximum(self._limits[:, FAST], leak)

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

    def _name_artifact(self, measures: Floats) -> str | None:
        excess = measures[:, _ARTIFACT_BANDS] / self._limits[:, _ARTIFACT_BANDS]
        for kind, column in zip(_KINDS, excess.T, strict=True):
            suspect = ~(column <= 1)
            if (
                3 * suspect.sum() >= len(column)
                or not column.max() <= _TUNING.lone_channel_times**2
            ):
                return f"{kind} on {self._names(suspect)}"
        return None

    def _names(self, chosen: np.ndarray) -> str:
        return listing((self._channels[index] for index in np.flatnonzero(chosen).tolist()), most=4)


def _with_liveness(bands: Bands, hop: int) -> tuple[Floats, Floats]:
    """The bands' two matrices, widened to give two more measures of each channel.

    They are the newer hop's movement negated, and a bound on the largest square. While each is
    under its limit, the channel is live and off the rail.
    """
    steps = np.diff(np.eye(2 * hop)[:, [hop, hop + hop // 3, hop + 2 * hop // 3, -1]])
    basis = np.column_stack([bands.basis, steps, np.full(2 * hop, 0.5 / hop)])
    summing = np.pad(bands.summing, ((0, 4), (0, 2)))
    summing[-4:-1, -2] = -1
    # No sample passes |mean| + |all other coefficients|, and (a + b)^2 <= 1.05 a^2 + 21 b^2.
    summing[:-4, -1], summing[-1, -1] = 21, 1.05
    return basis, summing


_Trouble = TypeVar("_Trouble", bound=str)


class Quarantine:
    """Keeps a trouble in force until a whole window of clean hops has followed it."""

    def __init__(self, window_hops: int) -> None:
        self._window_hops = window_hops
        self._left = 0
        self._trouble: Any = None

    def update(self, trouble: _Trouble | None) -> _Trouble | None:
        if trouble:
            self._trouble, self._left = trouble, self._window_hops
        elif self._left:
            self._left -= 1
        return self._trouble if self._left else None
