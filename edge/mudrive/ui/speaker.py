"""Speech and tones on this machine's loudspeaker, through the programs that the system has."""

import re
import shutil
import sys
import tempfile
import time
import wave
from contextlib import suppress
from pathlib import Path
from subprocess import DEVNULL, PIPE, Popen, TimeoutExpired
from typing import Any

import numpy as np

from mudrive.ui.tones import TONES, URGENT
from mudrive.ui.worker import Worker

INSTALL = "On a Pi: sudo apt install espeak-ng alsa-utils"

_SPEECH = (("espeak-ng", "-s", "210", "-z", "--stdin"), ("say", "-r", "230"))
_PLAYERS = (("aplay", "-q"), ("pw-play",), ("paplay",), ("afplay",))
_RATE = 22_050
_RAMP_S = 0.005
# Guessed: a sound that takes longer than this has hung.
_LONGEST_SOUND_S = 4.0
_LONGEST_LETTER_S = 0.12
# With no sound card, espeak-ng exits with 0 and only complains. Other lines of ALSA's are harmless.
_COMPLAINT = re.compile(rb"(?im)^error|cannot find card|unknown pcm default|unable to open slave")


def _installed(commands: tuple[tuple[str, ...], ...]) -> tuple[str, ...]:
    return next((command for command in commands if shutil.which(command[0])), ())


class Speaker:
    """A `Voice`. `can_speak` and `can_play` say whether it found a program for each."""

    def __init__(self, warns: bool = True) -> None:
        self._speech, self._player = _installed(_SPEECH), _installed(_PLAYERS)
        self.can_speak = bool(self._speech)
        self.can_play = bool(self._player) or sys.platform == "win32"
        self._folder = tempfile.TemporaryDirectory(prefix="mudrive-")
        self._worker = Worker("sound", warns)
        self.when_done = self._worker.when_done

    def tone(self, name: str) -> None:
        self._worker.add(lambda: self._play(name), urgent=name in URGENT)

    def say(self, text: str) -> None:
        if self.can_speak:
            self._worker.add(lambda: self._run(self._speech, text))

    def close(self) -> None:
        self._worker.close()
        self._folder.cleanup()

    def _play(self, name: str) -> None:
        if not TONES[name]:
            return
        if self._player:
            self._run((*self._player, str(self._file(name))))
        elif sys.platform == "win32":
            import winsound

            winsound.PlaySound(str(self._file(name)), winsound.SND_FILENAME)
        elif not self.can_speak:
            raise OSError(f"this machine has no program to play sound. {INSTALL}")
        elif name == "go":
            self._run(self._speech, "go")

    def _run(self, command: tuple[str, ...], text: str = "") -> None:
        """The text goes in on stdin, so that a class's name can never be read as an option."""
        deadline = time.monotonic() + _LONGEST_SOUND_S + _LONGEST_LETTER_S * len(text)
        said: bytes | None = text.encode()
        pipes: dict[str, Any] = {"stdin": PIPE, "stdout": DEVNULL, "stderr": PIPE}
        with Popen(command, **pipes) as player:
            try:
                while not self._worker.cancelled.is_set():
                    with suppress(TimeoutExpired):
                        errors = player.communicate(said, 0.03)[1]
                        if player.returncode or _COMPLAINT.search(errors):
                            raise OSError(f"{command[0]} could not play. Check the sound card")
                        return
                    if time.monotonic() > deadline:
                        raise OSError(f"{command[0]} did not finish")
                    said = None
            finally:
                player.kill()

    def _file(self, name: str) -> Path:
        path = Path(self._folder.name) / f"{name}.wav"
        if not path.exists():
            with wave.open(str(path), "wb") as file:
                file.setparams((1, 2, _RATE, 0, "NONE", ""))
                for hertz, seconds in TONES[name]:
                    times = np.arange(round(seconds * _RATE)) / _RATE
                    fade = np.minimum(np.minimum(times, times[::-1]) / _RAMP_S, 1)
                    samples = 16_000 * fade * np.sin(2 * np.pi * hertz * times)
                    file.writeframes(samples.astype("<i2").tobytes())
        return path
