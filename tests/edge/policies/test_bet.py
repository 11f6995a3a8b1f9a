"""The bet on a place, with answers whose likelihoods are given outright."""

import math
from random import Random

import numpy as np
import pytest

from mudrive.policies.dialogue.bet import BET, SETTING_OFF, Bet, Goal

NEVER_QUITS = SETTING_OFF._replace(quitting=0.0)


class PlainDay:
    """An answer is the share of the likelihood that it gives to yes."""

    def __init__(self, stories):
        self.stories, self.learnt, self.merged = stories, [], []

    def likelihoods(self, yes, hops):
        return np.tile([1 - yes, yes], (self.stories, 1)) * 0.3 / hops

    def learn(self, yes, hops, meant_yes):
        self.learnt.append((yes, hops, meant_yes.tolist()))

    def merge_into_last(self, shares):
        self.merged.append(shares.tolist())


class Table:
    """It is the coin too, and breaks ties in the order of the places."""

    def __init__(self, places, goal=NEVER_QUITS):
        self.places, self.side, self.tosses = list(places), 0, []
        self.day = PlainDay(len(places) + 1)
        self.bet = Bet(self.places, self.day, self, goal)

    def random(self):
        return 0.5

    def choice(self, halves):
        self.tosses.append(["".join(np.array(self.places)[half]) for half in halves])
        return halves[self.side]

    def answer(self, yes, side=0):
        self.side = side
        named = self.bet.ask()
        self.bet.settle(yes, 10)
        return "".join(named)

    def want_any(self, yes):
        self.bet.ask_for_any()
        self.bet.settle(yes, 10)


def test_each_stake_is_doubled_times_the_share_for_what_its_place_predicts():
    table = Table("abc")
    assert table.bet.stake == pytest.approx(1)
    assert table.answer(0.9) == "ac" and table.tosses == [["ac", "b"]]
    assert table.bet.stake == pytest.approx((1.8 + 0.2 + 1.8) / 3)
    assert table.day.learnt == [(0.9, 10, [True, False, True, False])]


def test_a_question_that_is_not_left_to_the_coin_wins_nothing():
    table = Table("ab")
    table.want_any(0.99)
    assert table.bet.stake == 1 and table.day.learnt[-1][2] == [True, True, False]


def test_the_halves_weigh_alike_are_short_and_leave_out_the_unlikely():
    table = Table("abcd")
    table.answer(0.8)
    table.answer(0.8)
    table.bet.ask()
    assert table.tosses == [["ac", "bd"], ["ab", "cd"], ["a", "bcd"]]
    many = Table("abcdefghijkl")
    many.answer(0.9)
    assert [len(half) for half in many.tosses[0]] == [BET.most_names] * 2
    assert many.bet.stake == pytest.approx(1), "a place in neither half was at stake"


@pytest.mark.parametrize("margin", [0.9, 1.1])
def test_only_the_runner_up_is_named_however_unlikely(margin):
    table, odds = Table("abc"), margin * BET.negligible
    table.answer(odds / (1 + odds))
    table.bet.ask()
    assert table.tosses[-1] == ["b", "a" if margin < 1 else "ac"]


def test_no_half_grows_too_long_to_balance_a_leader():
    table = Table("abcdefgh")
    for _ in range(3):
        table.answer(0.8)
    table.bet.ask()
    assert [len(half) for half in table.tosses[-1]] == [BET.most_names] * 2


def test_ties_are_broken_at_random():
    named = {tuple(Bet("abcd", PlainDay(5), Random(n), SETTING_OFF).ask()) for n in range(40)}
    assert len(named) == 6


def test_it_is_won_only_by_a_plain_yes_after_a_plain_no():
    table, unclear = Table("a", Goal(3, 2)), BET.confirming_share - 0.01
    assert [table.answer(0.99) for _ in range(3)] == ["a", "a", ""]
    stake = table.bet.stake
    assert (table.answer(1 - unclear), table.answer(0.01), table.answer(unclear)) == ("", "", "a")
    assert table.bet.chosen is None
    assert table.answer(BET.confirming_share + 0.01) == "a" and table.bet.chosen == 0
    assert table.bet.stake == stake == pytest.approx(1.98**2)


@pytest.mark.parametrize("goal, chosen", [(NEVER_QUITS, 0), (SETTING_OFF, None)])
def test_old_answers_do_not_vouch_for_a_wearer_who_has_gone_back_to_rest(goal, chosen):
    table = Table("a", goal)
    while table.bet.stake < goal.stake:
        table.answer(0.99)
    assert [table.answer(yes) for yes in (0.1, 0.1, 0.1, 0.8)] == ["", "a", "a", "a"]
    assert table.bet.chosen == chosen


def test_a_wearer_who_quits_takes_the_days_levels_along():
    table = Table("a", Goal(100, 100, quitting=0.25))
    table.answer(0.8)
    table.answer(0.5)
    assert table.day.merged == [pytest.approx([0.5, 0.5]), pytest.approx([3 / 11, 8 / 11])]


def test_a_no_never_wins_it():
    table = Table("a", Goal(3, 2))
    table.answer(0.99)
    table.answer(0.01, side=1)
    assert table.bet.stake > 3 and table.bet.chosen is None


@pytest.mark.parametrize(
    "stake, odds, chosen", [(0.99, 0.99, 0), (1.01, 0.99, None), (0.99, 1.01, None)]
)
def test_it_is_won_only_at_the_goals_stake_and_odds(stake, odds, chosen):
    table = Table("a", Goal(stake * 1.8 * 1.6, odds * 4))
    table.answer(0.1, side=1)
    table.answer(0.8)
    assert table.bet.chosen == chosen


@pytest.mark.parametrize("margin, chosen", [(-0.005, None), (0.005, 1)])
def test_it_is_won_only_once_one_place_is_sure(margin, chosen):
    table, sure = Table("ab", Goal(0.5, 0.5)), BET.sure + margin
    odds = sure / (1 - sure) / 3
    assert (table.answer(0.25), table.answer(odds / (1 + odds))) == ("a", "b")
    assert table.bet.chosen == chosen


@pytest.mark.parametrize("margin", [0.99, 1.01])
def test_it_is_lost_under_a_rising_stake_or_at_the_odds_of_an_idle_wearer(margin):
    table = Table("a")
    table.answer(0.5)
    table.answer(1 - margin * BET.losing_stake * BET.losing_growth**2 / 2, side=1)
    idle, odds = Table("ab"), margin * BET.idle_odds
    idle.want_any(odds / (1 + odds))
    assert table.bet.failed == idle.bet.failed == (margin < 1)


@pytest.mark.parametrize("margin", [-0.01, 0.01])
@pytest.mark.parametrize("elapsed", [0, 0.5, 1])
def test_yes_and_no_are_clear_at_the_same_share_which_falls_with_time(elapsed, margin):
    bet = Table("abc").bet
    bet.ask()
    share = np.interp(elapsed, [0, 1], [BET.first_clear_share, BET.last_clear_share]) + margin
    for yes in (share, 1 - share):
        assert bet.is_clear(yes, BET.fewest_hops, elapsed) == (margin > 0)
        assert not bet.is_clear(yes, BET.fewest_hops - 1, elapsed)


def test_the_progress_is_the_stakes_way_to_the_goal_shared_by_belief():
    table = Table("ab")
    table.answer(0.9)
    table.answer(0.9)
    done = math.log(table.bet.stake, 100)
    assert table.bet.progress == pytest.approx({"a": done * 81 / 82, "b": done / 82})
