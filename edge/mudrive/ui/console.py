"""The terminal or the pipes of a running loop: what it shows there, and the keys that it takes."""

import sys
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress

from mudrive.controller import Controller
from mudrive.loop import Observers
from mudrive.model.card import CUED, PROMPTED
from mudrive.reasons import Code, Reason
from mudrive.safety.requests import Hold
from mudrive.signal.names import STOP
from mudrive.status import Status
from mudrive.status_line import json_line
from mudrive.ui.events import EventLog
from mudrive.ui.keyboard import Keyboard
from mudrive.ui.line_writer import LineWriter

_NO_KEYS = "Keys do not reach this program, so Space will not stop it. Ctrl+C ends it."
_UNREAD = Reason(Code.UNREAD, "not armed: nothing is reading the program's output")
_CUE_KEYS = {CUED: " · c cue", PROMPTED: " · c wake"}


@contextmanager
def console(chair: Controller, title: str) -> Iterator[None]:
    """A live view in a terminal, else JSON lines; and events on stderr."""
    observers, card = chair.observers, chair.card
    with ExitStack() as stack:
        keyboard = stack.enter_context(closing(Keyboard()))
        observers.controls.insert(0, keyboard.poll)
        recent: deque[str] = deque(maxlen=3)
        if sys.stdout.isatty() and sys.stderr.isatty():
            observers.on_status.append(EventLog(recent.append))  # the view shows them
        else:
            observers.on_status.append(events_on_stderr())
        if sys.stdout.isatty():
            from mudrive.ui.terminal_view import terminal_view  # rich is slow to load on a Pi

            keys = f"a arm · space or esc stop · d disarm{_CUE_KEYS.get(card.mode, '')} · q quit"

            def footer() -> str:
                return "".join(recent.copy()) + (keys if keyboard.live else _NO_KEYS)

            observers.show_each_hop = True
            observers.on_status.append(stack.enter_context(terminal_view(card, title, footer)))
        else:
            stack.enter_context(_json_lines(observers, chair.ending if chair.fast else None))
        yield


def events_on_stderr() -> EventLog:
    errors = LineWriter(sys.stderr)

    def write(line: str) -> None:
        with suppress(OSError):
            errors.write(line)

    return EventLog(write)


@contextmanager
def _json_lines(observers: Observers, wait_until: threading.Event | None) -> Iterator[None]:
    """A program that supervises the loop through these lines cannot, once it stops reading.

    A fast replay gives `wait_until`, and then waits for a slow reader until that is set.
    """
    lines, is_blocked, command = LineWriter(sys.stdout), False, STOP

    def add(status: Status) -> None:
        """A write wakes the reader, so one turn's lines go together. A change goes at once."""
        nonlocal command
        lines.add(json_line(status))
        if status.command != command:
            command = status.command
            lines.drain()
        while wait_until and not lines.drain(0.1) and not wait_until.is_set():
            pass

    def hold_while_blocked() -> Sequence[Hold]:
        nonlocal is_blocked
        was_blocked, is_blocked = is_blocked, not lines.drain()
        return [Hold(_UNREAD, is_blocked)] if is_blocked != was_blocked else ()

    observers.on_status.append(add)
    observers.after_statuses.append(lines.drain)
    observers.controls.append(hold_while_blocked)
    yield
    lines.drain(0.3)
