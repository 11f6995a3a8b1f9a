"""A loudspeaker on a virtual clock, which can lag, fail and hang."""

import math
from collections import deque

from mudrive.ui.announcer import Announcer
from mudrive.ui.hearing import Hearing
from mudrive.ui.tones import TONES, URGENT


class VirtualVoice:
    """`played` has (when it ended, sound) for each sound that was played whole."""

    def __init__(self, now):
        self.lag_s, self.is_dead, self.played = 0.0, False, []
        self._now, self._waiting, self._began_at, self._failure = now, deque(), 0.0, None

    def join(self, observers, card, policy):
        hearing, policy.ears.relies_on_sound = Hearing(1, self._now), True
        observers.controls += [self._play, hearing.poll]
        observers.on_status.append(
            Announcer(self, card.classes, policy.motions, False, lambda x: hearing.expect(self, x))
        )
        return self

    def hang(self):
        self.lag_s = math.inf

    def tone(self, name):
        if name in URGENT:
            self._waiting.clear()
        self._add(name, sum(note.seconds for note in TONES[name]))

    def say(self, text):
        self._add(text, 0.06 * len(text))

    def when_done(self, report):
        self._add(report, None)

    def _add(self, sound, seconds):
        self._began_at = self._began_at if self._waiting else self._now()
        self._waiting.append((sound, seconds))

    def _play(self):
        while self._waiting:
            sound, seconds = self._waiting[0]
            if seconds is None:
                failure, self._failure = self._failure, None
                sound(failure)
            elif self.is_dead:
                self._failure = "no sound card"
            elif self._now() < self._began_at + seconds + self.lag_s:
                break
            else:
                self.played.append((self._now(), sound))
            self._began_at = self._now()
            self._waiting.popleft()
        return []


def spoken(options):
    """The words for a prompt's options."""
    ways = {name: [way for way in to if way not in ("wake", "act")] for name, to in options.items()}
    return " ".join(f"{', '.join(to)}: {name}." if to else f"{name}." for name, to in ways.items())
