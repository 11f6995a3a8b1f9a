"""The challenge that a wearer passes to wake the device."""

import math
from collections.abc import Mapping, Sequence
from random import Random

WINNING_STAKE = 100.0
# A try is given up once the stake is under this bar, which rises with each prompt. Answers that say
# nothing either way then end it too, and it can last for at most 36 prompts.
LOSING_STAKE, LOSING_GROWTH = 0.15, 1.2


class WakeUp:
    """A bet that the answers follow the prompts.

    Each prompt asks for one of K classes at random, and the stake is multiplied by K times the
    share of belief that the answer gives to that class. If the signal does not depend on what was
    asked, that factor has a mean of 1 whatever the decoder does. The stake is then a martingale,
    and by Ville's inequality it ever reaches 100 in at most one try of 100. This needs prompts
    that cannot be foreseen, and an answer that was read without knowing `asked`.
    """

    def __init__(self, classes: Sequence[str], random: Random) -> None:
        self._classes, self._random = classes, random
        self.stake = 1.0
        self._prompts = 0
        self.asked = ""

    @property
    def passed(self) -> bool:
        return self.stake >= WINNING_STAKE

    @property
    def failed(self) -> bool:
        return not self.passed and self.stake < LOSING_STAKE * LOSING_GROWTH**self._prompts

    def ask(self) -> str:
        self._prompts += 1
        self.asked = self._random.choice(self._classes)
        return self.asked

    def settle(self, likelihoods: Mapping[str, float]) -> None:
        total = sum(likelihoods[name] for name in self._classes)
        self.stake *= len(self._classes) * likelihoods[self.asked] / total


class BackOff:
    """How long to ignore imagery after a failure, so as not to nag someone who is resting.

    The wait is half as long as the failed try, or as a short one, and doubles with each failure in
    a row. A quiet spell forgives them all.
    """

    _SHORT_TRY_S, _LONGEST_WAIT_S, _FORGIVEN_AFTER_S = 8.0, 150.0, 300.0

    def __init__(self) -> None:
        self._factor = 0.5
        self._began_at = self._ends_at = math.inf

    def begin_try(self, now: float) -> None:
        if now - self._ends_at > self._FORGIVEN_AFTER_S:
            self._factor = 0.5
        self._began_at = now

    def fail(self, now: float) -> float:
        """Returns the seconds to wait."""
        wait_s = min(self._factor * max(now - self._began_at, self._SHORT_TRY_S), self._LONGEST_WAIT_S)
        self._factor, self._ends_at = min(2 * self._factor, self._LONGEST_WAIT_S), now + wait_s
        return wait_s
