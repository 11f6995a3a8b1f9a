"""The hands on the loop: keys in a terminal, and switches on a Pi's pins."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from mudrive.control.loop import Control, Request
from mudrive.hardware.pins import claim_pin

KEY_HELP = "a arm · space emergency stop · d disarm · c cue · q quit"
_KEYS = {
    "a": (Request.ARM,),
    "d": (Request.DISARM,),
    " ": (Request.EMERGENCY, Request.EMERGENCY_OVER),
    "c": (Request.CUE,),
    "q": (Request.QUIT,),
}


def _requests(typed: str) -> list[Request]:
    # An arrow key arrives as Escape, [ and a capital; only a plain `a` may arm.
    return [request for key in typed for request in _KEYS.get(key, ())]


@contextmanager
def keyboard() -> Iterator[Control]:
    """Keys without Enter. It gives none unless this process has a terminal to itself."""
    if sys.stdin is None or not sys.stdin.isatty():
        yield list
    elif sys.platform == "win32":
        import msvcrt

        yield lambda: _requests(msvcrt.getwch() if msvcrt.kbhit() else "")
    else:
        import select
        import termios
        import tty

        def poll() -> list[Request]:
            waiting = select.select([0], [], [], 0)[0]
            return _requests(os.read(0, 64).decode("latin-1")) if waiting else []

        if _in_background():
            yield list
            return
        before = termios.tcgetattr(0)
        tty.setcbreak(0)
        try:
            yield poll
        finally:
            with suppress(termios.error):
                termios.tcsetattr(0, termios.TCSANOW, before)


def _in_background() -> bool:
    """A background job that touches its terminal is suspended."""
    try:
        return os.tcgetpgrp(0) != os.getpgrp()
    except OSError:
        return False


@contextmanager
def pin_switches(arm: int | None, emergency: int | None, cue: int | None) -> Iterator[Control]:
    """Each switch joins its pin to ground.

    The emergency stop is normally closed, so a cut wire stops too. The arm switch must be seen to
    close: one that is closed at start-up arms nothing.
    """
    # What to ask for when each switch closes, and when it opens.
    meanings = [
        (arm, Request.ARM, Request.DISARM),
        (cue, Request.CUE, None),
        (emergency, Request.EMERGENCY_OVER, Request.EMERGENCY),
    ]
    with ExitStack() as stack:
        switches = [
            (stack.enter_context(claim_pin(pin, "input")), closing, opening)
            for pin, closing, opening in meanings
            if pin is not None
        ]
        closed = [
            switch.is_active or opening is Request.EMERGENCY for switch, _, opening in switches
        ]

        def poll() -> Iterator[Request]:
            for index, (switch, closing, opening) in enumerate(switches):
                before, closed[index] = closed[index], switch.is_active
                if closed[index] and not before:
                    yield closing
                elif opening and not closed[index] and (before or opening is Request.EMERGENCY):
                    yield opening

        yield poll
