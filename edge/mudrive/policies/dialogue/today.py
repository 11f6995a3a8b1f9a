"""What one task and rest look like today, learnt from answers whose meaning is not yet known."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mudrive.model.answer_rule import AnswerRule
from mudrive.policies.answers import READER
from mudrive.signal.arrays import Floats


@dataclass(frozen=True)
class TodayParameters:
    """In a trial's standard deviations. Tuned means by `benchmarks.driving --held-out`."""

    rest_spread: float = 0.5  # tuned: how far rest in a prompt may lie from rest while asleep
    drift: float = 0.1  # tuned: how far it moves from one prompt to the next
    usual_share: float = 0.8  # tuned: of the calibration's distance that a day's task keeps
    share_spread: float = 0.28  # tuned
    degrees_of_freedom: float = 8.0  # guessed


TODAY = TodayParameters()

# The grid's three axes: the level of rest, the task's share of its usual distance, and the noise.
_RESTS = np.arange(-2.5, 2.51, 0.25)[:, None, None]
_SHARES = np.array([0.35, 0.5, 0.65, 0.8, 1.0, 1.25])[:, None]
_NOISES = np.array([0.75, 1.0, 1.35, 1.9])
_NOISE_PRIOR = np.array([0.25, 0.4, 0.25, 0.1])  # guessed


class Levels(NamedTuple):
    rest: float
    distance: float
    noise: float


class Today:
    """A posterior on that grid for each of several stories of what the wearer has been doing.

    A day's bias and a weaker signal are then paid for with a prompt or two, not with every answer.
    """

    def __init__(self, rule: AnswerRule, distance: float, stories: int) -> None:
        self._rule, self._distances = rule, distance * _SHARES
        prior = (
            np.exp(
                -((_RESTS / TODAY.rest_spread) ** 2) / 2
                - ((_SHARES - TODAY.usual_share) / TODAY.share_spread) ** 2 / 2
            )
            * _NOISE_PRIOR
        )
        self._posterior = np.tile(prior / prior.sum(), (stories, 1, 1, 1))
        steps = np.exp(-(((_RESTS.ravel() - _RESTS[:, 0]) / TODAY.drift) ** 2) / 2)
        self._drift = steps / steps.sum(axis=0)

    def likelihoods(self, toward: float, hops: int) -> Floats:
        """(stories, 2): of this answer in each story, if it meant no and if it meant yes."""
        posterior = self._posterior.reshape(len(self._posterior), -1)
        return posterior @ self._densities(toward, hops).reshape(2, -1).T

    def learn(self, toward: float, hops: int, meant_yes: np.ndarray) -> None:
        """`meant_yes` says what the answer was in each story."""
        posterior = self._posterior * self._densities(toward, hops)[meant_yes.astype(int)]
        posterior /= posterior.sum(axis=(1, 2, 3), keepdims=True)
        self._posterior = np.einsum("ab,sbcd->sacd", self._drift, posterior)

    def levels(self, story: int) -> Levels:
        axes = (_RESTS, self._distances, _NOISES)
        return Levels(*(float((self._posterior[story] * axis).sum()) for axis in axes))

    def keep(self, story: int, stories: int) -> None:
        """That story was the true one, and the next ones all begin from it."""
        self._posterior = np.tile(self._posterior[story], (stories, 1, 1, 1))

    def merge_into_last(self, shares: Floats) -> None:
        """The last story goes on from all of them, in these shares."""
        self._posterior[-1] = np.tensordot(shares, self._posterior, axes=1)

    def _densities(self, toward: float, hops: int) -> Floats:
        spread, freedom = _NOISES * self._rule.variance[hops - 1] ** 0.5, TODAY.degrees_of_freedom
        shifts = np.array([0, self._rule.growth[hops - 1]])[:, None, None, None] * self._distances
        surprise = ((toward - _RESTS - shifts) / spread) ** 2
        densities = (1 + surprise / freedom) ** (-(freedom + 1) / 2) / spread
        return (1 - READER.lapse) * densities + READER.lapse * densities[::-1]
