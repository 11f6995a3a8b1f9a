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
_QUITE_FLAT, _FLAT, _SLOPING = np.log([1.5, 2.0, 3.0]).tolist()
_NOISE_UV = 8.0
# With so many channels, a head makes some pairs far more alike than others. These are the most
# that the pairs' correlations and the channels' powers spread by chance, as standard deviations.
_MANY, _EVEN_CORRELATION, _EVEN_LOG_POWER = 5, 0.15, 0.35
_REFERENCE_CORRELATION = 0.6
# A faint channel has so much of its amplitude in training or, with no profile, of the others'.
_FAINT, _FAINTER_THAN_OTHERS = 2 * np.log(1 / 4), 2 * np.log(1 / 7)
_LOUD = 2 * np.log(2.0)
_LOOSE_UV, _LOOSE_TIMES = 500.0, 4.0
# Two channels are copies when what they do not share is this much less than it was in training.
_COPY_TIMES = 40.0
_GENERIC_UNSHARED, _ALL_ALIKE = 0.015, 0.99


class ContactJudge:
    """Compares a second or more of signal with the wearer's profile, or with anyone's EEG."""

    def __init__(self, n_channels: int, usual: Traits | None = None) -> None:
        self._usual = usual
        self._mean_of_others = np.full(n_channels, 1 / max(n_channels - 1, 1))
        self._related = max(_ALONE, _most_by_chance(n_channels))
        unshared = 1 - usual.correlation**2 if usual else np.full(1, _GENERIC_UNSHARED)
        self._copy_limit = 1 + 1e-9 - unshared / _COPY_TIMES + np.eye(n_channels)
        self._loose_limit = np.full(n_channels, 2 * np.log(_LOOSE_UV))
        self._faint_limit = np.full(n_channels, -np.inf)
        # The mean slope as one product, where a cap is large enough to be found featureless.
        self._slope_weights = np.zeros((n_channels, 6))
        self._slope_weights[:, [LOW, HIGH]] = 1 / n_channels, -1 / n_channels
        self._may_be_featureless = n_channels >= _MANY and (not usual or _is_sloping(usual))
        if usual:
            hum = usual.log_power[:, MAINS] + 2 * np.log(_LOOSE_TIMES)
            self._loose_limit = np.maximum(self._loose_limit, hum)
            self._faint_limit = usual.log_power[:, LOW] + _FAINT

    def faults(self, traits: Traits) -> dict[str, np.ndarray]:
        """For each kind of fault that is present, the channels that have it."""
        shared = traits.correlation**2
        # Each channel's mean squared correlation with the others.
        relation = shared.dot(self._mean_of_others) - self._mean_of_others
        if self._is_plainly_eeg(traits.log_power, shared, relation):
            return {}
        found = {
            "loose": self._loose(traits.log_power[:, MAINS]),
            "copied": self._copied(shared),
            "off": self._off(traits, relation),
        }
        return {state: channels for state, channels in found.items() if channels.any()}

    def _is_plainly_eeg(self, log_power: Floats, shared: Floats, relation: Floats) -> bool:
        """A short cut for the usual case: each rule below needs one of these to be false."""
        related = relation.tolist()
        return (
            min(related) > self._related
            and max(related) < _ALL_ALIKE
            and not (self._may_be_featureless and np.vdot(log_power, self._slope_weights) < _FLAT)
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

    def _off(self, traits: Traits, relation: Floats) -> np.ndarray:
        """Every channel if the cap is off; else each one that is both faint and flat.

        Muscle also makes a channel flat and unrelated, but takes nothing from the low band.
        """
        low = traits.log_power[:, LOW]
        if self._usual:
            cap_off = _cap_has_come_off(traits, self._usual)
            faint = (_slope(self._usual) > _SLOPING) & (low < self._faint_limit)
        else:
            cap_off = _cap_is_off(traits)
            faint = (relation < _ALONE) & (low < np.median(low) + _FAINTER_THAN_OTHERS)
        cap_off = cap_off or (self._may_be_featureless and _is_featureless(traits))
        return cap_off | (faint & (_slope(traits) < _FLAT))


def _cap_is_off(traits: Traits) -> bool:
    """A few bipolar channels can be unrelated on a head, but they are not flat as well."""
    should_relate = len(traits.log_power) >= _MANY or _is_white(traits)
    return should_relate and _is_weak(traits) and _relatedness(traits) < 1


def _is_featureless(traits: Traits) -> bool:
    """Noise that comes through the reference is shared, but by near and far channels alike.

    It is at most about half of each channel's. Faint EEG that looks as even shares far more.
    """
    return bool(
        _slope(traits).mean() < _QUITE_FLAT
        and _pairs(traits).mean() < _REFERENCE_CORRELATION
        and _is_weak(traits)
        and _pairs(traits).std() < _EVEN_CORRELATION
        and traits.log_power[:, MIDDLE].std() < _EVEN_LOG_POWER
    )


def _cap_has_come_off(traits: Traits, usual: Traits) -> bool:
    """A channel that has grown far louder than the others is noisy, and says nothing of the cap."""
    growth = traits.log_power[:, MIDDLE] - usual.log_power[:, MIDDLE]
    calm = np.flatnonzero(growth < max(np.median(growth), 0) + _LOUD)
    traits, usual = traits.pick(calm), usual.pick(calm)
    gone_flat = _is_white(traits) and _is_sloping(usual)
    return bool((gone_flat or _relatedness(usual) > 2) and _relatedness(traits) < 1)


def _slope(traits: Traits) -> Floats:
    return traits.log_power[:, LOW] - traits.log_power[:, HIGH]


def _is_white(traits: Traits) -> bool:
    return bool(_slope(traits).mean() < _FLAT)


def _is_sloping(traits: Traits) -> bool:
    return bool(_slope(traits).mean() > _SLOPING)


def _is_weak(traits: Traits) -> bool:
    power = np.exp(traits.log_power[:, [MIDDLE, FAST]]).sum(axis=1)
    return bool(np.median(power) < _NOISE_UV**2)


def _pairs(traits: Traits) -> Floats:
    return traits.correlation[np.triu_indices(len(traits.correlation), 1)]


def _relatedness(traits: Traits) -> float:
    """The mean squared correlation of all pairs, as a multiple of the most that chance gives."""
    shared, count = _pairs(traits) ** 2, len(traits.correlation)
    return float(shared.sum() / max(len(shared), 1) / _most_by_chance(count))


def _most_by_chance(n_channels: int) -> float:
    pairs = max(n_channels * (n_channels - 1) / 2, 1)
    return _CHANCE * (1.3 + 4 / pairs**0.5)
