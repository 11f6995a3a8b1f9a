"""One bet that both wakes the device and chooses a place, from questions with yes or no."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from random import Random
from typing import Any, NamedTuple

import numpy as np

from mudrive.policies.dialogue.today import Today
from mudrive.policies.dialogue.waking import WINNING_STAKE


@dataclass(frozen=True)
class BetParameters:
    """Tuned means by `benchmarks.driving --held-out`, which uses only the training runs."""

    sure: float = 0.97  # derived: the belief in one place, for under one wrong trip in fifty
    idle_odds: float = 0.15  # tuned: under these odds that they want anything, it gives up
    losing_stake: float = 0.18  # tuned: and under this stake, which rises with each prompt
    losing_growth: float = 1.06  # tuned
    # A prompt closes early at a share of the likelihood that falls as it goes on: at first, a
    # moment more is cheap, and a wrong answer costs several right ones.
    first_clear_share: float = 0.96  # tuned
    last_clear_share: float = 0.7  # tuned
    fewest_hops: int = 4  # tuned: the very first hops still hold the answer before
    confirming_share: float = 0.6  # guessed: an answer counts as a plain yes or no from here
    most_names: int = 4  # guessed: what a listener can follow in one question
    negligible: float = 0.01  # guessed: of the leader's belief, for a place to go unnamed


BET = BetParameters()


class Goal(NamedTuple):
    """The sum of the stakes, and the odds that the wearer wants anything, at which it is won.

    `quitting` is the chance, at each question, that a wearer who was answering stops.
    """

    stake: float
    odds: float
    quitting: float = 0.0


# Tuned: without `quitting`, old answers vouch for a wearer who has gone back to rest.
SETTING_OFF = Goal(WINNING_STAKE, 100.0, quitting=0.005)
# Tuned: the place has been chosen, so less is asked. The stake holds back a decoder that takes rest
# for the task, which may be what stopped the trip, and the odds one whose rest has only drifted.
GOING_ON = Goal(10.0, 1000.0)


class Bet:
    """The wearer's task means yes, and rest means no.

    Each question splits the likely places into two halves of equal belief, and a coin says which
    half is named. Each of K places has a stake that starts at 1/K, and is doubled times the share
    of likelihood that the answer gives to what that place predicts. If the signal does not depend
    on what was asked, that factor has a mean of 1 whatever the decoder does. The sum of the stakes
    is then a martingale, and by Ville's inequality ever reaches 100 in at most one try of 100.
    That needs a coin that cannot be foreseen, and an answer that is read without knowing it. A
    question that is not left to the coin moves beliefs, and no stake.

    `today` has a story for each place, and a last one in which the wearer wants nothing.
    """

    def __init__(self, places: Sequence[str], today: Today, random: Random, goal: Goal) -> None:
        self._places, self._today, self._random, self._goal = places, today, random, goal
        self._stakes = np.full(len(places), 1 / len(places))
        self._beliefs = np.append(self._stakes, 1.0)
        self._named: Any = np.zeros(len(places), dtype=bool)
        self._at_stake: Any = self._named
        self._has_heard_no = np.zeros(len(places), dtype=bool)
        self._prompts = 0
        self.chosen: int | None = None

    @property
    def stake(self) -> float:
        return float(self._stakes.sum())

    @property
    def progress(self) -> dict[str, float]:
        shares = self._beliefs[:-1] / self._beliefs[:-1].sum()
        done = min(max(math.log(self.stake, self._goal.stake), 0.05), 1.0)
        return dict(zip(self._places, (done * shares).tolist(), strict=True))

    @property
    def failed(self) -> bool:
        """A stake that grows, however slowly, keeps ahead of the bar."""
        bar = BET.losing_stake * BET.losing_growth**self._prompts
        return bool(self._odds < BET.idle_odds or self.stake < bar)

    @property
    def _odds(self) -> float:
        return float(self._beliefs[:-1].sum() / self._beliefs[-1])

    @property
    def _is_sure(self) -> bool:
        is_one_place = self._beliefs[:-1].max() >= BET.sure * self._beliefs[:-1].sum()
        return bool(is_one_place and self.stake >= self._goal.stake)

    def ask_for_any(self) -> None:
        """Yes is the answer for every place. That ends most false starts at once."""
        self._named, self._at_stake = np.ones_like(self._named), np.zeros_like(self._named)

    def ask(self) -> list[str]:
        """The places to name. There may be none, if only one place is at stake."""
        self._prompts += 1
        beliefs = self._beliefs[:-1]
        halves = np.zeros((2, len(beliefs)), dtype=bool)
        if self._is_sure:
            # Rest never moves the device, so the last answer must be a yes. Nor does a decoder that
            # is stuck, so a no must have come before it.
            is_leader = np.arange(len(beliefs)) == beliefs.argmax()
            self._named, self._at_stake = is_leader & self._has_heard_no, halves[0]
        else:
            order = sorted(
                range(len(beliefs)), key=lambda at: (-beliefs[at], self._random.random())
            )
            for rank, place in enumerate(order[: 2 * BET.most_names]):
                if rank < 2 or beliefs[place] >= BET.negligible * beliefs.max():
                    weights = np.where(
                        halves.sum(axis=1) < BET.most_names, halves @ beliefs, np.inf
                    )
                    halves[weights.argmin(), place] = True
            self._named, self._at_stake = self._random.choice(list(halves)), halves.any(axis=0)
        return [place for place, named in zip(self._places, self._named, strict=True) if named]

    def is_clear(self, toward: float, hops: int, elapsed: float) -> bool:
        """It does not look at what was named, which the guarantee depends on.

        `elapsed` is the share of a whole prompt that has been counted.
        """
        no, yes = self._beliefs[:-1] @ self._today.likelihoods(toward, hops)[:-1]
        needed = BET.first_clear_share + elapsed * (BET.last_clear_share - BET.first_clear_share)
        return bool(hops >= BET.fewest_hops and max(no, yes) >= needed * (no + yes))

    def settle(self, toward: float, hops: int) -> None:
        likelihoods, meant_yes = (
            self._today.likelihoods(toward, hops),
            np.append(self._named, False),
        )
        own = np.where(meant_yes, likelihoods[:, 1], likelihoods[:, 0])
        shares = (own / likelihoods.sum(axis=1))[:-1]
        self._stakes = self._stakes * np.where(self._at_stake, 2 * shares, 1.0)
        self._beliefs = self._beliefs * own / (self._beliefs @ own)
        self._today.learn(toward, hops, meant_yes)
        leader = int(self._beliefs[:-1].argmax())
        fits = shares >= BET.confirming_share
        self._has_heard_no |= fits & ~self._named
        is_yes = self._named[leader] and fits[leader] and self._has_heard_no[leader]
        if is_yes and self._is_sure and self._odds >= self._goal.odds:
            self.chosen = leader
        elif self._goal.quitting:
            self._allow_for_quitting()

    def _allow_for_quitting(self) -> None:
        quitters = self._goal.quitting * self._beliefs[:-1]
        idle = np.append(quitters, self._beliefs[-1])
        self._today.merge_into_last(idle / idle.sum())
        self._beliefs = np.append(self._beliefs[:-1] - quitters, idle.sum())
