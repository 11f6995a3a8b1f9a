"""The order and timing of cues, counted in samples."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mudrive.errors import MudriveError
from mudrive.signal.names import is_rest, marker_code, tidy_text

_OPENING_REST_S = 8.0
_REST_JITTER_S = 2.0
# Some rests are long, so that a model meets steady rest and cannot learn the rhythm of the cues.
_LONG_REST_S, _LONG_REST_SHARE = 8.0, 0.2
_TRIALS_BETWEEN_BREAKS = 20


class Phase(NamedTuple):
    """A task, or rest if `task` is None. After a phase with `pause`, the wearer takes a break."""

    task: str | None
    samples: int
    pause: bool = False


@dataclass(frozen=True)
class Plan:
    tasks: Sequence[str] = ("hands", "feet")
    trials: int = 40
    task_s: float = 4.0
    rest_s: float = 4.0
    seed: int | None = None

    def phases(self, sfreq: float) -> list[Phase]:
        """Shuffled in blocks that hold each task twice, so a run cut short is still balanced."""
        random = np.random.default_rng(self.seed)
        blocks = [min(2, self.trials - done) for done in range(0, self.trials, 2)]
        order = [
            str(task) for size in blocks for task in random.permutation(list(self.tasks) * size)
        ]
        phases = []
        for done, task in enumerate(order, 1):
            if done % _TRIALS_BETWEEN_BREAKS == 1:
                phases.append(Phase(None, round(_OPENING_REST_S * sfreq)))
            rest_s = self.rest_s + random.uniform(0, _REST_JITTER_S)
            rest_s += _LONG_REST_S * (random.random() < _LONG_REST_SHARE)
            pause = done % _TRIALS_BETWEEN_BREAKS == 0 and done < len(order)
            phases += [
                Phase(task, round(self.task_s * sfreq)),
                Phase(None, round(rest_s * sfreq), pause),
            ]
        return phases


def parse_tasks(text: str) -> list[str]:
    tasks = [tidy_text(task) for task in text.split(",")]
    numeric = any(marker_code(task).lstrip("-").replace(".", "").isdecimal() for task in tasks)
    if numeric or not all(tasks) or len(set(tasks)) < len(tasks) or all(map(is_rest, tasks)):
        raise MudriveError(f"Cannot use --tasks {text}. Give different words, like hands,feet.")
    return tasks
