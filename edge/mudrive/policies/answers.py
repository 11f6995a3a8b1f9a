"""Reads the answer to a prompt from the decoder's probabilities, and follows today's bias."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from operator import mul
from typing import NamedTuple

import numpy as np

from mudrive.model.answer_rule import AnswerRule
from mudrive.signal.names import REST

# Added to each probability, so that one overconfident hop cannot outweigh a whole prompt.
PROBABILITY_FLOOR = 1e-3


@dataclass(frozen=True)
class ReaderParameters:
    """Those marked tuned were set by `benchmarks.driving`, on splits of the training runs."""

    lapse: float = 0.03  # guessed: the share of answers that say nothing of the intent
    degrees_of_freedom: float = 20.0  # tuned: real trials have heavier tails than a Gaussian
    # How far today's means may lie from the card's, as variances in units of one trial's.
    shared_variance: float = 0.4  # tuned: all of them together
    own_variance: float = 0.1  # tuned: each on its own
    own_share_of_distance: float = 0.2  # tuned: and more for one that lies far from rest
    drift_variance: float = 0.01  # tuned: all of them, from one prompt to the next
    fastest_baseline_s: float = 6.0  # tuned: the resting level is followed quickly at first
    slowest_baseline_s: float = 40.0  # tuned
    max_baseline_pull: float = 2.0  # guessed: standard deviations, for one hop
    always_clear: float = 3.0  # guessed: standard deviations, however far the task's mean lies


READER = ReaderParameters()

Point = list[float]


class Answer(NamedTuple):
    """`position` is z after `hops` counted hops; `likelihoods` sum to 1 over the classes."""

    position: Point
    hops: int
    likelihoods: dict[str, float]


class AnswerReader:
    """Give every hop to `overhear`, and read the last ones with `recent`."""

    def __init__(self, rule: AnswerRule, hop_s: float) -> None:
        self._rule, self._hop_s = rule, hop_s
        self._rest = rule.classes.index(REST)
        self._means = np.array(rule.means)
        from_rest = ((self._means - self._means[self._rest]) ** 2).mean(axis=1)
        own = READER.own_variance + READER.own_share_of_distance**2 * from_rest
        self._prior_covariance = self._covariance = READER.shared_variance + np.diag(own)
        self._baseline = self._proven_baseline = list(rule.means[self._rest])
        self._recent: deque[Point] = deque(maxlen=len(rule.growth))
        self._rested_s = 0.0
        self._refresh()

    def overhear(self, row: Sequence[float], resting: float) -> None:
        """Take a hop, and update the baseline, weighted by the probability of rest."""
        self._recent.append(position := self._position(row))
        if resting:
            self._rested_s += self._hop_s
            memory_s = min(
                READER.fastest_baseline_s + self._rested_s / 2, READER.slowest_baseline_s
            )
            distance = max(math.dist(position, self._baseline), READER.max_baseline_pull)
            share = resting * self._hop_s / memory_s * READER.max_baseline_pull / distance
            self._baseline = _toward(self._baseline, position, share)

    def recent(self, hops: int | None = None) -> Answer:
        """The last hops, read as an answer. At least one must have been heard."""
        return self._answer(list(self._recent)[-(hops or 0) :])

    @property
    def has_heard_a_trial(self) -> bool:
        """Whether as many hops as a whole prompt counts have come since `forget_recent`."""
        return len(self._recent) == self._recent.maxlen

    def forget_recent(self) -> None:
        self._recent.clear()

    def strengths(self, answer: Answer) -> dict[str, float]:
        """For each task, the standard deviations that the answer has gone from rest toward it."""
        away = [value - base for value, base in zip(answer.position, self._baseline, strict=True)]
        spread = math.sqrt(self._rule.variance[answer.hops - 1])
        return {
            name: sum(map(mul, away, shift)) / (self._distances[name] * spread)
            for name, shift in zip(self._rule.classes, self._shifts, strict=True)
            if name != REST
        }

    def toward(self, answer: Answer, task: str) -> float:
        """How far it has gone from rest toward this task, in a trial's standard deviations."""
        return self.strengths(answer)[task] * math.sqrt(self._rule.variance[answer.hops - 1])

    def distance(self, task: str) -> float:
        """How far that task's mean lies, in the same units."""
        return self._distances[task]

    def clarity(self, answer: Answer, threshold: float) -> dict[str, float]:
        """`strengths`, as shares of what it takes to act.

        That is `threshold`, or more for a task so far from rest that there is room for more.
        """
        index = answer.hops - 1
        halfway = self._rule.growth[index] / 2 / math.sqrt(self._rule.variance[index])
        return {
            name: strength
            / max(threshold, min(halfway * self._distances[name], READER.always_clear))
            for name, strength in self.strengths(answer).items()
        }

    def overlaps(self, names: Sequence[str]) -> np.ndarray:
        """How alike the answers of each two classes are: Bhattacharyya's exp(-d^2 / 8)."""
        means = self._means[[self._rule.classes.index(name) for name in names]]
        overlap = np.exp(-((means[:, None] - means) ** 2).sum(axis=2) / 8)
        return np.minimum(overlap + 2 * math.sqrt(READER.lapse / len(names)), 1)

    def learn(self, answer: Answer, name: str) -> None:
        """One step of a Kalman filter on the means, from an answer whose class is known."""
        growth = self._rule.growth[answer.hops - 1]
        mix = np.zeros(len(self._means))
        mix[self._rest] = 1 - growth
        mix[self._rule.classes.index(name)] += growth
        means = self._means + (self._baseline - self._means[self._rest])
        covariance = self._covariance + READER.drift_variance
        error = answer.position - mix @ means
        noise = self._rule.variance[answer.hops - 1]
        # Under Student's t, an outlier counts as a noisier trial.
        surprise = error @ error / (noise + mix @ covariance @ mix)
        noise *= (READER.degrees_of_freedom + surprise) / (READER.degrees_of_freedom + len(error))
        gain = covariance @ mix / (noise + mix @ covariance @ mix)
        self._means = means + np.outer(gain, error)
        self._covariance = covariance - np.outer(gain, mix @ covariance)
        self._baseline = self._means[self._rest].tolist()
        self._refresh()

    def start_afresh(self) -> None:
        """Keep the resting level, return to the card's tasks, and be ready to `take_back`."""
        self._means, self._covariance = np.array(self._rule.means), self._prior_covariance
        self._proven_baseline = self._baseline
        self._refresh()

    def take_back(self) -> None:
        """Undo what was learnt since `start_afresh`, as the classes were not what was asked."""
        self._baseline = self._proven_baseline
        self.start_afresh()

    def _refresh(self) -> None:
        self._shifts: list[Point] = (self._means - self._means[self._rest]).tolist()
        pairs = zip(self._rule.classes, self._shifts, strict=True)
        self._distances = {name: max(math.hypot(*shift), 1e-9) for name, shift in pairs}
        self._mean_variances: list[float] = self._covariance.diagonal().tolist()

    def _position(self, row: Sequence[float]) -> Point:
        logs = [math.log(share + PROBABILITY_FLOOR) for share in row]
        return [sum(map(mul, weights, logs)) for weights in self._rule.projection]

    def _answer(self, positions: list[Point]) -> Answer:
        hops = len(positions)
        position = [sum(values) / hops for values in zip(*positions, strict=True)]
        growth, freedom = self._rule.growth[hops - 1], READER.degrees_of_freedom
        away = [value - base for value, base in zip(position, self._baseline, strict=True)]
        densities = []
        for shift, mean_variance in zip(self._shifts, self._mean_variances, strict=True):
            variance = self._rule.variance[hops - 1] + mean_variance
            surprise = math.dist(away, [growth * value for value in shift]) ** 2 / variance
            tail = (1 + surprise / freedom) ** (-(freedom + len(away)) / 2)
            densities.append(tail / variance ** (len(away) / 2))
        total, floor = sum(densities) / (1 - READER.lapse), READER.lapse / len(densities)
        pairs = zip(self._rule.classes, densities, strict=True)
        return Answer(position, hops, {name: density / total + floor for name, density in pairs})


def _toward(point: Point, target: Point, share: float) -> Point:
    return [value + share * (goal - value) for value, goal in zip(point, target, strict=True)]
