"""The challenge that a wearer passes to wake the device."""

from collections.abc import Mapping, Sequence
from random import Random

WINNING_STAKE = 100.0
LOSING_STAKE = 0.2
MAX_PROMPTS = 30


class WakeUp:
    """A bet that the answers follow the prompts.

    Each prompt asks for one of K classes at random, and the stake is multiplied by K times the
    share of belief that the answer gives to that class. If the signal does not depend on what was
    asked, that factor has a mean of 1 whatever the decoder does. The stake is then a martingale,
    and by Ville's inequality it ever reaches 100 in at most one try of 100. This needs prompts
    that cannot be foreseen, and an answer that was read without knowing `asked`.

    `classes` begins with rest, then the clearest task. With `confirm`, the first prompt asks for
    that task. Being foreseeable it wins nothing, but it ends most false starts at once.
    """

    def __init__(self, classes: Sequence[str], random: Random, confirm: bool = False) -> None:
        self._confirming = confirm
        self._classes, self._random = classes, random
        self.stake = 1.0
        self._prompts = 0
        self.asked = ""

    @property
    def passed(self) -> bool:
        return self.stake >= WINNING_STAKE

    @property
    def failed(self) -> bool:
        return not self.passed and (self.stake < LOSING_STAKE or self._prompts >= MAX_PROMPTS)

    def ask(self) -> str:
        self._prompts += 1
        self.asked = self._classes[1] if self._confirming else self._random.choice(self._classes)
        return self.asked

    def settle(self, likelihoods: Mapping[str, float]) -> None:
        if self._confirming:
            self._confirming = False
            self.stake = float(likelihoods[self._classes[0]] < likelihoods[self.asked])
            return
        total = sum(likelihoods[name] for name in self._classes)
        self.stake *= len(self._classes) * likelihoods[self.asked] / total
