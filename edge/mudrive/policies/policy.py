"""Probabilities in, a steady choice out."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from mudrive.model.card import IntentRule
from mudrive.signal.names import is_rest
from mudrive.status import Scene

# Evidence takes about this long to build, so a shorter quiet spell does not show rest.
_REST_AFTER_ARMING_S = 2.0


class Hop(NamedTuple):
    """What the decoder made of one hop. Both rows are None while the signal is not trusted.

    `evidence` is the row that tells each task from rest. Only a cued model has a separate one.
    """

    sample: int
    probabilities: Sequence[float] | None
    evidence: Sequence[float] | None = None


class Intent:
    """How one mode turns hops into a choice. The attributes are current after every call."""

    rest_s = 0.0  # the rest that the guard asks for after arming
    resting = False  # the wearer plainly intends nothing
    adapting = True  # the decoder may learn from the next hop
    stops_on_clench = False
    scene = Scene()

    def update(self, hop: Hop) -> str | None:
        raise NotImplementedError

    def cue(self, sample: int) -> None:
        """A key or a button asks for a trial, or for a wake-up."""

    def marker(self, sample: int, code: str) -> None:
        """The source has marked this sample."""

    def interrupt(self) -> None:
        """Signal was lost or late: drop what was being gathered, and end what was chosen."""
        raise NotImplementedError

    def reset(self, armed: bool) -> None:
        """The guard was armed or disarmed: nothing from before may lead to a move."""
        self.interrupt()

    def clench(self) -> None:
        """The wearer clenched their jaw."""
        self.interrupt()


class SelfPacedIntent(Intent):
    """Accumulates evidence for each command, with hysteresis so that it does not flicker."""

    def __init__(
        self, classes: Sequence[str], rule: IntentRule, hop_s: float, window_s: float = 0.0
    ) -> None:
        self.rest_s = max(_REST_AFTER_ARMING_S, window_s)
        self._classes = classes
        self._commands = [index for index, name in enumerate(classes) if not is_rest(name)]
        self._rule = rule
        self._share = 1 - math.exp(-hop_s / rule.smoothing_s)
        self.interrupt()

    def interrupt(self) -> None:
        self.evidence = [0.0] * len(self._classes)
        self._held: int | None = None
        self.resting = False

    def update(self, hop: Hop) -> str | None:
        return self.follow(hop.probabilities)

    def follow(self, probabilities: Sequence[float] | None) -> str | None:
        if probabilities is None:
            self.interrupt()
            return None
        evidence = self.evidence
        for index in self._commands:
            evidence[index] += self._share * (probabilities[index] - evidence[index])
        best = max(self._commands, key=evidence.__getitem__)
        if evidence[best] >= self._rule.enter:
            self._held = best
        elif self._held is not None and evidence[self._held] < self._rule.leave:
            self._held = None
        self.resting = evidence[best] < self._rule.leave
        return None if self._held is None else self._classes[self._held]
