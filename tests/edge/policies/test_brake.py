import pytest

from mudrive.policies.dialogue.brake import BRAKE, Brake
from mudrive.policies.dialogue.today import Levels
from tests.support.cards import answer_rule

RULE = answer_rule()
VARIANCE = RULE.variance[0]


def level_after(hops, rest=0.0, distance=2.0, noise=1.0, **undone):
    brake = Brake(RULE, 0.1, Levels(rest, distance, noise), **undone)
    for toward in hops:
        brake.hear(toward)
    return brake.level


def test_a_hop_adds_its_share_of_the_log_odds_of_the_task_against_rest():
    log_odds = (2.5**2 - (2.5 - 3) ** 2) / 2 / VARIANCE
    expected = log_odds * 0.1 / BRAKE.independent_s / BRAKE.threshold
    assert level_after([3.0], rest=0.5, distance=3) == pytest.approx(expected)


def test_rest_saves_up_nothing_against_a_stop_and_the_task_reaches_one():
    assert level_after([]) == level_after([0.0] * 50) == 0
    assert level_after([0.0] * 50 + [2.0]) == level_after([2.0]) > 0
    assert level_after([4.0] * 40) == 1


def test_a_noisy_day_and_each_undone_stop_ask_for_more_but_a_quiet_day_for_no_less():
    usual = level_after([2.0])
    assert level_after([2.0], noise=3) == pytest.approx(usual / 9)
    assert level_after([2.0], noise=0.5) == usual
    assert level_after([2.0], undone=3) == pytest.approx(usual / BRAKE.warier**3)


@pytest.mark.parametrize(
    "distance, taken_as", [(0.01, BRAKE.smallest_distance), (99, BRAKE.largest_distance)]
)
def test_a_very_weak_or_strong_task_is_listened_for_within_bounds(distance, taken_as):
    assert level_after([4.0], distance=distance) == level_after([4.0], distance=taken_as) > 0


@pytest.mark.parametrize("sign", [1, -1])
def test_one_burst_counts_for_no_more_than_the_limit(sign):
    limit, before = BRAKE.most_surprise * VARIANCE**0.5, [3.0] * 4
    burst, at_limit, under = (
        level_after([*before, sign * size], rest=0) for size in (99, limit + 0.2, limit - 0.2)
    )
    assert burst == at_limit != under


def test_rest_is_followed_and_the_less_the_nearer_a_stop_is():
    first = level_after([4.0], rest=1)
    rest = 1 + (1 - first) * 3.0 * 0.1 / BRAKE.rest_memory_s
    assert level_after([4.0, 3.0], rest=1) == pytest.approx(first + level_after([3.0], rest=rest))
