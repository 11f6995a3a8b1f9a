"""Is this the wearer's signal at all? The one judgement behind `run`, `doctor` and `record`.

Real EEG is anything from 1 to 30 uV, so its size alone says little. What tells it from an
amplifier's noise is that it falls with frequency, and that the channels share much of it.
"""

from dataclasses import dataclass

import numpy as np

from mudrive.signal.arrays import Floats, median
from mudrive.signal.bands import FAST, HIGH, LOW, MAINS, MIDDLE, Traits

# The squared correlation of two unrelated channels over a second is this by chance, and its mean
# over n pairs has a standard deviation of 1.4 times as much, over sqrt(n).
_CHANCE = 0.024  # derived


@dataclass(frozen=True)
class ContactTuning:
    """What tells EEG from noise. "Tuned" is by benchmarks/health.py.

    A slope is the log of how much denser power is at 2-14 Hz than at 24-44 Hz. With many channels,
    a head makes some pairs far more alike than others: the `even` limits are the most that the
    pairs' correlations and the channels' powers spread by chance, as standard deviations.
    """

    unrelated: float = 4 * _CHANCE  # tuned; a channel's mean squared correlation with the others
    quite_flat_slope: float = np.log(1.5)  # tuned
    flat_slope: float = np.log(2.0)  # tuned
    falling_slope: float = np.log(3.0)  # tuned
    noise_uv: float = 8.0  # tuned
    many_channels: int = 5  # tuned
    even_correlation: float = 0.15  # tuned
    even_log_power: float = 0.35  # tuned
    reference_correlation: float = 0.6  # tuned; the most that a noisy reference gives
    faint_log_power: float = 2 * np.log(1 / 4)  # tuned; against the channel's own in training
    faint_among_others: float = 2 * np.log(1 / 7)  # tuned; the same, with no profile
    loud_log_power: float = 2 * np.log(2.0)  # tuned
    loose_mains_uv: float = 500.0  # tuned
    loose_mains_times: float = 4.0  # tuned
    copy_times: float = 40.0  # tuned; what copies do not share is this much less than in training
    generic_unshared: float = 0.015  # tuned; stands in for training when there is no profile
    all_alike: float = 0.99  # tuned; a squared correlation


_TUNING = ContactTuning()


class ContactJudge:
    """Compares a second or more of signal with the wearer's profile, or with anyone's EEG."""

    def __init__(self, n_channels: int, usual: Traits | None = None) -> None:
        self._usual = usual
        self._mean_of_others = np.full(n_channels, 1 / max(n_channels - 1, 1))
        self._related = max(_TUNING.unrelated, _most_by_chance(n_channels))
        unshared = 1 - usual.correlation**2 if usual else np.full(1, _TUNING.generic_unshared)
        self._copy_limit = 1 + 1e-9 - unshared / _TUNING.copy_times + np.eye(n_channels)
        self._loose_limit = np.full(n_channels, 2 * np.log(_TUNING.loose_mains_uv))
        self._faint_limit = np.full(n_channels, -np.inf)
        # The mean slope as one product, where a cap is large enough to be found featureless.
        self._slope_weights = np.zeros((n_channels, 6))
        self._slope_weights[:, [LOW, HIGH]] = 1 / n_channels, -1 / n_channels
        many = n_channels >= _TUNING.many_channels
        self._may_be_featureless = many and (not usual or _is_sloping(usual))
        if usual:
            hum = usual.log_power[:, MAINS] + 2 * np.log(_TUNING.loose_mains_times)
            self._loose_limit = np.maximum(self._loose_limit, hum)
            self._faint_limit = usual.log_power[:, LOW] + _TUNING.faint_log_power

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
            and max(related) < _TUNING.all_alike
            and not (
                self._may_be_featureless
                and np.vdot(log_power, self._slope_weights) < _TUNING.flat_slope
            )
            and not np.count_nonzero(shared > self._copy_limit)
            and not np.count_nonzero(log_power[:, MAINS] > self._loose_limit)
            and not np.count_nonzero(log_power[:, LOW] < self._faint_limit)
        )

    def _loose(self, hum: Floats) -> np.ndarray:
        """Some amplifiers give sound EEG under millivolts of mains, but then on every channel."""
        if self._usual:
            return hum > self._loose_limit
        return hum > np.maximum(
            self._loose_limit, hum.min() + 2 * np.log(_TUNING.loose_mains_times)
        )

    def _copied(self, shared: Floats) -> np.ndarray:
        all_alike = not self._usual and len(shared) > 2 and shared.min() > _TUNING.all_alike
        return np.logical_or((shared > self._copy_limit).any(axis=1), all_alike)

    def _off(self, traits: Traits, relation: Floats) -> np.ndarray:
        """Every channel if the cap is off; else each one that is both faint and flat.

        Muscle also makes a channel flat and unrelated, but takes nothing from the low band.
        """
        low = traits.log_power[:, LOW]
        if self._usual:
            cap_off = _cap_has_come_off(traits, self._usual)
            faint = (_slope(self._usual) > _TUNING.falling_slope) & (low < self._faint_limit)
        else:
            cap_off = _cap_is_off(traits)
            faint = low < median(low) + _TUNING.faint_among_others
            faint &= relation < _TUNING.unrelated
        cap_off = cap_off or (self._may_be_featureless and _is_featureless(traits))
        return cap_off | (faint & (_slope(traits) < _TUNING.flat_slope))


