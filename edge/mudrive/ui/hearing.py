"""Tells the loop what has really been played, and disarms it if nothing can be."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from mudrive.reasons import Code, Reason
from mudrive.safety.requests import Event, Fault, Heard
from mudrive.ui.announcer import Voice

# Guessed: longer than a warning and the longest menu together.
PATIENCE_S = 30.0


class ReportingVoice(Voice, Protocol):
    def when_done(self, report: Callable[[str | None], None]) -> None:
        """Call this, from any thread, once all that was asked for so far has been played.

        It gets why some of that failed, or None. It is dropped if an urgent tone cuts in.
        """


@dataclass
class _Awaited:
    heard: Heard | None
    since: float
    failures: deque[str | None] = field(default_factory=deque)


class Hearing:
    """Waits for all the voices. It is enough that one of them worked."""

    def __init__(self, voices: int, now: Callable[[], float]) -> None:
        self._voices, self._now = voices, now
        self._awaited: _Awaited | None = None
        self._expecting: set[ReportingVoice] = set()

    def expect(self, voice: ReportingVoice, heard: Heard | None) -> None:
        """What this voice was just given takes the place of all that was awaited before.

        `heard` is None for a sound that is no question, and only shows that the voice works.
        """
        if not self._awaited or voice in self._expecting or heard != self._awaited.heard:
            self._awaited, self._expecting = _Awaited(heard, self._now()), set()
        self._expecting.add(voice)
        voice.when_done(self._awaited.failures.append)

    def poll(self) -> list[Event]:
        if not (awaited := self._awaited):
            return []
        failures = list(awaited.failures)
        if len(failures) < self._voices and self._now() - awaited.since < PATIENCE_S:
            return []
        self._awaited = None
        if None in failures:
            return [awaited.heard] if awaited.heard else []
        cause = failures[-1] if failures else "the speaker does not finish"
        words = f"not armed: the prompts cannot be heard ({cause}); mend that, or use --sound off"
        return [Fault(Reason(Code.NO_SOUND, words))]
