"""The bar for a trigger, and the detector that holds a trial to it."""

from random import Random

import numpy as np
import pytest

from mudrive import MudriveError
from mudrive.policies.detector import ImageryDetector
from mudrive.policies.exercise.session import Programme
from mudrive.policies.policy import Hop
from mudrive.policies.rest_bar import RestBar
from tests.support.cards import card_for, row_at

RESTS = {
    "as in the calibration": lambda random, cue: random.gauss(0.3, 1),
    "restless": lambda random, cue: random.gauss(1.2, 1.6),
    "calm": lambda random, cue: random.gauss(-0.5, 0.6),
    "skewed": lambda random, cue: random.expovariate(1),
    "drifting": lambda random, cue: random.gauss(cue / 100, 1),
}


@pytest.mark.parametrize("false_rate", [0.05, 0.1, 0.2])
@pytest.mark.parametrize("rest", RESTS)
def test_over_a_day_the_bar_keeps_to_the_false_rate(rest, false_rate):
    random, triggers = Random(0), []
    for _ in range(30):
        bar = RestBar(false_rate)
        for cue in range(100):
            triggers.append((peak := RESTS[rest](random, cue)) >= bar.height)
            bar.learn(peak)
    assert np.mean(triggers) == pytest.approx(false_rate, abs=0.04)


@pytest.mark.parametrize("distance, hops", [(6.0, 11), (2.3, 33), (1.8, 38), (1.5, None)])
def test_it_decides_early_only_when_that_is_sure_and_else_uses_the_whole_trial(distance, hops):
    card = card_for("cued")
    feet, _, rest = np.array(card.answers.means)
    row, detector = row_at(rest + distance / 6 * (feet - rest), card.answers), ImageryDetector(card)
    detector.begin_trial("feet", is_rest_cue=False)
    levels = [detector.hear(Hop(0, row, row)) or detector.level_so_far() for _ in range(45)]
    assert (levels.index(1) + 1 if 1 in levels else None) == pytest.approx(hops, abs=2)
    assert detector.end_trial(counts=True) == bool(hops) and detector.level_so_far() == 0


def test_a_false_rate_that_is_none_is_refused():
    with pytest.raises(MudriveError, match="--false-rate"):
        Programme(false_rate=0.0)
