"""Time, as something that can be handed in."""

import sys
import time
from collections.abc import Callable
from functools import partial

if sys.platform == "linux":
    _seconds = partial(time.clock_gettime, time.CLOCK_BOOTTIME)
else:
    _seconds = time.monotonic


class Clock:
    """Monotonic seconds, which setting the date does not move.

    On Linux they go on through a suspend, so that it is noticed like any other stall.
    """

    # Bound directly, since each turn of the loop asks the time several times.
    now: Callable[[], float] = staticmethod(_seconds)
    sleep: Callable[[float], None] = staticmethod(time.sleep)


class VirtualClock(Clock):
    """Moves only when slept on, so a replay runs at full speed with its timing intact."""

    def __init__(self) -> None:
        self._now = 0.0

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        self._now += seconds
