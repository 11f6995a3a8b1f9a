"""The frame that serial and UDP carry. `firmware_notes/protocol.md` specifies it."""

import re
from binascii import crc_hqx
from collections.abc import Sequence
from typing import NamedTuple

from mudrive.clock import Clock
from mudrive.errors import MudriveError

LIFETIME_MS = 300
_COMMAND = re.compile(r"[A-Za-z0-9_-]{1,16}")
_FRAME = re.compile(
    rb"\$(MD1,(\d{1,5}),(\d{1,10}),(\d{1,10}),(%s))\*([0-9A-F]{4})\n" % _COMMAND.pattern.encode()
)


class Frame(NamedTuple):
    sequence: int
    sent_ms: int
    command: str
    lifetime_ms: int


def encode(sequence: int, sent_ms: int, command: str, lifetime_ms: int = LIFETIME_MS) -> bytes:
    body = b"MD1,%d,%d,%d,%s" % (sequence % 2**16, sent_ms % 2**32, lifetime_ms, command.encode())
    return b"$%s*%04X\n" % (body, crc_hqx(body, 0xFFFF))


def decode(data: bytes) -> Frame | None:
    """None unless the bytes are exactly one whole frame, with its line feed."""
    found = _FRAME.fullmatch(data)
    if not found or int(found[6], 16) != crc_hqx(found[1], 0xFFFF):
        return None
    frame = Frame(int(found[2]), int(found[3]), found[5].decode(), int(found[4]))
    return frame if frame.sequence < 2**16 and frame.sent_ms < 2**32 else None


def check_command(command: str, remedy: str) -> None:
    if not _COMMAND.fullmatch(command):
        raise MudriveError(
            f"{command!r} does not fit a frame, which takes up to 16 letters, digits, _ or -. "
            + remedy
        )


class Framer:
    """Numbers and stamps the frames of one link."""

    def __init__(self, commands: Sequence[str]) -> None:
        for command in commands:
            check_command(command, "Rename it with --map CLASS=COMMAND.")
        self._sequence = -1
        # A clock that stood still through a suspend would make every later frame look late.
        self._now = Clock().now
        self._start = self._now()

    def backdate(self, seconds: float) -> None:
        """Stamp the frames as if the sender had started this much sooner."""
        self._start -= seconds

    def frame(self, command: str) -> bytes:
        self._sequence += 1
        return encode(self._sequence, int((self._now() - self._start) * 1000), command)
