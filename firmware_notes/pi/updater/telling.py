"""Messages that never fail: a terminal that has gone must not keep the Pi from going back."""

from contextlib import suppress

from mudrive.ui.printing import say


def tell(text: str) -> None:
    with suppress(OSError):
        say(text)
