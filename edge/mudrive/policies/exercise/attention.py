"""Notices a wearer who has stopped taking part, so that chance does not go on working a device."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class AttentionParameters:
    hit_rate_trying: float = 0.5  # guessed: of a weak wearer who does as asked
    hit_rate_idle: float = 0.12  # derived: about the usual share of rest cues that trigger
    odds: float = 25.0  # derived: six misses in a row reach it


ATTENTION = AttentionParameters()


class Attention:
    """Page's cumulative sum of the log odds that the wearer has gone idle."""

    def __init__(self) -> None:
        self._sum = 0.0

    def is_gone(self, caught: bool) -> bool:
        """Take one more task."""
        idle, trying = ATTENTION.hit_rate_idle, ATTENTION.hit_rate_trying
        step = math.log(idle / trying if caught else (1 - idle) / (1 - trying))
        self._sum = max(self._sum + step, 0.0)
        return self._sum >= math.log(ATTENTION.odds)
