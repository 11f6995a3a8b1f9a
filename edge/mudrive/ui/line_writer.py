"""Lines for stdout or stderr, written so that a slow reader never holds up the loop."""

import os
import select
import stat
from collections import deque
from typing import TextIO

_MAX_WAITING_LINES = 1000


class LineWriter:
    """What cannot be written at once waits, and the oldest lines are dropped if too many do.

    Windows cannot ask whether a pipe has room. There a write may block, and the outputs' own
    threads send the stop.
    """

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._encoding = stream, stream.encoding or "utf-8"
        self._descriptor = _descriptor_that_can_fill(stream)
        self._waiting: deque[bytes] = deque(maxlen=_MAX_WAITING_LINES)
        stream.flush()

    def write(self, line: str) -> None:
        self.add(line)
        self.drain()

    def add(self, line: str) -> None:
        """It goes out at the next `drain`, with any others in one write."""
        if self._descriptor is None:
            self._stream.write(line)
            self._stream.flush()
        else:
            self._waiting.append(line.encode(self._encoding, "replace"))

    def drain(self, timeout: float = 0.0) -> bool:
        """Write what waits, as long as there is room within `timeout`. True if nothing is left."""
        waiting = self._waiting
        while waiting and self._descriptor is not None:
            if not select.select([], [self._descriptor], [], timeout)[1]:
                return False
            lines = waiting.popleft()
            while waiting and len(lines) + len(waiting[0]) <= select.PIPE_BUF:
                lines += waiting.popleft()
            if rest := lines[os.write(self._descriptor, lines[: select.PIPE_BUF]) :]:
                waiting.appendleft(rest)
        return True


def _descriptor_that_can_fill(stream: TextIO) -> int | None:
    try:
        descriptor = stream.fileno()
        is_file = stat.S_ISREG(os.fstat(descriptor).st_mode)
    except (OSError, ValueError):
        return None
    return descriptor if os.name == "posix" and not is_file else None
