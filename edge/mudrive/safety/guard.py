"""The decoder proposes; this permits. It knows no EEG, and says stop unless all is well."""

import math
from collections.abc import Callable
from typing import NamedTuple

from mudrive.reasons import NO_INTENT, NOT_ARMED, WARMING_UP, Code, Reason
from mudrive.signal.names import STOP

STALLED = Reason(Code.STALLED, "not armed: the program stalled, and may have missed a stop")
SILENT = Reason(Code.SILENT, "no fresh samples: the board went silent")
BACKLOG = Reason(Code.BACKLOG, "backlog of old signal")
NEEDS_REST = Reason(Code.NEEDS_REST, "armed, and waiting for the wearer to rest first")
PAST_LIMIT = Reason(Code.PAST_LIMIT, "command lasted past its limit; rest to go on")
DOSE_GIVEN = Reason(Code.DOSE, "every action that is allowed has been given")
TOO_SOON = Reason(Code.DOSE, "too soon after the last action")

STALL_S = 1.0
# Keys that were typed during a stall are read just after it, and must not arm.
DEAF_AFTER_STALL_S = 0.5
RELEASE_S = 1.0
# Signal may arrive this much faster than it was made, before it counts as a backlog.
MAX_ARRIVAL_RATE = 1.1


class Decision(NamedTuple):
    command: str
    reason: Reason | None


class Dose(NamedTuple):
    """How many moves there may be in all, and the least time from the end of one to the next."""

    most_moves: float = math.inf
    pause_s: float = 0.0


NO_DOSE_LIMIT = Dose()


class GuardLimits(NamedTuple):
    """In seconds."""

    stale_s: float  # the longest wait for samples
    settle_s: float  # how long samples must then come on time
    longest_s: float  # how long one command may go on without a rest
    rest_s: float  # the rest that must follow arming
    dose: Dose = NO_DOSE_LIMIT


