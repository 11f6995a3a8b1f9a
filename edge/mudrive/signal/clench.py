"""The wearer's own stop: a clenched jaw fills most channels with fast activity, and keeps it up.

A blink has little above 25 Hz, and the step left by a lost packet is over within a hop or two.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mudrive.signal.arrays import Floats, hop_size
from mudrive.signal.bands import FAST, bands_for

_SILENT_POWER = 1e-6
_MARKER = "check:clench"  # recording/markers.py, a layer above, says how spans are marked


@dataclass(frozen=True)
class ClenchTuning:
    """What holds for every wearer. "Tuned" is by benchmarks/clench.py, here and in `ClenchRule`."""

    held_hops: int = 3  # derived: they are over the threshold at most 0.4 s after the onset
    died_away: float = 1 / 400  # tuned; a filter's ringing after a step falls to this much power
    min_times: float = 3.0  # tuned; the lowest threshold that a calibration may set
    settling_hops: int = 5  # guessed
    slowest_step: float = 0.02  # guessed
    release_hops: int = 10  # guessed; after a clench, before the jaw counts as relaxed
    margin: float = 1.3  # guessed; a usable clench is this many times the threshold
    floor_share: float = 0.7  # guessed; of the calibration's threshold, for a quieter day
    least_times: float = 2.0  # derived; noise alone seldom holds twice its level for three hops
    uncalibrated_uv: float = 45.0  # guessed; a modest clench, where none was recorded
    blind_hops: int = 5  # derived; a clench is to stop the device within half a second


_TUNING = ClenchTuning()


@dataclass(frozen=True)
class ClenchRule:
    """A clench is `times` the wearer's relaxed level, and at least `floor_uv` microvolts RMS.

    A calibration also notes how strong the clenches were, in the same multiples, and whether they
    stood out enough to be used. If not, it keeps the default threshold.
    """

    times: float = 6.0  # tuned
    floor_uv: float = 15.0  # tuned
    clench_times: float | None = None
    usable: bool = True

    def __post_init__(self) -> None:
        if not (1 < self.times < math.inf and 0 <= self.floor_uv < math.inf):
            raise ValueError("bad clench threshold")

    @property
    def clench_uv(self) -> float | None:
        """How strong the wearer's weaker clenches were, if they were of use."""
        if not (self.usable and self.clench_times and self.floor_uv):
            return None
        return self.clench_times * self.floor_uv / (_TUNING.floor_share * self.times)

    @property
    def summary(self) -> str:
        stops = f"A jaw clench stops the device at {self.times:.1f} times the relaxed level."
        if self.clench_times is None:
            return f"{stops} It was not calibrated for this wearer, so try it before driving."
        if self.usable:
            return f"{stops} The wearer's clenches reached {self.clench_times:.1f} times."
        return (
            f"The wearer's clenches reached only {self.clench_times:.1f} times the relaxed level, "
            "too little to tell them from rest. Do not rely on a clench to stop: use a switch, or "
            "mend noisy electrodes and record firmer clenches."
        )


