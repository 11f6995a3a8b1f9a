"""Tells systemd that the loop is turning. Without systemd it does nothing."""

import os
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from mudrive.safety.requests import Control, Request

_EVERY_S = 0.5


@contextmanager
def systemd_watchdog() -> Iterator[list[Control]]:
    address = os.environ.get("NOTIFY_SOCKET")
    if not address:
        yield []
        return
    due = 0.0
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
        link.setblocking(False)

        def poll() -> list[Request]:
            nonlocal due
            if time.monotonic() >= due:
                due = time.monotonic() + _EVERY_S
                with suppress(OSError):
                    name = "\0" + address[1:] if address.startswith("@") else address
                    link.sendto(b"READY=1\nWATCHDOG=1", name)
            return []

        yield [poll]
