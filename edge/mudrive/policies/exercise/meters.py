"""How clear the imagery of one task is so far: 0 is rest, and 1 is enough to act on."""

from collections.abc import Sequence
from typing import Protocol

from mudrive.model.answer_rule import AnswerRule
from mudrive.model.card import CUED, IntentRule, ModelCard
from mudrive.policies.answers import AnswerReader
from mudrive.policies.policy import Hop, SelfPacedIntent
from mudrive.signal.names import is_rest

# The cued task need not be the likeliest, but another may not be this many times likelier.
_MAX_RIVAL_ODDS = 4.0


class Meter(Protocol):
    def begin(self) -> None:
        """The go signal."""

    def level(self, hop: Hop, task: str) -> float:
        """Take a trusted hop of the trial."""

    def rest(self, hop: Hop) -> None:
        """Take a trusted hop in which the wearer is known to rest."""


def meter_for(card: ModelCard) -> Meter:
    hop_s = card.hop / card.sfreq
    if card.answers:
        return _AnswerMeter(card.answers, hop_s)
    return _ThresholdMeter(card.classes, card.intent, hop_s) if card.intent else _ChoiceMeter(card)


def knows_rest(card: ModelCard) -> bool:
    """False for a cued model that can only choose between its tasks."""
    return card.mode != CUED or bool(card.answers) or any(map(is_rest, card.classes))


class _AnswerMeter:
    """It never learns from a task, so neither repeating one nor skipping it can move the bar."""

    def __init__(self, rule: AnswerRule, hop_s: float) -> None:
        self._rule, self._reader = rule, AnswerReader(rule, hop_s)

    def begin(self) -> None:
        self._reader.begin()

    def level(self, hop: Hop, task: str) -> float:
        assert hop.evidence
        is_over = self._reader.elapsed_hops >= self._rule.longest_hops
        answer = self._reader.listen(hop.evidence)
        if answer is None:
            return 0.0
        level = self._reader.clarity(answer, self._rule.threshold)[task]
        is_rivalled = max(answer.likelihoods.values()) > _MAX_RIVAL_ODDS * answer.likelihoods[task]
        return min(level, 0.9) if is_rivalled or is_over else level

    def rest(self, hop: Hop) -> None:
        assert hop.evidence
        self._reader.overhear(hop.evidence, resting=True)


class _ThresholdMeter:
    """For a self-paced model of format 1: its own smoothing and threshold."""

    def __init__(self, classes: Sequence[str], rule: IntentRule, hop_s: float) -> None:
        self._classes, self._enter = classes, rule.enter
        self._intent = SelfPacedIntent(classes, rule, hop_s)

    def begin(self) -> None:
        self._intent.interrupt()

    def level(self, hop: Hop, task: str) -> float:
        self._intent.update(hop)
        return self._intent.evidence[self._classes.index(task)] / self._enter

    def rest(self, hop: Hop) -> None:
        pass


class _ChoiceMeter:
    """For a cued model without `answers`: its one choice, at the end of its window."""

    def __init__(self, card: ModelCard) -> None:
        self._classes, self._due = card.classes, round(card.window[1] * card.sfreq / card.hop)
        self._elapsed = 0

    def begin(self) -> None:
        self._elapsed = 0

    def level(self, hop: Hop, task: str) -> float:
        assert hop.probabilities
        self._elapsed += 1
        share = hop.probabilities[self._classes.index(task)]
        if self._elapsed == self._due and share == max(hop.probabilities):
            return 1.0
        return 0.9 * share * min(self._elapsed / self._due, 1)

    def rest(self, hop: Hop) -> None:
        pass
