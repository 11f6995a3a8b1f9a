"""Signal in, intent out: the one path that `run`, `practice`, `exercise` and `evaluate` take."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from mudrive.model.card import PROMPTED, ModelCard
from mudrive.model.decoder import Decoder
from mudrive.policies.cued import CuedIntent
from mudrive.policies.dialogue.machine import DEFAULT_MOTIONS, PAUSE_S, Dialogue
from mudrive.policies.policy import Hop, Intent, SelfPacedIntent
from mudrive.safety.guard import WARMING_UP
from mudrive.signal.arrays import Floats, HopBuffer
from mudrive.signal.clench import ClenchDetector
from mudrive.signal.health import Quarantine, SignalHealth

ACTION_S = 2.0


class Reading(NamedTuple):
    """What one hop says. `trouble` is why the signal cannot be trusted, if it cannot."""

    probabilities: list[float] | None
    intent: str | None
    trouble: str | None
    resting: bool = False


def intent_for(
    card: ModelCard,
    action_s: float = ACTION_S,
    motions: Sequence[str] = DEFAULT_MOTIONS,
    pause_s: float = PAUSE_S,
) -> Intent:
    """`action_s` is the length of a cued model's action, and of a prompted model's step."""
    hop_s = card.hop / card.sfreq
    if card.mode == PROMPTED and card.answers:
        return Dialogue(card.answers, hop_s, motions, action_s, pause_s)
    if card.intent:
        return SelfPacedIntent(card.classes, card.intent, hop_s, card.window_hops * hop_s)
    return CuedIntent(card, action_s)


class Interpreter:
    """`intent` replaces the one that the model's mode asks for."""

    def __init__(
        self, decoder: Decoder, rail: float | None = None, intent: Intent | None = None
    ) -> None:
        card = decoder.card
        self.intent = intent or intent_for(card)
        self._decoder = decoder
        self._hops = HopBuffer(len(card.channels), card.hop)
        self._health = SignalHealth(card.channels, card.sfreq, rail, card.signal)
        self._jaw = None
        if self.intent.stops_on_clench:
            self._jaw = ClenchDetector(card.channels, card.sfreq, card.clench)
        self._quarantine = Quarantine(card.window_hops)
        self._reported: str | None = None

    @property
    def samples_seen(self) -> int:
        return self._hops.count

    def report(self, trouble: str) -> None:
        """Take note of trouble that the samples do not show, such as lost packets."""
        self._reported = trouble
        self.intent.interrupt()

    def splice(self) -> None:
        """Declare that a few samples are missing, so that the step there is no muscle."""
        if self._jaw:
            self._jaw.restart()

    def restart(self) -> None:
        """Declare a gap in the signal."""
        self._hops.filled = 0
        self._decoder.restart()
        self._health.restart()
        self.splice()
        self.intent.interrupt()

    def push(self, samples: Floats) -> Iterator[Reading]:
        intent = self.intent
        for block in self._hops.feed(samples):
            found, self._reported = self._health.check(block) or self._reported, None
            if self._jaw and self._jaw.check(block):
                found = found or "jaw clench"
                intent.clench()
            trouble = self._quarantine.update(found)
            probabilities, evidence = self._decoder.decode_hop(block, intent.adapting)
            if probabilities is None:
                trouble = trouble or WARMING_UP
            rows = (None, None) if trouble else (probabilities, evidence)
            choice = intent.update(Hop(self._hops.count, *rows))
            yield Reading(probabilities, choice, trouble, intent.resting)
