"""A cued model's intent: one decision for each cue, and none without evidence of imagery."""

from collections.abc import Iterable, Sequence

from mudrive.model.answer_rule import AnswerRule
from mudrive.model.card import ModelCard
from mudrive.policies.answers import REBOUND_S, AnswerReader
from mudrive.policies.policy import Hop, Intent
from mudrive.signal.names import is_rest
from mudrive.status import ACT, Scene


class ImageryGate:
    """Says whether the last seconds, as long as a trial, held any task or only rest."""

    def __init__(self, rule: AnswerRule, hop_s: float) -> None:
        self._threshold = rule.final_threshold
        self._reader = AnswerReader(rule, hop_s)

    def hear(self, row: Sequence[float] | None, resting: bool) -> None:
        if row is None:
            self._reader.forget_recent()
        else:
            self._reader.overhear(row, resting)

    def level(self, rows: Iterable[Sequence[float]] | None = None) -> float:
        """From 0 to 1, where it opens: for these rows, or for those that it heard last."""
        if rows is None and not self._reader.has_heard_a_trial:
            return 0.0
        answer = self._reader.recent() if rows is None else self._reader.read(rows)
        return min(max(0.0, *self._reader.clarity(answer, self._threshold).values()), 1.0)


class CuedIntent(Intent):
    """Decides at the window's end, and holds the choice for `action_s` seconds.

    A model without `answers` cannot tell imagery from rest, unless rest is one of its classes.
    """

    def __init__(self, card: ModelCard, action_s: float) -> None:
        self._card = card
        self._action = action_s * card.sfreq
        self._gate = card.answers and ImageryGate(card.answers, card.hop / card.sfreq)
        self._due: list[float] = []
        self._cues = 0
        self._held: str | None = None
        self._until = self._rests_from = 0.0

    def cue(self, sample: int) -> None:
        card = self._card
        self._cues += 1
        # The first hop to end past this point is the one nearest to the window's end.
        self._due.append(sample + card.window[1] * card.sfreq - card.hop / 2)
        self._rests_from = sample + (card.task_s + REBOUND_S) * card.sfreq

    def marker(self, sample: int, code: str) -> None:
        if code in (*self._card.cues, *self._card.classes, "cue"):
            self.cue(sample)

    def interrupt(self) -> None:
        self._due, self._held, self.scene = [], None, Scene()

    def update(self, hop: Hop) -> str | None:
        sample, probabilities, level = hop.sample, hop.probabilities, None
        if self._gate:
            self._gate.hear(hop.evidence, resting=sample > self._rests_from)
            level = self._gate.level() if self._due else None
        decide = bool(self._due) and sample > self._due[0]
        if decide:
            self._due = [due for due in self._due if due >= sample]
        if probabilities is None or (sample >= self._until and not decide):
            self._held = None
        elif decide:
            name = self._card.classes[list(probabilities).index(max(probabilities))]
            is_meant = not is_rest(name) and level in (None, 1)
            self._held, self._until = name if is_meant else None, sample + self._action
        self.resting = self._held is None
        progress = {} if level is None else {ACT: level}
        self.scene = Scene(prompt=self._cues, progress=progress) if self._due else Scene()
        return self._held
