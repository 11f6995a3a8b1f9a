"""The bar for a trigger, which follows the wearer's rest so as to keep to a false rate."""

import math
from dataclasses import dataclass
from statistics import NormalDist

from mudrive.errors import MudriveError

FALSE_RATE = 0.1


@dataclass(frozen=True)
class BarParameters:
    """In standard deviations of a calibration's trial, and in rest cues.

    All are tuned by `benchmarks.therapy --held-out`, which uses only the training runs.
    """

    prior_mean: float = 0.3  # of a rest cue's peak, before any has been given
    prior_spread: float = 1.0
    weight_of_mean: float = 3.0  # how many rest cues each of those two counts for
    weight_of_spread: float = 8.0
    memory: float = 25.0  # older rest cues fade
    feedback: float = 0.15  # each false trigger raises the bar this much, less the expected share


BAR = BarParameters()


def check_false_rate(false_rate: float) -> None:
    if not 0.01 <= false_rate <= 0.5:
        raise MudriveError(f"--false-rate must be from 0.01 to 0.5, like {FALSE_RATE}.")


class RestBar:
    """The quantile of the next rest cue's peak, under a normal model of the earlier ones.

    Real peaks are not quite normal, so the count of false triggers also corrects it.
    """

    def __init__(self, false_rate: float) -> None:
        self._false_rate, self._quantile = false_rate, NormalDist().inv_cdf(1 - false_rate)
        self._count = self._sum = self._squares = self._correction = 0.0
        self.height = self._height()

    def learn(self, peak: float) -> None:
        self._correction += BAR.feedback * ((peak >= self.height) - self._false_rate)
        keep, away = 1 - 1 / BAR.memory, peak - BAR.prior_mean
        self._count = keep * self._count + 1
        self._sum, self._squares = keep * self._sum + away, keep * self._squares + away**2
        self.height = self._height()

    def _height(self) -> float:
        weight = BAR.weight_of_mean + self._count
        scatter = BAR.weight_of_spread * BAR.prior_spread**2 + self._squares - self._sum**2 / weight
        spread = math.sqrt(scatter / (BAR.weight_of_spread + self._count) * (1 + 1 / weight))
        return BAR.prior_mean + self._sum / weight + self._quantile * spread + self._correction
