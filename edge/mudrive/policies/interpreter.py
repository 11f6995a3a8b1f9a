"""Signal in, intent out: the one path that the loop and every score take."""

from collections.abc import Iterator
from typing import NamedTuple

from mudrive.model.decoder import Decoder
from mudrive.policies.for_model import policy_for
from mudrive.policies.policy import Hop, Policy
from mudrive.reasons import WARMING_UP, Code, Reason
from mudrive.signal.arrays import Floats, HopBuffer
from mudrive.signal.clench import ClenchDetector
from mudrive.signal.health import Quarantine, SignalHealth

_CLENCH = Reason(Code.CLENCH, "jaw clench")
_MASKED = Reason(Code.CLENCH_HIDDEN, "muscle noise would hide a clench")


class Reading(NamedTuple):
    """What one hop says. `trouble` is why the signal cannot be trusted, if it cannot."""

    probabilities: list[float] | None
    intent: str | None
    trouble: Reason | None
    resting: bool = False
    evidence: list[float] | None = None


class Interpreter:
    """`policy` replaces the one that the model's mode asks for."""

    def __init__(
        self, decoder: Decoder, rail: float | None = None, policy: Policy | None = None
    ) -> None:
        card = decoder.card
        self.policy = policy or policy_for(card)
        self._decoder = decoder
        self._hops = HopBuffer(len(card.channels), card.hop)
        self._health = SignalHealth(
            card.channels, card.sfreq, rail, card.signal, card.averaged_signal
        )
        self._jaw = None
        if self.policy.stops_on_clench:
            self._jaw = ClenchDetector(card.channels, card.sfreq, card.clench)
        self._quarantine = Quarantine(card.window_hops)
        self._reported: Reason | None = None

    @property
    def samples_seen(self) -> int:
        return self._hops.count

    def report(self, trouble: Reason) -> None:
        """Take note of trouble that the samples do not show, such as lost packets."""
        self._reported = trouble
        self.policy.interrupt()

    def splice(self) -> None:
        """Declare that a few samples are missing, so that the step there is no muscle."""
        if self._jaw:
            self._jaw.splice()

    def restart(self) -> None:
        """Declare a gap in the signal."""
        self._hops.filled = 0
        self._decoder.restart()
        self._health.restart()
        self.splice()
        self.policy.interrupt()

    def push(self, samples: Floats) -> Iterator[Reading]:
        policy = self.policy
        for block in self._hops.feed(samples):
            bad = self._health.check(block)
            found, self._reported = Reason(Code.BAD_SIGNAL, bad) if bad else self._reported, None
            if jaw := self._jaw:
                # When in doubt, a clench that could not have been seen is taken to have been made.
                if jaw.check(block) or jaw.is_blind:
                    found = found or _CLENCH
                    policy.clench()
                found = found or (_MASKED if jaw.is_masked else None)
            trouble = self._quarantine.update(found)
            probabilities, evidence = self._decoder.decode_hop(block, policy.adapting)
            if probabilities is None:
                trouble = trouble or WARMING_UP
            rows = (None, None) if trouble else (probabilities, evidence)
            choice = policy.update(Hop(self._hops.count, *rows))
            yield Reading(probabilities, choice, trouble, policy.resting, rows[1])
