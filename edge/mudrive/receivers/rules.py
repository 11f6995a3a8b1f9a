"""What a receiver must do, as `firmware_notes/protocol.md` lists it and the Uno's sketch does it.

It knows no port and no thread, and takes its clock as an argument.
"""

from collections import deque
from collections.abc import Callable, Collection
from dataclasses import dataclass

from mudrive.outputs.frame import Frame, decode
from mudrive.signal.names import STOP

# These are the sketch's numbers, and one suite of tests holds both to the same behaviour.
LONGEST_LIFETIME_MS = 500
MS_PER_DRIFT_STEP = 100  # lets the two clocks differ by 1%
MOST_DRIFT_MS = 100  # between one punctual frame and the next
SILENCE_TO_RESTART_MS = 200
LATEST_OPENING_MS = 60_000
MOVES_KEPT = 64
MOVES_PER_RUN = 8
LONGEST_LINE = 55


def _signed(difference: int, bits: int) -> int:
    """The difference of two counters that wrap."""
    half = 1 << (bits - 1)
    return (difference + half) % (2 * half) - half


@dataclass
class SenderRun:
    """What is known of one run of the sender. Times are milliseconds."""

    last_sequence: int
    last_sent: int
    clock_offset: int
    drifted_at: int
    on_time_at: int
    moves_kept: int = 0

    def comes_next(self, frame: Frame) -> bool:
        return (
            _signed(frame.sequence - self.last_sequence, 16) > 0
            and _signed(frame.sent_ms - self.last_sent, 32) >= 0
        )

    def is_ended_by(self, frame: Frame, now: int) -> bool:
        """Only by a sender's very first frame, and only once this one has fallen silent."""
        return (
            not self.comes_next(frame)
            and frame.sequence == 0
            and frame.sent_ms < LATEST_OPENING_MS
            and now - self.on_time_at >= SILENCE_TO_RESTART_MS
        )

    def admit(self, frame: Frame, now: int) -> int:
        """The frame's lifetime, less how much longer than the quickest frame it took.

        Only a frame that is on time may move the clock, so a late link never looks punctual.
        """
        self.last_sequence, self.last_sent = frame.sequence, frame.sent_ms
        drift = (now - self.drifted_at) // MS_PER_DRIFT_STEP
        offset = self.clock_offset + min(drift, MOST_DRIFT_MS)
        late = _signed(now - frame.sent_ms - offset, 32)
        left = min(frame.lifetime_ms, LONGEST_LIFETIME_MS) - max(late, 0)
        if left > 0:
            self.clock_offset = offset + min(late, 0)
            self.drifted_at += drift * MS_PER_DRIFT_STEP
            self.on_time_at = now
        return left


class ReceiverRules:
    """Bytes go in, and `live_command` comes out. With no `commands`, every name is known.

    Give `waited=True` with bytes that may have lain in a buffer. A new sender's clock cannot be
    learned from those, so they can keep a move going or end it, but never permit one.
    """

    def __init__(self, now: Callable[[], float], commands: Collection[str] | None = None) -> None:
        self._now, self._commands = now, commands
        self._line = b""
        self._run: SenderRun | None = None
        self._earlier_run: SenderRun | None = None
        self._first_frames_of_moves: deque[Frame] = deque(maxlen=MOVES_KEPT)
        # The command's first frame and its expiry, as one value so that another thread may read it.
        self._obeyed: tuple[Frame, int] | None = None
        self.refused_move: Frame | None = None  # the last frame, if it asked to move in vain

    @property
    def live_frame(self) -> Frame | None:
        """The frame that began the live command. It differs for each move, even to one place."""
        obeyed = self._obeyed
        return obeyed[0] if obeyed and self._now_ms() < obeyed[1] else None

    @property
    def live_command(self) -> str | None:
        """None at the start and after any fault or silence, until a `stop` comes on time."""
        frame = self.live_frame
        return frame.command if frame else None

    def fault(self) -> None:
        self._obeyed = None

    def take_stream(self, data: bytes, waited: bool = False) -> None:
        """Bytes from a serial line, cut anywhere."""
        *lines, rest = (self._line + data).split(b"\n")
        for line in lines:
            self.take_frame(line + b"\n", waited)
        self._line = rest[: LONGEST_LINE + 1]
        if len(rest) > LONGEST_LINE:
            self.fault()

    def take_frame(self, data: bytes, waited: bool = False) -> None:
        """One line or datagram."""
        frame = decode(data)
        self._obeyed = self._judge(frame, waited) if frame else None
        is_refused = frame and frame.command != STOP and not self._obeyed
        self.refused_move = frame if is_refused else None

    def _judge(self, frame: Frame, waited: bool) -> tuple[Frame, int] | None:
        now, current = self._now_ms(), self.live_frame
        is_stop = frame.command == STOP
        if is_stop and (not self._run or self._run.is_ended_by(frame, now)):
            self._earlier_run, current = self._run, None
            self._run = SenderRun(frame.sequence - 1, frame.sent_ms, now - frame.sent_ms, now, now)
        run = self._run
        if not run or not run.comes_next(frame) or (left := run.admit(frame, now)) <= 0:
            return None
        if is_stop:
            return (frame, now + left) if current or not waited else None
        if not current or (self._commands is not None and frame.command not in self._commands):
            return None
        # A run that is delivered again from its first frame looks like a restart, until it moves.
        if frame in self._first_frames_of_moves:
            self._run = self._earlier_run
            return None
        if frame.command == current.command:
            return current, now + left
        if run.moves_kept < MOVES_PER_RUN:
            run.moves_kept += 1
            self._first_frames_of_moves.append(frame)
        return frame, now + left

    def _now_ms(self) -> int:
        return round(self._now() * 1000)