def _cap_is_off(traits: Traits) -> bool:
    """A few bipolar channels can be unrelated on a head, but they are not flat as well."""
    should_relate = len(traits.log_power) >= _TUNING.many_channels or _is_white(traits)
    return should_relate and _is_weak(traits) and _relatedness(traits) < 1


def _is_featureless(traits: Traits) -> bool:
    """Noise that comes through the reference is shared, but by near and far channels alike.

    It is at most about half of each channel's. Faint EEG that looks as even shares far more.
    """
    return bool(
        _slope(traits).mean() < _TUNING.quite_flat_slope
        and _pairs(traits).mean() < _TUNING.reference_correlation
        and _is_weak(traits)
        and _pairs(traits).std() < _TUNING.even_correlation
        and traits.log_power[:, MIDDLE].std() < _TUNING.even_log_power
    )


def _cap_has_come_off(traits: Traits, usual: Traits) -> bool:
    """A channel that has grown far louder than the others is noisy, and says nothing of the cap."""
    growth = traits.log_power[:, MIDDLE] - usual.log_power[:, MIDDLE]
    calm = np.flatnonzero(growth < max(median(growth), 0) + _TUNING.loud_log_power)
    traits, usual = traits.pick(calm), usual.pick(calm)
    gone_flat = _is_white(traits) and _is_sloping(usual)
    return bool((gone_flat or _relatedness(usual) > 2) and _relatedness(traits) < 1)


def _slope(traits: Traits) -> Floats:
    return traits.log_power[:, LOW] - traits.log_power[:, HIGH]


def _is_white(traits: Traits) -> bool:
    return bool(_slope(traits).mean() < _TUNING.flat_slope)


def _is_sloping(traits: Traits) -> bool:
    return bool(_slope(traits).mean() > _TUNING.falling_slope)


def _is_weak(traits: Traits) -> bool:
    power = np.exp(traits.log_power[:, [MIDDLE, FAST]]).sum(axis=1)
    return bool(median(power) < _TUNING.noise_uv**2)


def _pairs(traits: Traits) -> Floats:
    return traits.correlation[np.triu_indices(len(traits.correlation), 1)]


def _relatedness(traits: Traits) -> float:
    """The mean squared correlation of all pairs, as a multiple of the most that chance gives."""
    shared, count = _pairs(traits) ** 2, len(traits.correlation)
    return float(shared.sum() / max(len(shared), 1) / _most_by_chance(count))


def _most_by_chance(n_channels: int) -> float:
    pairs = max(n_channels * (n_channels - 1) / 2, 1)
    return _CHANCE * (1.3 + 4 / pairs**0.5)
