"""A self-paced model's policy: probabilities in, a steady choice out."""

import math
from collections.abc import Sequence

from mudrive.model.card import IntentRule
from mudrive.policies.policy import MOST_HOPS_AT_ONCE, Hop, Policy
from mudrive.signal.names import is_rest

# Derived: evidence takes about this long to build, so a shorter quiet spell does not show rest.
_REST_AFTER_ARMING_S = 2.0


class SelfPacedPolicy(Policy):
    """Smooths each command's probability into a level, with hysteresis against flicker."""

    def __init__(
        self, classes: Sequence[str], rule: IntentRule, hop_s: float, window_s: float = 0.0
    ) -> None:
        self.rest_s = max(_REST_AFTER_ARMING_S, window_s)
        self._classes = classes
        self._commands = [index for index, name in enumerate(classes) if not is_rest(name)]
        self.intents = [classes[index] for index in self._commands]
        self._rule = rule
        self._share = 1 - math.exp(-hop_s / rule.smoothing_s)
        self.interrupt()

    @property
    def spare_hops(self) -> int:
        """A level rises by at most a share of what is left above it, however certain the hop."""
        level, hops = max(self.levels), 0
        while self.resting and hops < MOST_HOPS_AT_ONCE:
            level += self._share * (1 - level)
            if level >= self._rule.enter:
                break
            hops += 1
        return hops

    def interrupt(self) -> None:
        self.levels = [0.0] * len(self._classes)
        self._held: int | None = None
        self.resting = False

    def update(self, hop: Hop) -> str | None:
        return self.follow(hop.probabilities)

    def follow(self, probabilities: Sequence[float] | None) -> str | None:
        if probabilities is None:
            self.interrupt()
            return None
        levels = self.levels
        for index in self._commands:
            levels[index] += self._share * (probabilities[index] - levels[index])
        best = max(self._commands, key=levels.__getitem__)
        if levels[best] >= self._rule.enter:
            self._held = best
        elif self._held is not None and levels[self._held] < self._rule.leave:
            self._held = None
        self.resting = levels[best] < self._rule.leave
        return None if self._held is None else self._classes[self._held]
