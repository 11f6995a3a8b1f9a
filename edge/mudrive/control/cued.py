"""A cued model's intent: one decision for each cue, and none without evidence of imagery."""

from collections import deque
from collections.abc import Sequence

from mudrive.control.answers import REBOUND_S, AnswerReader
from mudrive.control.intent import Hop, Intent
from mudrive.model.answer_rule import AnswerRule
from mudrive.model.card import ModelCard
from mudrive.signal.names import is_rest


class ImageryGate:
    """Says whether the trial that has just ended held any task, or only rest."""

    def __init__(self, rule: AnswerRule, hop_s: float) -> None:
        self._threshold = rule.final_threshold
        self._reader = AnswerReader(rule, hop_s)
        self._rows: deque[Sequence[float]] = deque(maxlen=len(rule.growth))

    def hear(self, row: Sequence[float] | None, resting: bool) -> None:
        if row is None:
            self._rows.clear()
        else:
            self._rows.append(row)
            self._reader.overhear(row, resting)

    def is_open(self) -> bool:
        if not self._rows:
            return False
        return (
            max(self._reader.strengths(self._reader.read(self._rows)).values()) >= self._threshold
        )


class CuedIntent(Intent):
    """Decides at the window's end, and holds the choice for `action_s` seconds.

    A model without `answers` cannot tell imagery from rest, unless rest is one of its classes.
    """

    def __init__(self, card: ModelCard, action_s: float) -> None:
        self._card = card
        self._action = action_s * card.sfreq
        self._gate = card.answers and ImageryGate(card.answers, card.hop / card.sfreq)
        self._due: list[float] = []
        self._held: str | None = None
        self._until = self._rests_from = 0.0

    def cue(self, sample: int) -> None:
        card = self._card
        # The first hop to end past this point is the one nearest to the window's end.
        self._due.append(sample + card.window[1] * card.sfreq - card.hop / 2)
        self._rests_from = sample + ((card.duration or card.window[1]) + REBOUND_S) * card.sfreq

    def marker(self, sample: int) -> None:
        self.cue(sample)

    def interrupt(self) -> None:
        self._due, self._held = [], None

    def update(self, hop: Hop) -> str | None:
        sample, probabilities = hop.sample, hop.probabilities
        if self._gate:
            self._gate.hear(hop.evidence, resting=sample > self._rests_from)
        decide = bool(self._due) and sample > self._due[0]
        if decide:
            self._due = [due for due in self._due if due >= sample]
        if probabilities is None or (sample >= self._until and not decide):
            self._held = None
        elif decide:
            name = self._card.classes[list(probabilities).index(max(probabilities))]
            is_meant = not is_rest(name) and (not self._gate or self._gate.is_open())
            self._held, self._until = name if is_meant else None, sample + self._action
        self.resting = self._held is None
        return self._held
