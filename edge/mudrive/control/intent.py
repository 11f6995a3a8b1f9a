"""Probabilities in, a steady choice out."""

import math
from collections.abc import Sequence

from mudrive.model.card import IntentRule, ModelCard
from mudrive.signal.names import is_rest


class SelfPacedIntent:
    """Accumulates evidence for each command, with hysteresis so that it does not flicker."""

    def __init__(self, classes: Sequence[str], rule: IntentRule, hop_s: float) -> None:
        self._classes = classes
        self._commands = [index for index, name in enumerate(classes) if not is_rest(name)]
        self._rule = rule
        self._share = 1 - math.exp(-hop_s / rule.smoothing_s)
        self._evidence = [0.0] * len(classes)
        self._held: int | None = None

    def cue(self, sample: int) -> None:
        """A self-paced model takes no cues."""

    def update(self, sample: int, probabilities: Sequence[float] | None) -> str | None:
        if probabilities is None:
            self._evidence, self._held = [0.0] * len(self._classes), None
            return None
        evidence = self._evidence
        for index in self._commands:
            evidence[index] += self._share * (probabilities[index] - evidence[index])
        best = max(self._commands, key=evidence.__getitem__)
        if evidence[best] >= self._rule.enter:
            self._held = best
        elif self._held is not None and evidence[self._held] < self._rule.leave:
            self._held = None
        return None if self._held is None else self._classes[self._held]


class CuedIntent:
    """One decision for each cue, at the window's end, held for `action_s` seconds."""

    def __init__(self, card: ModelCard, action_s: float) -> None:
        self._card = card
        self._action = action_s * card.sfreq
        self._due: list[float] = []
        self._held: str | None = None
        self._until = 0.0

    def cue(self, sample: int) -> None:
        # The first hop to end past this point is the one nearest to the window's end.
        self._due.append(sample + self._card.window[1] * self._card.sfreq - self._card.hop / 2)

    def update(self, sample: int, probabilities: Sequence[float] | None) -> str | None:
        decide = bool(self._due) and sample > self._due[0]
        if decide:
            self._due = [due for due in self._due if due >= sample]
        if probabilities is None or (sample >= self._until and not decide):
            self._held = None
        elif decide:
            name = self._card.classes[list(probabilities).index(max(probabilities))]
            self._held, self._until = None if is_rest(name) else name, sample + self._action
        return self._held
