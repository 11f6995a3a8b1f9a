"""The decoder proposes; this permits. It knows no EEG, and says stop unless all is well."""

import math
from collections.abc import Callable
from typing import NamedTuple

from mudrive.signal.names import STOP

NOT_ARMED = "not armed"
NO_INTENT = "no intent"
WARMING_UP = "warming up"
_RELEASE_S = 1.0
_FASTEST_FAIR_RATE = 1.1


class Decision(NamedTuple):
    command: str
    reason: str | None


class Guard:
    """Starts disarmed. A `fault` latches until `arm`; other trouble clears by itself.

    `stale_s` is the longest wait for samples, `settle_s` how long timing must then be good, and
    `longest_s` the limit on one command.
    """

    def __init__(
        self, now: Callable[[], float], stale_s: float, settle_s: float, longest_s: float
    ) -> None:
        self._now = now
        self._stale_s, self._settle_s, self._longest_s = stale_s, settle_s, longest_s
        self._latch: str | None = NOT_ARMED
        self._emergency = False
        self._received_at = now()
        self._queued_s = 0.0
        self._late: tuple[str, float] = ("", -math.inf)
        self._intent: str | None = None
        self._since = now()
        self._withheld: str | None = None
        self._must_rest = False

    @property
    def armed(self) -> bool:
        return self._latch is None

    @property
    def silent_s(self) -> float:
        return self._now() - self._received_at

    def arm(self) -> None:
        """An intent that is already under way stays withheld: arming never starts a move."""
        if not self._emergency and not self.armed:
            self._latch, self._withheld = None, self._intent

    def disarm(self) -> None:
        self._latch = self._latch or NOT_ARMED

    def fault(self, reason: str) -> None:
        self._latch = reason

    def set_emergency(self, pressed: bool) -> None:
        self._emergency = pressed
        if pressed:
            self.fault("emergency stop")

    def received(self, seconds: float) -> None:
        """Note that this much signal arrived. What comes faster than it was made is old."""
        self._check_stale()
        waiting = max(0.0, self._queued_s - _FASTEST_FAIR_RATE * self.silent_s) + seconds
        self._received_at, self._queued_s = self._now(), min(waiting, 2 * self._stale_s)
        if waiting > self._stale_s:
            self._late = ("backlog of old signal", self._now() + self._settle_s)

    def decide(self, intent: str | None, trouble: str | None) -> Decision:
        now = self._now()
        self._check_stale()
        trouble = self._late[0] if now < self._late[1] else trouble
        if intent != self._intent or (trouble and self._must_rest):
            self._withheld = self._withheld if intent == self._intent else None
            self._intent, self._since = intent, now
        if intent and now - self._since >= self._longest_s:
            self._must_rest = True
        elif not intent and now - self._since >= _RELEASE_S:
            self._must_rest = False
        reason = self._objection(intent, trouble)
        return Decision(intent, None) if intent and not reason else Decision(STOP, reason)

    def _objection(self, intent: str | None, trouble: str | None) -> str | None:
        if self._latch == NOT_ARMED and trouble and trouble != WARMING_UP:
            return f"{NOT_ARMED}; {trouble}"
        if self._latch or trouble:
            return self._latch or trouble
        if self._must_rest:
            return "command lasted past its limit; rest to go on"
        if intent and intent == self._withheld:
            return "intent began before arming"
        return None if intent else NO_INTENT

    def _check_stale(self) -> None:
        if self.silent_s >= self._stale_s:
            self._late = ("no fresh samples: the board went silent", self._now() + self._settle_s)
