"""The day's levels, against the same sums done one point of the grid at a time."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from mudrive.policies.answers import READER
from mudrive.policies.dialogue import today as grid
from mudrive.policies.dialogue.today import TODAY, Today
from tests.support.cards import answer_rule

RULE, DISTANCE = replace(answer_rule(), growth=np.linspace(0.4, 1, 30).tolist()), 3.0


def bell(values, mean, spread):
    return np.exp(-0.5 * ((values - mean) / spread) ** 2)


def student(value, mean, spread):
    freedom = TODAY.degrees_of_freedom
    return (freedom / (freedom + ((value - mean) / spread) ** 2)) ** (freedom / 2 + 0.5) / spread


AXES = [axis.ravel() for axis in (grid._RESTS, grid._SHARES, grid._NOISES)]
RESTS, SHARES, NOISES = np.array(list(product(*AXES))).T
PRIOR = (
    bell(RESTS, 0, TODAY.rest_spread)
    * bell(SHARES, TODAY.usual_share, TODAY.share_spread)
    * np.resize(grid._NOISE_PRIOR, len(NOISES))
)


def densities(toward, hops):
    """If it meant no and if it meant yes."""
    spread = NOISES * RULE.variance[hops - 1] ** 0.5
    no, yes = (
        student(toward, RESTS + shift, spread)
        for shift in (0, RULE.growth[hops - 1] * SHARES * DISTANCE)
    )
    return np.array([no + READER.lapse * (yes - no), yes + READER.lapse * (no - yes)])


def drifted(weights):
    steps = bell(AXES[0][:, None], AXES[0], TODAY.drift)
    return (steps / steps.sum(axis=0) @ weights.reshape(len(steps), -1)).ravel() / weights.sum()


def test_at_first_every_story_expects_the_usual_day():
    expected = densities(1.3, 7) @ PRIOR / PRIOR.sum()
    assert Today(RULE, DISTANCE, 3).likelihoods(1.3, 7) == pytest.approx(np.tile(expected, (3, 1)))


def test_each_story_learns_from_what_the_answer_meant_in_it_and_the_true_one_is_kept():
    today = Today(RULE, DISTANCE, 2)
    today.learn(2.5, 20, np.array([False, True]))
    for story, density in enumerate(densities(2.5, 20)):
        weights = drifted(PRIOR * density)
        levels = weights @ np.array([RESTS, SHARES * DISTANCE, NOISES]).T
        assert today.levels(story) == pytest.approx(levels)
        assert today.likelihoods(0.5, 4)[story] == pytest.approx(densities(0.5, 4) @ weights)
    apart, shares = today.likelihoods(0.5, 4), np.array([0.3, 0.7])
    today.merge_into_last(shares)
    assert today.likelihoods(0.5, 4) == pytest.approx(np.array([apart[0], shares @ apart]))
    true = today.likelihoods(0.5, 4)[1]
    today.keep(1, stories=3)
    assert today.likelihoods(0.5, 4) == pytest.approx(np.tile(true, (3, 1)))
