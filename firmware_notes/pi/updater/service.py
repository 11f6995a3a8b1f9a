"""Restarts the service, and tells whether it stays up."""

import subprocess
import time
from typing import NamedTuple

from updater.layout import Layout

WATCH_S = 15.0  # derived: longer than the unit's WatchdogSec, so that a hang shows too
_WATCHES_TO_COME_UP = 4  # guessed: a board may not answer at the first try
_LOOKS_IN_A_WATCH = 15


class _State(NamedTuple):
    name: str
    process: str


class Service:
    """Under DESTDIR it uses only that folder's tools. Where there are none, nothing is running."""

    def __init__(self, pi: Layout, watch_s: float = WATCH_S) -> None:
        self._tools, self._watch_s = pi.root / "usr/bin", watch_s

    @property
    def is_started(self) -> bool:
        """Also while it keeps trying, as it does when the headset is off."""
        return self._state().name not in ("inactive", "failed")

    def reload(self) -> None:
        self._run("udevadm", "control", "--reload")
        self._run("systemctl", "daemon-reload")

    def restart(self) -> bool:
        """Whether one new process then stays up for a whole watch."""
        old = last = self._state()
        self._run("systemctl", "restart", "--no-block", "mudrive")
        began = since = time.monotonic()
        while time.monotonic() - began < _WATCHES_TO_COME_UP * self._watch_s:
            state, now = self._state(), time.monotonic()
            if state != last or state.name != "active" or state.process == old.process:
                last, since = state, now
            elif now - since >= self._watch_s:
                return True
            time.sleep(self._watch_s / _LOOKS_IN_A_WATCH)
        return False

    def last_words(self) -> str:
        return self._run("journalctl", "--unit=mudrive", "--lines=8", "--output=cat").strip()

    def _state(self) -> _State:
        shown = self._run("systemctl", "show", "--property=ActiveState,MainPID", "mudrive")
        fields = dict(line.split("=", 1) for line in shown.splitlines() if "=" in line)
        return _State(fields.get("ActiveState", "inactive"), fields.get("MainPID", "0"))

    def _run(self, tool: str, *arguments: str) -> str:
        if not (self._tools / tool).exists():
            return ""
        command = [str(self._tools / tool), *arguments]
        return subprocess.run(command, stdout=subprocess.PIPE, text=True, errors="replace").stdout