class Guard:
    """Starts disarmed. A `fault` latches until `arm`; other trouble clears by itself.

    `armings` counts each change between armed and disarmed, and `lapses` each time that samples
    were found late. Whoever holds an intent watches them, and drops what it had gathered.
    """

    def __init__(self, now: Callable[[], float], limits: GuardLimits) -> None:
        self.armings = self.lapses = 0
        self._now, self._limits = now, limits
        self._latch: Reason | None = NOT_ARMED
        self._holds: list[Reason] = []
        self._obstacles: set[tuple[str, str]] = set()
        self._proposal: str | None = None
        self._refusal: Reason | None = None
        self._moving: str | None = None
        self._moves, self._moved_at = 0, -math.inf
        self._decided_at = math.inf
        self._deaf_until = -math.inf
        self._received_at = now()
        self._queued_s = 0.0
        self._was_unwatched = False
        self._lapse: Reason | None = None
        self._lapse_until = -math.inf
        self._resting_since = math.inf
        self._needs_rest = True
        self._past_limit = False
        self._first_proposed_at: dict[str, float] = {}

    @property
    def armed(self) -> bool:
        return self._latch is None

    @property
    def lapse(self) -> Reason | None:
        """Why the timing of the samples cannot be trusted at present, if it cannot."""
        return self._lapse if self._now() < self._lapse_until else None

    def arm(self) -> None:
        """Arming never starts a move: the wearer must be seen to rest first."""
        self._check_stall(now := self._now())
        if self._latch and not self._holds and now >= self._deaf_until:
            self._latch, self._needs_rest, self._resting_since = None, True, math.inf
            self.armings += 1

    def disarm(self) -> None:
        self.fault(self._latch or NOT_ARMED)

    def fault(self, reason: Reason) -> None:
        self.armings += self.armed
        self._latch = reason

    def hold(self, reason: Reason, active: bool) -> None:
        """Disarm, and refuse to arm for as long as this condition lasts."""
        self._holds = [other for other in self._holds if other.code != reason.code]
        if active:
            self._holds.append(reason)
            self.disarm()

    def obstacle(self, command: str, present: bool, sensor: str = "") -> None:
        """Refuse one command, for as long as this sensor sees something."""
        (self._obstacles.add if present else self._obstacles.discard)((command, sensor))

    def received(self, seconds: float, unwatched_s: float = 0.0) -> None:
        """Note that this much signal arrived. What comes faster than it was made is old.

        If the loop chose not to look for `unwatched_s`, that is no silence and no backlog. But the
        signal's age is then unknown, so nothing moves until more has been seen to come on time.
        """
        now, stale_s = self._now(), self._limits.stale_s
        self._was_unwatched = unwatched_s > 0
        if self._was_unwatched:
            self._received_at = min(self._received_at + unwatched_s, now)
            seconds = max(seconds - unwatched_s, 0.0)
        self._check_silence(now)
        drained_s = MAX_ARRIVAL_RATE * (now - self._received_at)
        waiting_s = max(0.0, self._queued_s - drained_s) + seconds
        self._received_at, self._queued_s = now, min(waiting_s, 2 * stale_s)
        if waiting_s > stale_s:
            self._note_lapse(BACKLOG)

    def decide(self, proposal: str | None, trouble: Reason | None, resting: bool) -> Decision:
        """`resting` says that the wearer plainly intends nothing, not even a little."""
        now = self._now()
        self._check_stall(now)
        self._check_silence(now)
        self._decided_at = now
        if now < self._lapse_until:
            trouble = self._lapse
        elif proposal and self._was_unwatched:
            trouble = trouble or BACKLOG
        if resting and not trouble and not proposal:
            self._count_rest(now)
        else:
            self._resting_since = math.inf
        if proposal:
            # Only a rest forgets when a command began, so brief trouble cannot renew its limit.
            began = self._first_proposed_at.setdefault(proposal, now)
            self._past_limit |= now - began >= self._limits.longest_s
        # A move that was refused does not start when the cause has passed.
        if proposal != self._proposal or not self._refusal:
            self._proposal = proposal
            self._refusal = self._refusal_of(proposal, now) if proposal else None
        reason = self._objection(trouble)
        before, self._moving = self._moving, None if reason else proposal
        if not self._moving:
            return Decision(STOP, reason or NO_INTENT)
        self._moves, self._moved_at = self._moves + (self._moving != before), now
        return Decision(self._moving, None)

    def _count_rest(self, now: float) -> None:
        self._resting_since = min(self._resting_since, now)
        rested_s = now - self._resting_since
        if rested_s >= self._limits.rest_s:
            self._needs_rest = False
        if rested_s >= RELEASE_S:
            self._past_limit = False
            self._first_proposed_at.clear()

    def _objection(self, trouble: Reason | None) -> Reason | None:
        if self._holds:
            return self._holds[-1]
        if self._latch == NOT_ARMED and trouble not in (None, WARMING_UP):
            return Reason(Code.NOT_ARMED, f"{NOT_ARMED}; {trouble}")
        if self._latch or trouble:
            return self._latch or trouble
        if self._needs_rest:
            return NEEDS_REST
        if self._past_limit:
            return PAST_LIMIT
        return self._refusal

    def _refusal_of(self, proposal: str, now: float) -> Reason | None:
        """No arming renews the dose."""
        if any(command == proposal for command, _ in self._obstacles):
            return Reason(Code.OBSTACLE, f"an obstacle blocks {proposal}")
        if proposal == self._moving:
            return None
        if self._moves >= self._limits.dose.most_moves:
            return DOSE_GIVEN
        return TOO_SOON if now - self._moved_at < self._limits.dose.pause_s else None

    def _check_stall(self, now: float) -> None:
        """While the program stands still, a stop can be pressed and released unseen."""
        if now - self._decided_at > STALL_S:
            self._deaf_until = now + DEAF_AFTER_STALL_S
            if self.armed:
                self.fault(STALLED)

    def _check_silence(self, now: float) -> None:
        if now - self._received_at >= self._limits.stale_s:
            self._note_lapse(SILENT)

    def _note_lapse(self, reason: Reason) -> None:
        self._lapse, self._lapse_until = reason, self._now() + self._limits.settle_s
        self.lapses += 1