class ClenchDetector:
    """The threshold follows the relaxed level up only as far as a clench would still pass it.

    `is_masked` says that there is too much noise for that, and `is_blind` that no hop has been
    whole for as long as a clench takes to be seen.
    """

    def __init__(
        self, channels: Sequence[str], sfreq: float, rule: ClenchRule | None = None
    ) -> None:
        rule = rule or ClenchRule()
        self._muscle = MuscleMeter(len(channels), sfreq)
        self._times, self._floor = rule.times**2, rule.floor_uv**2
        self._is_calibrated = rule.clench_uv is not None
        self._cap = ((rule.clench_uv or _TUNING.uncalibrated_uv) / _TUNING.margin) ** 2
        self._least = (_TUNING.least_times if self._is_calibrated else _TUNING.min_times) ** 2
        self._relaxed = self._first = 0.0
        self._hops_learnt = self._held = self._skipped = 0
        self._is_spliced = self.is_masked = False

    @property
    def is_blind(self) -> bool:
        return self._skipped >= _TUNING.blind_hops

    def splice(self) -> None:
        """Declare lost samples. The step in the next hop is no muscle, so it is passed over."""
        self._is_spliced = True

    def check(self, block: Floats) -> bool:
        """Whether the jaw is clenched, given the next hop of raw signal (channels, samples)."""
        self._skipped, self._is_spliced = self._skipped + 1 if self._is_spliced else 0, False
        if self._skipped:
            return self._held >= _TUNING.held_hops
        power, least = self._muscle.power(block), self._least * self._relaxed
        settled = self._hops_learnt >= _TUNING.settling_hops
        self.is_masked = settled and self._is_calibrated and least > self._cap
        if settled and power > max(self._floor, least, min(self._times * self._relaxed, self._cap)):
            ringing = self._held < _TUNING.held_hops and power < _TUNING.died_away * self._first
            if self._held == 0 or ringing:
                self._held, self._first = 0, power
            self._held += 1
        else:
            self._held = 0
            if power > _SILENT_POWER:
                self._learn(power)
        return self._held >= _TUNING.held_hops

    def _learn(self, power: float) -> None:
        """Follow the median by steps that shrink to 2% a hop, so that no burst can drag it."""
        self._hops_learnt += 1
        if self._hops_learnt <= 2:  # the first hop may hold a board's invalid first sample
            self._relaxed = power
        step = 1 + max(3 / self._hops_learnt, _TUNING.slowest_step)
        self._relaxed *= step if power > self._relaxed else 1 / step


class MuscleMeter:
    """The power above 25 Hz in one hop, without the mains, that most channels reach."""

    def __init__(self, n_channels: int, sfreq: float) -> None:
        hop = hop_size(sfreq)
        bands = bands_for(hop, sfreq)
        self._basis = np.ascontiguousarray(bands.basis[:, bands.summing[:, FAST] > 0])
        self._summing = np.full(self._basis.shape[1], 1 / hop)
        self._middle = (n_channels - 1) // 2

    @np.errstate(all="ignore")
    def power(self, block: Floats) -> float:
        """In uV^2; zero if any channel is not finite."""
        fast = block.dot(self._basis)
        powers = (fast * fast).dot(self._summing).tolist()
        return sorted(powers)[self._middle] if math.isfinite(sum(powers)) else 0.0


def calibrate_clench(
    stretches: Iterable[tuple[Floats, Sequence[Sequence[Any]]]], sfreq: float
) -> ClenchRule | None:
    """From raw signal and its markers as (sample, code, ...); None if no clench was asked for.

    The threshold goes midway, as a ratio, between the weaker clenches and the most that the
    wearer's other signal, blinks included, commonly holds for as long.
    """
    hop = hop_size(sfreq)
    peaks, relaxed, held_otherwise = [], [], []
    for signal, markers in stretches:
        meter, starts = MuscleMeter(len(signal), sfreq), range(0, signal.shape[1] - hop + 1, hop)
        if len(starts) < _TUNING.held_hops:
            continue
        levels = np.sqrt([meter.power(signal[:, at : at + hop]) for at in starts])
        held = sliding_window_view(levels, _TUNING.held_hops).min(axis=1)
        other = held**2 > _SILENT_POWER
        for start, stop in _clench_spans(markers, signal.shape[1]):
            if len(inside := held[start // hop : stop // hop]):
                peaks.append(inside.max())
            other[start // hop : stop // hop + _TUNING.release_hops] = False
        relaxed += levels[: len(held)][other].tolist()
        held_otherwise += held[other].tolist()
    if not peaks or not relaxed:
        return None
    level = float(np.median(relaxed))
    weak = float(np.percentile(peaks, 25)) / level
    ordinary = float(np.percentile(held_otherwise, 98)) / level
    times = max(math.sqrt(weak * ordinary), _TUNING.min_times)
    if weak < _TUNING.margin * times:
        return ClenchRule(clench_times=round(weak, 1), usable=False)
    # The floor holds on a quieter day, when the same small movements are a larger multiple.
    return ClenchRule(
        round(times, 1), round(_TUNING.floor_share * times * level, 1), round(weak, 1)
    )


def _clench_spans(markers: Sequence[Sequence[Any]], length: int) -> list[tuple[int, int]]:
    samples = [marker[0] for marker in markers]
    return [
        (start, min((at for at in samples if at > start), default=length))
        for start, code, *_ in markers
        if code == _MARKER
    ]
