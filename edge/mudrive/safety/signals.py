"""Turns the signals that end a process into an orderly end."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager

# If something still blocks this long after a signal, the outputs have long since stopped.
EXIT_WITHIN_S = 3.0

_NUMBERS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


@contextmanager
def ending_on_signals(
    end: Callable[[str], None], deadline_s: float | None = None, numbers: Sequence[int] = _NUMBERS
) -> Iterator[None]:
    """If the block is still running `deadline_s` after a signal, the process exits at once."""
    last_resort = threading.Timer(deadline_s or 0, os._exit, [1])
    last_resort.daemon = True

    def handle(number: int, frame: object) -> None:
        if deadline_s and last_resort.ident is None:
            last_resort.start()
        end(f"interrupted by {signal.Signals(number).name}")

    if threading.current_thread() is not threading.main_thread():
        numbers = ()  # Python lets no other thread take a signal
    earlier = [signal.signal(number, handle) for number in numbers]
    try:
        yield
    finally:
        last_resort.cancel()
        for number, handler in zip(numbers, earlier, strict=True):
            signal.signal(number, handler)


def unwinding_on_signals() -> AbstractContextManager[None]:
    """A signal that would kill the process where it stands raises SystemExit instead."""
    fatal = [number for number in _NUMBERS if signal.getsignal(number) == signal.SIG_DFL]
    return ending_on_signals(sys.exit, EXIT_WITHIN_S, fatal)
