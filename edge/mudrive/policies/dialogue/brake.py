"""Stopping by imagery. It is a way to change one's mind, and no safety stop."""

from dataclasses import dataclass

from mudrive.model.answer_rule import AnswerRule
from mudrive.policies.dialogue.today import Levels


@dataclass(frozen=True)
class BrakeParameters:
    """Tuned means by `benchmarks.driving`, on the training runs and the idle recordings."""

    threshold: float = 3.8  # tuned: the log odds of imagery at which it stops
    independent_s: float = 0.9  # derived: hops share most of their window of about a second
    largest_distance: float = 4.5  # tuned: a stronger task is listened for as if it lay here
    smallest_distance: float = 1.2  # tuned
    most_surprise: float = 3.0  # guessed: standard deviations, so that one burst cannot stop it
    warier: float = 1.5  # guessed: times the threshold, after each stop that the wearer undid
    rest_memory_s: float = 9.0  # tuned


BRAKE = BrakeParameters()


class Brake:
    """Page's cumulative sum of the log odds of the task against rest, which it keeps following."""

    def __init__(self, rule: AnswerRule, hop_s: float, today: Levels, undone: int = 0) -> None:
        self._rest, self._hop_s = today.rest, hop_s
        self._distance = min(max(today.distance, BRAKE.smallest_distance), BRAKE.largest_distance)
        self._variance = rule.variance[0] * max(today.noise, 1.0) ** 2
        self._sum, self._threshold = 0.0, BRAKE.threshold * BRAKE.warier**undone

    @property
    def level(self) -> float:
        """It stops at 1."""
        return min(self._sum / self._threshold, 1.0)

    def hear(self, toward: float) -> None:
        """Take one hop."""
        limit = BRAKE.most_surprise * self._variance**0.5
        away = min(max(toward - self._rest, -limit), limit)
        log_odds = self._distance * (away - self._distance / 2) / self._variance
        self._sum = max(self._sum + log_odds * self._hop_s / BRAKE.independent_s, 0.0)
        self._rest += (1 - self.level) * away * self._hop_s / BRAKE.rest_memory_s
