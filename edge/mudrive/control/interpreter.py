"""Signal in, intent out: the one path that `run`, `practice` and `evaluate` all take."""

from collections.abc import Iterator
from typing import NamedTuple

from mudrive.control.guard import WARMING_UP
from mudrive.control.intent import CuedIntent, SelfPacedIntent
from mudrive.model.decoder import Decoder
from mudrive.signal.arrays import Floats, HopBuffer
from mudrive.signal.health import Quarantine, SignalHealth

ACTION_S = 2.0


class Reading(NamedTuple):
    """What one hop says. `trouble` is why the signal cannot be trusted, if it cannot."""

    sample: int
    probabilities: list[float] | None
    intent: str | None
    trouble: str | None


class Interpreter:
    def __init__(
        self, decoder: Decoder, rail: float | None = None, action_s: float = ACTION_S
    ) -> None:
        card = decoder.card
        self._decoder = decoder
        self._hops = HopBuffer(len(card.channels), card.hop)
        self._health = SignalHealth(card.channels, card.sfreq, rail)
        self._quarantine = Quarantine(card.window_hops)
        self._reported: str | None = None
        self._intent = (
            SelfPacedIntent(card.classes, card.intent, card.hop / card.sfreq)
            if card.intent
            else CuedIntent(card, action_s)
        )

    @property
    def samples_seen(self) -> int:
        return self._hops.count

    def cue(self, sample: int) -> None:
        self._intent.cue(sample)

    def report(self, trouble: str) -> None:
        """Take note of trouble that the samples do not show, such as lost packets."""
        self._reported = trouble

    def restart(self) -> None:
        """Declare a gap in the signal."""
        self._hops.filled = 0
        self._decoder.restart()
        self._health.restart()

    def push(self, samples: Floats) -> Iterator[Reading]:
        for block in self._hops.feed(samples):
            trouble = self._quarantine.update(self._health.check(block) or self._reported)
            self._reported = None
            found = self._decoder.push(block)[0].probabilities
            probabilities = None if found is None else found.tolist()
            if probabilities is None:
                trouble = trouble or WARMING_UP
            intent = self._intent.update(self._hops.count, None if trouble else probabilities)
            yield Reading(self._hops.count, probabilities, intent, trouble)
