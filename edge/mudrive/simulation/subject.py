"""A simulated person. It tests plumbing, and says nothing of how well real people decode."""

from collections.abc import Sequence

import numpy as np

from mudrive.signal.arrays import Floats
from mudrive.signal.montage import motor_montage, scalp_position
from mudrive.signal.names import is_rest

_AREAS = ("C3", "Cz", "C4")
# How much of each area's rhythm is left during a task. A hand's area is on the other side.
_TASKS = {
    "left": (1.0, 1.0, 0.25),
    "right": (0.25, 1.0, 1.0),
    "hands": (0.25, 1.0, 0.25),
    "feet": (1.0, 0.25, 1.0),
    "tongue": (1.8, 1.8, 1.8),
}
_RESPONSE_S = 0.25
_BLOCK_S = 4
_CLENCH_UV = 60.0
_RHYTHM_UV, _BACKGROUND_UV, _MAINS_UV, _BLINK_UV, _DRIFT_UV = 14.0, 9.0, 8.0, 140.0, 40.0


class SimulatedSubject:
    """Mu and beta rhythms that weaken with a task, over 1/f noise, drift, mains and blinks.

    The head is always the same; `seed` changes the day. The signal does not depend on how it is
    asked for in pieces.
    """

    def __init__(self, channels: Sequence[str], sfreq: float, seed: int = 0) -> None:
        self._sfreq, self._count = sfreq, len(channels)
        spare = motor_montage(max(len(channels), 16))
        places = np.array(
            [scalp_position(n) or scalp_position(spare[i % 16]) for i, n in enumerate(channels)]
        )
        areas = np.array([scalp_position(name) for name in _AREAS])
        self._reach = np.exp(-((places[:, None] - areas) ** 2).sum(axis=2) / 0.07)
        self._spread = np.exp(-((places[:, None] - places) ** 2).sum(axis=2) / 0.2)
        self._spread += np.eye(self._count)
        self._spread /= np.linalg.norm(self._spread, axis=1, keepdims=True)
        self._frontal = np.exp(2 * (places[:, 1:] - 0.8))
        self._random = np.random.default_rng(seed)
        self._offsets = self._random.uniform(-30_000, 30_000, (self._count, 1))
        self._phases = self._random.uniform(0, 2 * np.pi, (self._count, 1))
        self._block = round(_BLOCK_S * sfreq)
        self._fading = self._noise()[:, self._block :]
        self._ready = self._fading[:, :0]
        self._given = 0
        self._clenched_until = 0.0
        self._muscle = np.random.default_rng([seed, 1])
        self._level, self._target = np.ones((3, 1)), np.ones((3, 1))

    def imagine(self, task: str | None, tasks: Sequence[str] = ()) -> None:
        """Begin a task, or rest. An unknown name gets a pattern by its place in `tasks`."""
        self._target = np.ones((3, 1))
        if task and not is_rest(task):
            known = {
                name: next((t for t in _TASKS if t in name.lower()), None)
                for name in [task, *tasks]
            }
            free = [name for name in _TASKS if name not in known.values()] or list(_TASKS)
            place = sorted(
                name for name, match in known.items() if not match or name == task
            ).index(task)
            self._target[:, 0] = _TASKS[known[task] or free[place % len(free)]]

    def clench(self, seconds: float) -> None:
        self._clenched_until = self._given / self._sfreq + seconds

    def generate(self, count: int) -> Floats:
        while self._ready.shape[1] < count:
            block = self._noise()
            self._ready = np.hstack([self._ready, self._fading + block[:, : self._block]])
            self._fading = block[:, self._block :]
        noise, self._ready = self._ready[:, :count], self._ready[:, count:]
        elapsed = np.arange(1, count + 1) / self._sfreq
        levels = self._target + (self._level - self._target) * np.exp(-elapsed / _RESPONSE_S)
        time = self._given / self._sfreq + elapsed
        self._given, self._level = self._given + count, levels[:, -1:] if count else self._level
        mains = _MAINS_UV * np.sin(2 * np.pi * 50 * time + self._phases)
        drift = _DRIFT_UV * np.sin(2 * np.pi * time / 47 + self._phases)
        signal = self._reach @ (levels * noise[:3]) + noise[3:] + mains + drift + self._offsets
        if clenched := int((time <= self._clenched_until).sum()):
            signal[:, :clenched] += self._muscle.normal(0, _CLENCH_UV, (clenched, self._count)).T
        return signal

    def _noise(self) -> Floats:
        """Two blocks that fade in and out: three rhythms, then each channel's background."""
        length = 2 * self._block
        hertz = np.fft.rfftfreq(length, 1 / self._sfreq)
        rhythm = np.exp(-(((hertz - 10.5) / 2) ** 2)) + 0.5 * np.exp(-(((hertz - 21) / 4) ** 2))
        pink = np.maximum(hertz, 1) ** -0.5 / (1 + (hertz / 45) ** 2)
        shapes = np.array([rhythm] * 3 + [pink] * self._count)
        shapes /= np.sqrt((shapes**2).mean(axis=1, keepdims=True))
        white = self._random.standard_normal((len(shapes), length))
        rows = np.fft.irfft(np.fft.rfft(white) * shapes, length)
        seconds = np.arange(length) / self._sfreq
        blink = np.exp(-(((seconds - self._random.uniform(2.5, 5.5)) / 0.1) ** 2))
        background = _BACKGROUND_UV * self._spread @ rows[3:] + _BLINK_UV * self._frontal * blink
        fade = np.sin(np.pi * (np.arange(length) + 0.5) / length)
        return np.vstack([_RHYTHM_UV * rows[:3], background]) * fade
