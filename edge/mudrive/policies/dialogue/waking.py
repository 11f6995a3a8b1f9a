"""Waking: noticing that a sleeping device is wanted, and the challenge that the wearer passes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from random import Random

from mudrive.policies.answers import Answer
from mudrive.policies.dialogue.asking import Asker
from mudrive.signal.names import REST

WINNING_STAKE = 100.0


@dataclass(frozen=True)
class WakingParameters:
    """Those marked tuned were set by `benchmarks.driving`, on splits of the training runs."""

    starts_a_try: float = 1.7  # tuned: standard deviations of imagery from rest
    confirms_a_try: float = 1.0  # tuned: the same, over the whole of the first prompt
    rest_in_spite_of_imagery: float = 0.2  # tuned: how far a likely try still pulls the baseline
    # A try is given up once the stake is under a bar that rises slowly with each prompt, so that a
    # weak wearer keeps ahead of it; or once the answers are far likelier from one who only rests.
    losing_stake: float = 0.15  # tuned
    losing_growth: float = 1.06  # tuned
    idle_odds: float = 0.05  # guessed
    short_try_s: float = 10.0  # guessed: the least that a failed try backs off for
    back_off_growth: float = 2.0  # guessed
    longest_back_off_s: float = 240.0  # guessed
    longest_silence_s: float = 30.0  # guessed
    forgiven_after_s: float = 300.0  # guessed
    rise: float = 0.7  # tuned: standard deviations for each doubling of the back-off that is left


WAKING = WakingParameters()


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
        self.stake = self._odds = 1.0
        self._prompts = 0
        self.asked = ""

    @property
    def passed(self) -> bool:
        return self.stake >= WINNING_STAKE

    @property
    def failed(self) -> bool:
        bar = WAKING.losing_stake * WAKING.losing_growth**self._prompts
        return not self.passed and (self.stake < bar or self._odds < WAKING.idle_odds)

    def ask(self) -> str:
        self._prompts += 1
        self.asked = self._random.choice(self._classes)
        return self.asked

    def settle(self, likelihoods: Mapping[str, float]) -> None:
        total = sum(likelihoods[name] for name in self._classes)
        self.stake *= len(self._classes) * likelihoods[self.asked] / total
        self._odds *= (likelihoods[self.asked] + 1e-9) / (likelihoods[REST] + 1e-9)


class BackOff:
    """Makes a new try harder to start after a failed one, so as not to nag someone who is resting.

    It lasts about as long as the failed try did, and grows with each failure in a row. A quiet
    spell forgives them all. After a short silence, very clear imagery still gets through.
    """

    def __init__(self, growth: float = WAKING.back_off_growth) -> None:
        self._growth = growth
        self.forgive()

    def forgive(self) -> None:
        self._factor = 1.0
        self._began_at, self._ends_at = math.inf, -math.inf

    def begin_try(self, now: float) -> None:
        if now - self._ends_at > WAKING.forgiven_after_s:
            self._factor = 1.0
        self._began_at = now

    def fail(self, now: float) -> float:
        """Returns the seconds for which no imagery at all is listened to."""
        lasts_s = self._factor * max(now - self._began_at, WAKING.short_try_s)
        self._ends_at = now + min(lasts_s, WAKING.longest_back_off_s)
        self._factor = min(self._growth * self._factor, WAKING.longest_back_off_s)
        return min(lasts_s / 2, WAKING.longest_silence_s)

    def extra(self, now: float) -> float:
        """The standard deviations that imagery needs beyond the usual, to start a try now."""
        return WAKING.rise * math.log2(1 + max(self._ends_at - now, 0) / WAKING.short_try_s)


class Sentry:
    """Listens while the device sleeps, for imagery that is clear enough to start a try."""

    def __init__(self, asker: Asker) -> None:
        self.back_off, self.listens_at = BackOff(), 0.0
        self._asker, self._seems_to_try = asker, False

    def hears_a_try(self, row: Sequence[float], now: float) -> bool:
        asker, reader = self._asker, self._asker.reader
        reader.overhear(row, WAKING.rest_in_spite_of_imagery if self._seems_to_try else 1.0)
        self._seems_to_try = asker.strength(asker.glimpse()) >= WAKING.confirms_a_try
        is_lasting = self._seems_to_try and reader.has_heard_a_trial and now >= self.listens_at
        needed = WAKING.starts_a_try + self.back_off.extra(now)
        return is_lasting and asker.strength(reader.recent()) >= needed

    def confirms(self, answer: Answer) -> bool:
        """A try's first prompt asks for the clearest task.

        That is foreseeable and so wins nothing, but it ends most false starts at once.
        """
        needed = WAKING.confirms_a_try if self._asker.is_over else WAKING.starts_a_try
        return self._asker.strength(answer) >= needed
