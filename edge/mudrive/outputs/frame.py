"""The frame that serial and UDP carry. `firmware_notes/protocol.md` specifies it."""

import re
from binascii import crc_hqx
from collections.abc import Sequence

from mudrive.clock import Clock
from mudrive.errors import MudriveError

LIFETIME_MS = 300
_COMMAND = re.compile(r"[A-Za-z0-9_-]{1,16}")


def encode(sequence: int, sent_ms: int, command: str, lifetime_ms: int = LIFETIME_MS) -> bytes:
    body = b"MD1,%d,%d,%d,%s" % (sequence % 2**16, sent_ms % 2**32, lifetime_ms, command.encode())
    return b"$%s*%04X\n" % (body, crc_hqx(body, 0xFFFF))


class Framer:
    """Numbers and stamps the frames of one link."""

    def __init__(self, commands: Sequence[str]) -> None:
        for command in commands:
            if not _COMMAND.fullmatch(command):
                raise MudriveError(
                    f"{command!r} does not fit a frame, which takes up to 16 letters, digits, _ "
                    "or -. Rename it with --map CLASS=COMMAND."
                )
        self._sequence = -1
        # A clock that stood still through a suspend would make every later frame look late.
        self._now = Clock().now
        self._start = self._now()

    def frame(self, command: str) -> bytes:
        self._sequence += 1
        return encode(self._sequence, int((self._now() - self._start) * 1000), command)
