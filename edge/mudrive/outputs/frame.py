"""What serial and UDP carry, each way. `firmware_notes/protocol.md` specifies it."""

import re
from binascii import crc_hqx
from collections.abc import Sequence
from typing import NamedTuple

from mudrive.clock import Clock
from mudrive.errors import MudriveError
from mudrive.signal.names import STOP

LIFETIME_MS = 300
_COMMAND = re.compile(r"[A-Za-z0-9_-]{1,16}")
_FRAME = re.compile(
    rb"\$(MD1,(\d{1,5}),(\d{1,10}),(\d{1,10}),(%s))\*([0-9A-F]{4})\n" % _COMMAND.pattern.encode()
)
_REPLY = re.compile(
    rb"\$(MR1,(\d{1,5}),(\d{1,10}),(%s),(arrived|failed))\*([0-9A-F]{4})\r?\n"
    % _COMMAND.pattern.encode()
)
LONGEST_REPLY = 53


class Frame(NamedTuple):
    sequence: int
    sent_ms: int
    command: str
    lifetime_ms: int


class Reply(NamedTuple):
    """How a move ended. It names the move by quoting one of its frames."""

    sequence: int
    sent_ms: int
    command: str
    has_arrived: bool


def _sealed(body: bytes) -> bytes:
    return b"$%s*%04X\n" % (body, crc_hqx(body, 0xFFFF))


def encode(sequence: int, sent_ms: int, command: str, lifetime_ms: int = LIFETIME_MS) -> bytes:
    body = b"MD1,%d,%d,%d,%s" % (sequence % 2**16, sent_ms % 2**32, lifetime_ms, command.encode())
    return _sealed(body)


def decode(data: bytes) -> Frame | None:
    """None unless the bytes are exactly one whole frame, with its line feed."""
    found = _FRAME.fullmatch(data)
    if not found or int(found[6], 16) != crc_hqx(found[1], 0xFFFF):
        return None
    frame = Frame(int(found[2]), int(found[3]), found[5].decode(), int(found[4]))
    return frame if frame.sequence < 2**16 and frame.sent_ms < 2**32 else None


def encode_reply(frame: Frame, has_arrived: bool) -> bytes:
    outcome = "arrived" if has_arrived else "failed"
    return _sealed(f"MR1,{frame.sequence},{frame.sent_ms},{frame.command},{outcome}".encode())


def replies_in(data: bytes) -> list[Reply]:
    """Anything else is passed over, since a device may also print its own messages."""
    return [
        Reply(int(found[2]), int(found[3]), found[4].decode(), found[5] == b"arrived")
        for found in _REPLY.finditer(data)
        if int(found[6], 16) == crc_hqx(found[1], 0xFFFF)
    ]


def check_command(command: str, remedy: str) -> None:
    if not _COMMAND.fullmatch(command):
        raise MudriveError(
            f"{command!r} does not fit a frame, which takes up to 16 letters, digits, _ or -. "
            + remedy
        )


class Framer:
    """Numbers and stamps the frames of one link, and knows which replies answer them."""

    def __init__(self, commands: Sequence[str]) -> None:
        for command in commands:
            check_command(command, "Rename it with --map CLASS=COMMAND.")
        self._sequence = -1
        self._command = STOP
        self._stamps_of_move: dict[int, int] = {}  # by sequence number, which bounds its size
        # A clock that stood still through a suspend would make every later frame look late.
        self._now = Clock().now
        self._start = self._now()

    def backdate(self, seconds: float) -> None:
        """Stamp the frames as if the sender had started this much sooner."""
        self._start -= seconds

    def frame(self, command: str) -> bytes:
        self._sequence += 1
        sent_ms = int((self._now() - self._start) * 1000)
        if command != self._command:
            self._command, self._stamps_of_move = command, {}
        if command != STOP:
            self._stamps_of_move.setdefault(self._sequence % 2**16, sent_ms % 2**32)
        return encode(self._sequence, sent_ms, command)

    def reply_to_move(self, data: bytes) -> Reply | None:
        """The first reply that quotes a frame sent since the command last changed."""
        for reply in replies_in(data):
            is_quoted = self._stamps_of_move.get(reply.sequence) == reply.sent_ms
            if is_quoted and reply.command == self._command:
                return reply
        return None
