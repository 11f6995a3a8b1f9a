"""Keys in a terminal, without Enter."""

import os
import select
import sys
from contextlib import suppress
from typing import Any

from mudrive.safety.requests import Request, requests_typed

# Windows sends a function key as a prefix and a code. The arrows' prefix is also the letter à.
_FUNCTION_PREFIX = "\0"
_ARROW_PREFIX = "\xe0"
_ARROW_CODES = "GHIKMOPQRS"  # the arrows, and the six keys above them


class Keyboard:
    """`live` says whether keys reach this process. Losing them disarms, as Space is then dead."""

    def __init__(self) -> None:
        self._keys: _WindowsKeys | _PosixKeys | None = None
        if sys.stdin is not None and sys.stdin.isatty():
            self._keys = _WindowsKeys() if sys.platform == "win32" else _PosixKeys()
        self.live = False

    def poll(self) -> list[Request]:
        if not self._keys:
            return []
        was_live, typed = self.live, self._keys.read()
        self.live = typed is not None
        if typed is None:
            return [Request.DISARM] if was_live else []
        return requests_typed(typed)

    def close(self) -> None:
        if isinstance(self._keys, _PosixKeys):
            self._keys.restore()


class _WindowsKeys:
    def __init__(self) -> None:
        import msvcrt

        self._console: Any = msvcrt
        self._previous = ""

    def read(self) -> str:
        """Nothing follows a typed à, so what follows an arrow's prefix is never waited for."""
        typed = ""
        while self._console.kbhit():
            key = self._console.getwch()
            if key == _FUNCTION_PREFIX:
                self._console.getwch()
            elif not (self._previous == _ARROW_PREFIX and key in _ARROW_CODES):
                typed += key
            self._previous = key
        return typed


class _PosixKeys:
    """A shell takes the terminal back at Ctrl-Z and returns it line-buffered at `fg`, so the
    terminal's state is checked at every read.
    """

    def __init__(self) -> None:
        import termios
        import tty

        self._termios, self._tty = termios, tty
        self._settings: Any = None

    def read(self) -> str | None:
        """What was typed, or None if nothing can be."""
        termios, tty = self._termios, self._tty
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

    def restore(self) -> None:
        if self._settings and not _in_background():
            with suppress(self._termios.error):
                self._termios.tcsetattr(0, self._termios.TCSANOW, self._settings)


def _in_background() -> bool:
    """A background job that touches its terminal is suspended."""
    try:
        return os.tcgetpgrp(0) != os.getpgrp()
    except OSError:
        return False
