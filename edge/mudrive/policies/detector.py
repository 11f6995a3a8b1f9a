"""The one detector of imagery: did a trial hold a task, or only rest?"""

from collections.abc import Sequence

from mudrive.model.card import ModelCard
from mudrive.policies.answers import AnswerReader
from mudrive.policies.policy import Hop

# Guessed: after a task the rhythm rebounds, and the decoder reads rest again only this much later.
REBOUND_S = 2.0
# Guessed: the task that was asked for need not be the likeliest, but no class may be this many
# times likelier.
_MAX_RIVAL_ODDS = 4.0
NOT_QUITE = 0.9


class ImageryDetector:
    """Give it every hop. It follows the resting level wherever rest is expected.

    It never learns from a task, so neither repeating one nor skipping it can move the bar. Its
    levels run from 0, which is rest, to 1, which is enough to act on.
    """

    def __init__(self, card: ModelCard) -> None:
        assert card.answers
        self._rule, self._sfreq = card.answers, card.sfreq
        self._reader = AnswerReader(card.answers, card.hop / card.sfreq)
        self._rests_from = 0.0
        self._held_back: list[Sequence[float]] = []

    def expect_task(self, sample: int, seconds: float) -> None:
        """The wearer may imagine for this long from that sample."""
        self._rests_from = sample + (seconds + REBOUND_S) * self._sfreq

    def hear(self, hop: Hop, in_trial: bool = False) -> None:
        """Rest `in_trial` is learnt only afterwards, so that it is judged as a task would be."""
        if hop.evidence is None:
            return self._reader.forget_recent()
        is_rest = hop.sample > self._rests_from
        if in_trial:
            self._held_back += [hop.evidence] * is_rest
        else:
            for row in self._held_back:
                self._reader.overhear(row, resting=True)
            self._held_back = []
        return self._reader.overhear(hop.evidence, resting=is_rest and not in_trial)

    def level_of_any_task(self) -> float:
        """For a trial that ends with the latest hop, and is judged once."""
        if not self._reader.has_heard_a_trial:
            return 0.0
        levels = self._reader.clarity(self._reader.recent(), self._rule.final_threshold)
        return min(max(0.0, *levels.values()), 1.0)

    def level_so_far(self, task: str, elapsed_hops: int) -> float:
        """For a trial that is judged at each hop since its go signal."""
        counted = elapsed_hops - self._rule.start_hops + 1
        if counted <= 0:
            return 0.0
        answer = self._reader.recent(counted)
        level = max(self._reader.clarity(answer, self._rule.threshold)[task], 0.0)
        is_rivalled = max(answer.likelihoods.values()) > _MAX_RIVAL_ODDS * answer.likelihoods[task]
        is_over = elapsed_hops > self._rule.longest_hops
        return min(level, NOT_QUITE if is_rivalled or is_over else 1.0)
