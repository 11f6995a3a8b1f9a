"""Keys in a terminal, without Enter."""

import os
import sys
from contextlib import suppress
from typing import Any

from mudrive.safety.requests import Request, requests_typed

if sys.platform == "win32":
    import msvcrt
else:
    import select
    import termios
    import tty


class Keyboard:
    """`live` says whether keys reach this process. Losing them disarms, as Space is then dead.

    A shell takes the terminal back at Ctrl-Z and returns it line-buffered at `fg`, so the
    terminal's state is checked at every poll.
    """

    def __init__(self) -> None:
        self._has_terminal = sys.stdin is not None and sys.stdin.isatty()
        self._settings: Any = None
        self.live = False

    def poll(self) -> list[Request]:
        if not self._has_terminal:
            return []
        was_live, typed = self.live, self._read()
        self.live = typed is not None
        if typed is None:
            return [Request.DISARM] if was_live else []
        return requests_typed(typed)

    def close(self) -> None:
        if sys.platform != "win32" and self._settings and not _in_background():
            with suppress(termios.error):
                termios.tcsetattr(0, termios.TCSANOW, self._settings)

    def _read(self) -> str | None:
        """What was typed, or None if nothing can be."""
        if sys.platform == "win32":
            typed = ""
            while msvcrt.kbhit():
                key = msvcrt.getwch()
                if key in "\0\xe0":
                    msvcrt.getwch()  # the second half of an arrow or function key
                typed += key
            return typed
        if _in_background():
            return None
        try:
            settings = termios.tcgetattr(0)
            if not self._settings or settings[tty.LFLAG] & termios.ICANON:
                self._settings = self._settings or settings
                tty.setcbreak(0, termios.TCSANOW)
            if not select.select([0], [], [], 0)[0]:
                return ""
            return os.read(0, 4096).decode("latin-1") or None
        except (OSError, termios.error):
            return None


def _in_background() -> bool:
    """A background job that touches its terminal is suspended."""
    try:
        return os.tcgetpgrp(0) != os.getpgrp()
    except OSError:
        return False
