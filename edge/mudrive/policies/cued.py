"""A cued model's policy: one decision for each cue, and none without evidence of imagery."""

from mudrive.model.card import ModelCard
from mudrive.policies.detector import ImageryDetector
from mudrive.policies.policy import Hop, Policy
from mudrive.signal.names import is_rest
from mudrive.status import ACT, Scene


class CuedPolicy(Policy):
    """Decides at the window's end, and holds the choice for `action_s` seconds.

    A model without `answers` cannot tell imagery from rest, unless rest is one of its classes.
    """

    def __init__(self, card: ModelCard, action_s: float) -> None:
        self._card, self.intents = card, card.tasks
        self._action = action_s * card.sfreq
        self._detector = card.answers and ImageryDetector(card)
        self._due: list[float] = []
        self._cues = 0
        self._held: str | None = None
        self._until = 0.0

    def cue(self, sample: int) -> None:
        card = self._card
        self._cues += 1
        # The first hop to end past this point is the one nearest to the window's end.
        self._due.append(sample + card.window[1] * card.sfreq - card.hop / 2)
        if self._detector:
            self._detector.expect_task(sample, card.task_s)

    def marker(self, sample: int, code: str) -> None:
        if code in (*self._card.cues, *self._card.classes, "cue"):
            self.cue(sample)

    def interrupt(self) -> None:
        self._due, self._held, self.scene = [], None, Scene()

    def update(self, hop: Hop) -> str | None:
        sample, probabilities, level = hop.sample, hop.probabilities, None
        if self._detector:
            self._detector.hear(hop)
            level = self._detector.level_of_any_task() if self._due else None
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
