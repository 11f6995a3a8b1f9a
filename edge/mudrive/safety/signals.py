"""Turns SIGINT, SIGTERM and SIGHUP into an orderly end."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def ending_on_signals(
    end: Callable[[str], None], deadline_s: float | None = None
) -> Iterator[None]:
    """If the block is still running `deadline_s` after a signal, the process exits at once."""
    last_resort = threading.Timer(deadline_s or 0, os._exit, [1])
    last_resort.daemon = True

    def handle(number: int, frame: object) -> None:
        end(f"interrupted by {signal.Signals(number).name}")
        if deadline_s and last_resort.ident is None:
            last_resort.start()

    numbers = [
        getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
    ]
    earlier = [signal.signal(number, handle) for number in numbers]
    try:
        yield
    finally:
        last_resort.cancel()
        for number, handler in zip(numbers, earlier, strict=True):
            signal.signal(number, handler)
