"""Reads the answer to a prompt from the decoder's probabilities, and follows today's bias."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from operator import mul
from typing import NamedTuple

import numpy as np

from mudrive.model.answer_rule import AnswerRule
from mudrive.signal.names import REST

# Added to each probability, so that one overconfident hop cannot outweigh a whole prompt.
PROBABILITY_FLOOR = 1e-3
# The share of answers that say nothing of the intent: the wearer misheard, or looked away.
_LAPSE = 0.03
# Student's t has heavier tails than a Gaussian, as real trials do.
_DEGREES_OF_FREEDOM = 20.0
# How far today's means may lie from the card's, as variances in units of one trial's: all of them
# together, each on its own, and the drift of all from one prompt to the next.
_SHARED_VARIANCE, _OWN_VARIANCE, _DRIFT_VARIANCE = 0.4, 0.1, 0.01
_OWN_SHARE_OF_DISTANCE = 0.2
# After a task the rhythm rebounds, and is rest as usual only this much later.
REBOUND_S = 2.0
# The resting level is followed quickly at first, as the decoder's own adaptation is.
_FASTEST_BASELINE_S, _SLOWEST_BASELINE_S = 6.0, 40.0
_MAX_BASELINE_PULL = 2.0
# This many standard deviations from rest are clear, however much farther the task's mean lies.
_PLAIN = 3.0

Point = list[float]


class Answer(NamedTuple):
    """`position` is z after `hops` counted hops; `likelihoods` sum to 1 over the classes."""

    position: Point
    hops: int
    likelihoods: dict[str, float]


class AnswerReader:
    """Call `begin` at the go signal and `listen` at each hop of the prompt; else `overhear`."""

    def __init__(self, rule: AnswerRule, hop_s: float) -> None:
        self._rule, self._hop_s = rule, hop_s
        self._rest = rule.classes.index(REST)
        self._means = np.array(rule.means)
        from_rest = ((self._means - self._means[self._rest]) ** 2).mean(axis=1)
        own = _OWN_VARIANCE + _OWN_SHARE_OF_DISTANCE**2 * from_rest
        self._first_doubt = self._doubt = _SHARED_VARIANCE + np.diag(own)
        self._baseline = self._proven_baseline = list(rule.means[self._rest])
        self._recent: deque[Point] = deque(maxlen=len(rule.growth))
        self._rested_s = 0.0
        self._refresh()
        self.begin()

    def begin(self) -> None:
        self.elapsed_hops = 0

    def listen(self, row: Sequence[float]) -> Answer | None:
        """The answer so far, or None while the decoder's window reaches back before the prompt."""
        self.elapsed_hops += 1
        self._follow(row)
        counted = self.elapsed_hops - self._rule.start_hops + 1
        return self.recent(counted) if counted > 0 else None

    def read(self, rows: Iterable[Sequence[float]]) -> Answer:
        """The answer in the counted hops of a prompt that is already over."""
        return self._answer([self._position(row) for row in rows])

    def overhear(self, row: Sequence[float], resting: float) -> None:
        """A hop outside a prompt. All means follow it, as far as it is believed `resting`."""
        position = self._follow(row)
        if resting:
            self._rested_s += self._hop_s
            memory_s = min(_FASTEST_BASELINE_S + self._rested_s / 2, _SLOWEST_BASELINE_S)
            distance = max(math.dist(position, self._baseline), _MAX_BASELINE_PULL)
            share = resting * self._hop_s / memory_s * _MAX_BASELINE_PULL / distance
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

    def clarity(self, answer: Answer, threshold: float) -> dict[str, float]:
        """`strengths`, as shares of what it takes to act.

        That is `threshold`, or more for a task so far from rest that there is room for more.
        """
        index = answer.hops - 1
        halfway = self._rule.growth[index] / 2 / math.sqrt(self._rule.variance[index])
        return {
            name: strength / max(threshold, min(halfway * self._distances[name], _PLAIN))
            for name, strength in self.strengths(answer).items()
        }

    def overlaps(self, names: Sequence[str]) -> np.ndarray:
        """How alike the answers of each two classes are: Bhattacharyya's exp(-d^2 / 8)."""
        means = self._means[[self._rule.classes.index(name) for name in names]]
        overlap = np.exp(-((means[:, None] - means) ** 2).sum(axis=2) / 8)
        return np.minimum(overlap + 2 * math.sqrt(_LAPSE / len(names)), 1)

    def learn(self, answer: Answer, name: str) -> None:
        """One step of a Kalman filter on the means, from an answer whose class is known."""
        growth = self._rule.growth[answer.hops - 1]
        mix = np.zeros(len(self._means))
        mix[self._rest] = 1 - growth
        mix[self._rule.classes.index(name)] += growth
        means = self._means + (self._baseline - self._means[self._rest])
        doubt = self._doubt + _DRIFT_VARIANCE
        error = answer.position - mix @ means
        noise = self._rule.variance[answer.hops - 1]
        # Under Student's t, an outlier counts as a noisier trial.
        surprise = error @ error / (noise + mix @ doubt @ mix)
        noise *= (_DEGREES_OF_FREEDOM + surprise) / (_DEGREES_OF_FREEDOM + len(error))
        gain = doubt @ mix / (noise + mix @ doubt @ mix)
        self._means = means + np.outer(gain, error)
        self._doubt = doubt - np.outer(gain, mix @ doubt)
        self._baseline = self._means[self._rest].tolist()
        self._refresh()

    def start_afresh(self) -> None:
        """Keep the resting level, return to the card's tasks, and be ready to `take_back`."""
        self._means, self._doubt = np.array(self._rule.means), self._first_doubt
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
        self._doubts: list[float] = self._doubt.diagonal().tolist()

    def _position(self, row: Sequence[float]) -> Point:
        logs = [math.log(share + PROBABILITY_FLOOR) for share in row]
        return [sum(map(mul, weights, logs)) for weights in self._rule.projection]

    def _follow(self, row: Sequence[float]) -> Point:
        position = self._position(row)
        self._recent.append(position)
        return position

    def _answer(self, positions: list[Point]) -> Answer:
        hops = len(positions)
        position = [sum(values) / hops for values in zip(*positions, strict=True)]
        growth, freedom = self._rule.growth[hops - 1], _DEGREES_OF_FREEDOM
        away = [value - base for value, base in zip(position, self._baseline, strict=True)]
        densities = []
        for shift, doubt in zip(self._shifts, self._doubts, strict=True):
            variance = self._rule.variance[hops - 1] + doubt
            surprise = math.dist(away, [growth * value for value in shift]) ** 2 / variance
            tail = (1 + surprise / freedom) ** (-(freedom + len(away)) / 2)
            densities.append(tail / variance ** (len(away) / 2))
        total, floor = sum(densities) / (1 - _LAPSE), _LAPSE / len(densities)
        pairs = zip(self._rule.classes, densities, strict=True)
        return Answer(position, hops, {name: density / total + floor for name, density in pairs})


def _toward(point: Point, target: Point, share: float) -> Point:
    return [value + share * (goal - value) for value, goal in zip(point, target, strict=True)]
