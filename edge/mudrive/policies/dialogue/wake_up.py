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
    """Makes a new try harder to start after a failed one, so as not to nag someone who is resting.

    It lasts about as long as the failed try did, and doubles with each failure in a row. A quiet
    spell forgives them all. After a short silence, very clear imagery still gets through.
    """

    _SHORT_TRY_S, _LONGEST_S, _FORGIVEN_AFTER_S = 10.0, 240.0, 300.0
    _LONGEST_SILENCE_S = 30.0
    # Each doubling of the time that is left, in units of a short try, raises the bar this much.
    _RISE = 0.7

    def __init__(self) -> None:
        self._factor = 1.0
        self._began_at, self._ends_at = math.inf, -math.inf

    def begin_try(self, now: float) -> None:
        if now - self._ends_at > self._FORGIVEN_AFTER_S:
            self._factor = 1.0
        self._began_at = now

    def fail(self, now: float) -> float:
        """Returns the seconds for which no imagery at all is listened to."""
        lasts_s = self._factor * max(now - self._began_at, self._SHORT_TRY_S)
        self._ends_at = now + min(lasts_s, self._LONGEST_S)
        self._factor = min(2 * self._factor, self._LONGEST_S)
        return min(lasts_s / 2, self._LONGEST_SILENCE_S)

    def extra(self, now: float) -> float:
        """The standard deviations that imagery needs beyond the usual, to start a try now."""
        return self._RISE * math.log2(1 + max(self._ends_at - now, 0) / self._SHORT_TRY_S)
