"""Speech and tones on this machine's loudspeaker, through the programs that the system has."""

import shutil
import subprocess
import sys
import tempfile
import time
import wave
from pathlib import Path

import numpy as np

from mudrive.ui.tones import TONES
from mudrive.ui.worker import Worker

# The dialogue's pauses are long enough for speech at this many words a minute.
_SPEECH = (("espeak-ng", "-s", "210", "-z", "--stdin"), ("say", "-r", "230"))
_PLAYERS = (("aplay", "-q"), ("pw-play",), ("paplay",), ("afplay",))
_RATE, _RAMP_S = 22_050, 0.005
_LONGEST_SOUND_S = 8.0


def _installed(commands: tuple[tuple[str, ...], ...]) -> tuple[str, ...]:
    return next((command for command in commands if shutil.which(command[0])), ())


class Speaker:
    """A `Voice`. `can_speak` and `can_play` say whether it found a program for each."""

    def __init__(self) -> None:
        self._speech, self._player = _installed(_SPEECH), _installed(_PLAYERS)
        self.can_speak = bool(self._speech)
        self.can_play = bool(self._player) or sys.platform == "win32"
        self._folder = tempfile.TemporaryDirectory(prefix="mudrive-")
        self._worker = Worker("sound")

    def tone(self, name: str) -> None:
        self._worker.add(lambda: self._play(name), urgent=name in ("go", "disarmed"))

    def say(self, text: str) -> None:
        if self.can_speak:
            self._worker.add(lambda: self._run(self._speech, text))

    def close(self) -> None:
        self._worker.close()
        self._folder.cleanup()

    def _play(self, name: str) -> None:
        if self._player:
            self._run((*self._player, str(self._file(name))))
        elif sys.platform == "win32":
            import winsound

            winsound.PlaySound(str(self._file(name)), winsound.SND_FILENAME)
        elif name == "go" and self.can_speak:
            self._run(self._speech, "go")

    def _run(self, command: tuple[str, ...], text: str = "") -> None:
        """The text goes in on stdin, so that a class's name can never be read as an option."""
        quiet, deadline = subprocess.DEVNULL, time.monotonic() + _LONGEST_SOUND_S
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet) as player:
            assert player.stdin
            try:
                player.stdin.write(text.encode())
                player.stdin.close()
                while player.poll() is None and time.monotonic() < deadline:
                    if self._worker.cancelled.wait(0.03):
                        return
            finally:
                player.kill()
        if player.returncode:
            raise OSError(f"{command[0]} could not play. Check the sound card and its volume.")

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
