"""Carrying out what was chosen."""


class Action:
    """`command` is held for its time, and is None before and after."""

    def __init__(self, hop_s: float) -> None:
        self.command: str | None = None
        self.ends_at = 0.0
        self._hop_s = hop_s

    def begin(self, command: str, now: float, seconds: float) -> None:
        self.command, self.ends_at = command, now + seconds - self._hop_s / 2

    def follow(self, now: float) -> None:
        if now > self.ends_at:
            self.stop()

    def stop(self) -> None:
        self.command = None
