"""The tones and words that a page is to play."""

import shutil
import subprocess
from contextlib import suppress
from typing import Any

from mudrive.ui.tones import TONES, URGENT

_KEPT = 8


class PageVoice:
    """A `Voice`. `latest` is replaced whole, as the server's threads read it."""

    def __init__(self) -> None:
        self.latest: list[dict[str, Any]] = []

    def tone(self, name: str) -> None:
        self._add({"notes": TONES[name], "urgent": name in URGENT})

    def say(self, text: str) -> None:
        self._add({"words": text})

    def spoken(self, number: str) -> bytes:
        """That sound's words as WAV, for a browser with no voice. Empty without espeak-ng."""
        found = (each.get("words") for each in self.latest if str(each["number"]) == number)
        if (words := next(found, None)) and shutil.which("espeak-ng"):
            command = ["espeak-ng", "-s", "210", "-z", "--stdin", "--stdout"]
            with suppress(OSError, subprocess.TimeoutExpired):
                done = subprocess.run(command, input=words.encode(), capture_output=True, timeout=5)
                return done.stdout
        return b""

    def _add(self, sound: dict[str, Any]) -> None:
        number = self.latest[-1]["number"] + 1 if self.latest else 1
        self.latest = [*self.latest[1 - _KEPT :], sound | {"number": number}]
