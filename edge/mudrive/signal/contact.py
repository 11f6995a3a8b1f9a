"""Is this the wearer's signal at all? The one judgement behind `run`, `doctor` and `record`.

Real EEG is anything from 1 to 30 uV, so its size alone says little. What tells it from an
amplifier's noise is that it falls with frequency, and that the channels share much of it.
"""

import numpy as np

from mudrive.signal.arrays import Floats
from mudrive.signal.bands import FAST, HIGH, LOW, MAINS, MIDDLE, Traits

# The squared correlation of two unrelated channels over a second is this by chance, and its mean
# over n pairs has a standard deviation of 1.4 times as much, over sqrt(n).
_CHANCE = 0.024
_ALONE = 4 * _CHANCE
# A spectrum is flat when power is under so many times as dense at 2-14 Hz as at 24-44 Hz.
_FLAT, _SLOPING = np.log(2.0), np.log(3.0)
_NOISE_UV = 8.0
# A faint channel has so much of its amplitude in training or, with no profile, of the others'.
_FAINT, _FAINTER_THAN_OTHERS = 2 * np.log(1 / 4), 2 * np.log(1 / 7)
_LOOSE_UV, _LOOSE_TIMES = 500.0, 4.0
# Two channels are copies when what they do not share is this much less than it was in training.
_COPY_TIMES = 40.0
_GENERIC_UNSHARED, _ALL_ALIKE = 0.015, 0.99


class ContactJudge:
    """Compares a second or more of signal with the wearer's profile, or with anyone's EEG."""

    def __init__(self, n_channels: int, usual: Traits | None = None) -> None:
        self._usual = usual
        self._mean_of_others = np.full(n_channels, 1 / max(n_channels - 1, 1))
        pairs = max(n_channels * (n_channels - 1) / 2, 1)
        self._unrelated = _CHANCE * (1.3 + 4 / np.sqrt(pairs))
        unshared = 1 - usual.correlation**2 if usual else np.full(1, _GENERIC_UNSHARED)
        self._copy_limit = 1 + 1e-9 - unshared / _COPY_TIMES + np.eye(n_channels)
        self._loose_limit = np.full(n_channels, 2 * np.log(_LOOSE_UV))
        self._faint_limit = np.full(n_channels, -np.inf)
        if usual:
            hum = usual.log_power[:, MAINS] + 2 * np.log(_LOOSE_TIMES)
            self._loose_limit = np.maximum(self._loose_limit, hum)
            self._faint_limit = usual.log_power[:, LOW] + _FAINT

    def faults(self, traits: Traits) -> dict[str, np.ndarray]:
        """For each kind of fault that is present, the channels that have it."""
        shared = traits.correlation**2
        relation = self._relation(shared)
        if self._is_plainly_eeg(traits.log_power, shared, relation):
            return {}
        found = {
            "loose": self._loose(traits.log_power[:, MAINS]),
            "copied": self._copied(shared),
            "off": self._off(traits.log_power, relation),
        }
        return {state: channels for state, channels in found.items() if channels.any()}

    def _relation(self, shared: Floats) -> Floats:
        """Each channel's mean squared correlation with the others."""
        return shared.dot(self._mean_of_others) - self._mean_of_others

    def _is_plainly_eeg(self, log_power: Floats, shared: Floats, relation: Floats) -> bool:
        """A short cut for the usual case: each rule below needs one of these to be false."""
        related = relation.tolist()
        return (
            min(related) > max(_ALONE, self._unrelated)
            and max(related) < _ALL_ALIKE
            and not np.count_nonzero(shared > self._copy_limit)
            and not np.count_nonzero(log_power[:, MAINS] > self._loose_limit)
            and not np.count_nonzero(log_power[:, LOW] < self._faint_limit)
        )

    def _loose(self, hum: Floats) -> np.ndarray:
        """Some amplifiers give sound EEG under millivolts of mains, but then on every channel."""
        if self._usual:
            return hum > self._loose_limit
        return hum > np.maximum(self._loose_limit, hum.min() + 2 * np.log(_LOOSE_TIMES))

    def _copied(self, shared: Floats) -> np.ndarray:
        all_alike = not self._usual and len(shared) > 2 and shared.min() > _ALL_ALIKE
        return np.logical_or((shared > self._copy_limit).any(axis=1), all_alike)

    def _off(self, log_power: Floats, relation: Floats) -> np.ndarray:
        """The whole cap if its channels share nothing; else each one that is faint and flat.

        Muscle also makes a channel flat and unrelated, but takes nothing from the low band.
        """
        low, slope = log_power[:, LOW], log_power[:, LOW] - log_power[:, HIGH]
        cap_flat = slope.mean() < _FLAT
        if self._usual:
            was_sloping = self._usual.log_power[:, LOW] - self._usual.log_power[:, HIGH] > _SLOPING
            was_related = self._relation(self._usual.correlation**2).mean() > 2 * self._unrelated
            should_relate = was_related or (cap_flat and was_sloping.mean() >= 0.5)
            faint = was_sloping & (low < self._faint_limit)
        else:
            # A few bipolar channels can be unrelated on a head, but they are not flat as well.
            weak = np.exp(log_power[:, [MIDDLE, FAST]]).sum(axis=1) < _NOISE_UV**2
            should_relate = weak.mean() >= 0.5 and (cap_flat or len(low) > 4)
            faint = (relation < _ALONE) & (low < np.median(low) + _FAINTER_THAN_OTHERS)
        cap_off = should_relate and relation.mean() < self._unrelated
        return cap_off | (faint & (slope < _FLAT))
