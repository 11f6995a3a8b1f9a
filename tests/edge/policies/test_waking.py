"""The wake-up's stake, the back-off, and what starts a try."""

from random import Random

import numpy as np
import pytest

from mudrive.policies.dialogue.asking import Asker
from mudrive.policies.dialogue.waking import WAKING, BackOff, Sentry, WakeUp
from tests.support.cards import answer_rule, row_at

RULE = answer_rule()
FEET, _, REST = np.array(RULE.means)


class AlwaysLast(Random):
    def choice(self, classes):
        return classes[-1]


def answered(*answers):
    """Each answer is the likelihoods of rest, of a task that was not asked for, and of the one."""
    classes = ["rest", "hands", "feet"]
    wake_up = WakeUp(classes, AlwaysLast())
    for answer in answers:
        wake_up.ask()
        wake_up.settle(dict(zip(classes, answer, strict=True)))
    return wake_up


def test_the_stake_starts_at_one_grows_by_the_share_of_what_was_asked_and_wins_at_100():
    assert answered().stake == 1
    assert answered((0.1, 0.1, 0.3), (0.1, 0.1, 0.2)).stake == pytest.approx(1.8 * 1.5)
    assert [answered(*[(0, 0, 1)] * count).passed for count in (4, 5)] == [False, True]


@pytest.mark.parametrize("margin", [0.99, 1.01])
def test_a_try_fails_under_a_bar_that_rises_with_each_prompt(margin):
    share = margin * WAKING.losing_stake * WAKING.losing_growth**3 / 3
    assert answered((1, 1, 1), (1, 1, 1), (0, 1 - share, share)).failed == (margin < 1)


@pytest.mark.parametrize("margin", [0.99, 1.01])
def test_a_try_fails_once_the_answers_are_far_likelier_from_rest(margin):
    odds = (margin * WAKING.idle_odds) ** 0.5
    assert answered(*[(0.5, 0, 0.5 * odds)] * 2).failed == (margin < 1)


def test_a_failure_is_silent_for_half_its_back_off_and_then_asks_for_clearer_imagery():
    back_off, short_s = BackOff(3), WAKING.short_try_s
    assert back_off.extra(0) == 0
    back_off.begin_try(100)
    assert back_off.fail(101) == short_s / 2
    assert back_off.extra(101) == pytest.approx(WAKING.rise)
    assert back_off.fail(101) == 3 * short_s / 2
    assert back_off.extra(101) == pytest.approx(2 * WAKING.rise)
    assert back_off.fail(9999) == WAKING.longest_silence_s
    back_off.forgive()
    assert back_off.extra(101) == 0 and back_off.fail(9999) == short_s / 2


def sentry_for_feet():
    asker = Asker(RULE, 0.1, 2.0, ["feet"])
    return asker, Sentry(asker)


def row_of(strength):
    return row_at(REST + (FEET - REST) * strength / 6, RULE)


def test_a_try_needs_a_whole_trial_of_imagery_that_still_goes_on_after_the_silence():
    _, sentry = sentry_for_feet()
    assert [sentry.hears_a_try(row_of(6), 0.0) for _ in range(30)] == [False] * 29 + [True]
    sentry.listens_at = 5.0
    assert [sentry.hears_a_try(row_of(6), now) for now in (4.9, 5.0)] == [False, True]
    assert not [sentry.hears_a_try(row_of(0), 5.0) for _ in range(5)][-1]


@pytest.mark.parametrize("backs_off", [False, True])
@pytest.mark.parametrize("margin", [-0.1, 0.4])
def test_a_try_needs_clear_imagery_and_clearer_after_a_failure(backs_off, margin):
    _, sentry = sentry_for_feet()
    if backs_off:
        sentry.back_off.fail(0.0)
    row = row_of(WAKING.starts_a_try + backs_off * WAKING.rise + margin)
    assert any(sentry.hears_a_try(row, 0.0) for _ in range(30)) == (margin > 0)


def test_the_resting_level_follows_rest_fully_and_a_likely_try_less():
    asker, sentry = sentry_for_feet()
    reference = sentry_for_feet()[0].reader
    for weight in (1.0, WAKING.rest_in_spite_of_imagery):
        sentry.hears_a_try(row_of(5), 0.0)
        reference.overhear(row_of(5), weight)
    assert asker.reader.recent() == reference.recent()


@pytest.mark.parametrize("is_over", [False, True])
@pytest.mark.parametrize("margin", [-0.05, 0.05])
def test_the_first_prompt_confirms_early_if_clear_and_at_its_end_on_less(is_over, margin):
    asker, sentry = sentry_for_feet()
    needed = WAKING.confirms_a_try if is_over else WAKING.starts_a_try
    for _ in range(RULE.longest_hops + is_over):
        answer = asker.hear(row_of((needed + margin) * RULE.variance[-2 + is_over] ** 0.5), 0.0)
    assert sentry.confirms(answer) == (margin > 0)
