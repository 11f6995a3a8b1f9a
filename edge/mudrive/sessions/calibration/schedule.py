"""The order and timing of a calibration's cues, idle stretches, checks and breaks."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mudrive.errors import MudriveError
from mudrive.recording import markers
from mudrive.recording.markers import INSTRUCTION
from mudrive.sessions.calibration.activities import (
    BLINK,
    CLENCH,
    IDLE_ACTIVITIES,
    Activity,
)
from mudrive.signal.names import is_rest, marker_code, tidy_text

REST, READY, GO, BREAK = "rest", "ready", "go", "break"

# The timing is guessed. A task is named in the last seconds of the rest before it.
READY_S = 2.0
_OPENING_REST_S = 8.0
_REST_JITTER_S = 2.0
# Some rests are long, so that a model meets steady rest and cannot learn the rhythm of the cues.
_LONG_REST_S = 8.0
_LONG_REST_SHARE = 0.2
_TRIALS_BETWEEN_BREAKS = 20
_LONGEST_IDLE_S = 30.0
_IDLE_READY_S = 5.0
_CHECK_READY_S = 3.0
_CHECK_S = 2.0
_SETTLE_S = 2.0


class Phase(NamedTuple):
    """`marker` goes on the phase's first sample."""

    kind: str
    seconds: float
    activity: Activity | None = None
    marker: str | None = None


# Phases that belong together: if a pause cuts in before the activity is over, all are repeated.
Step = tuple[Phase, ...]
OPENING: Step = (Phase(REST, _OPENING_REST_S - READY_S),)


@dataclass(frozen=True)
class Plan:
    """`idle_s` is the time in all for idle stretches.

    `done` counts the markers of a recording that is carried on; only what they lack is planned.
    """

    tasks: Sequence[str] = ("hands", "feet")
    trials: int = 40
    task_s: float = 4.0
    rest_s: float = 4.0
    seed: int | None = None
    idle_s: float = 0.0
    clenches: int = 0
    break_s: float = 30.0
    done: Mapping[str, int] = field(default_factory=dict)

    @property
    def trials_done(self) -> int:
        return sum(self.done.get(task, 0) for task in self.tasks)

    def describe(self, seconds: float) -> str:
        cues = sum(max(self.trials - self.done.get(task, 0), 0) for task in self.tasks)
        extras = ", some idle stretches" * bool(self._idle_stretches())
        extras += ", a few jaw clenches" * bool(self._checks())
        return (
            f"Then come {cues} cues ({', '.join(self.tasks)}){extras}: about "
            f"{max(round(seconds / 60), 1)} min. Each is named first. From the go signal to the "
            "end tone, keep still and imagine how that movement feels."
        )

    def steps(self) -> list[Step]:
        """Idle stretches are spread evenly among the trials. The checks end the first block."""
        trials, idle = self._trials(), self._idle_stretches()
        after: list[list[Step]] = [[] for _ in range(len(trials) + 1)]
        for index, stretch in enumerate(idle):
            after[math.ceil((index + 0.5) / len(idle) * len(trials))].append(stretch)
        after[min(_TRIALS_BETWEEN_BREAKS, len(trials))] += self._checks()
        steps = after[0]
        for count, trial in enumerate(trials, 1):
            steps += [trial, *after[count]]
            if count % _TRIALS_BETWEEN_BREAKS == 0 and count < len(trials):
                steps.append((Phase(BREAK, self.break_s),))
        return steps

    def _trials(self) -> list[Step]:
        """Shuffled in blocks that hold each task twice, so a run cut short is still balanced."""
        random = np.random.default_rng(self.seed)
        left = Counter(dict.fromkeys(self.tasks, self.trials)) - Counter(self.done)
        order: list[str] = []
        while left:
            block = [task for turn in range(2) for task in self.tasks if left[task] > turn]
            order += map(str, random.permutation(block))
            left -= Counter(block)
        steps: list[Step] = []
        for task in order:
            rest_s = self.rest_s + random.uniform(0, _REST_JITTER_S)
            rest_s += _LONG_REST_S * (random.random() < _LONG_REST_SHARE)
            activity = Activity.for_task(task)
            cue = Phase(READY, READY_S, activity), Phase(GO, self.task_s, activity, task)
            steps.append((*cue, Phase(REST, rest_s - READY_S)))
        return steps

    def _idle_stretches(self) -> list[Step]:
        each_s = self.idle_s / len(IDLE_ACTIVITIES)
        rounds = math.ceil(each_s / _LONGEST_IDLE_S)
        return [
            _span(activity, _IDLE_READY_S, each_s / rounds, rest_s=self.rest_s - READY_S)
            for turn in range(rounds)
            for activity in IDLE_ACTIVITIES
            if turn >= self.done.get(activity.marker, 0)
        ]

    def _checks(self) -> list[Step]:
        """Hard blinks come between the clenches, as they are what a clench must be told from."""
        return [
            _span(activity, _CHECK_READY_S, _CHECK_S)
            for turn in range(self.clenches)
            for activity, count in ((CLENCH, self.clenches), (BLINK, (self.clenches + 1) // 2))
            if self.done.get(activity.marker, 0) <= turn < count
        ]


def _span(activity: Activity, ready_s: float, seconds: float, rest_s: float = 0.5) -> Step:
    return (
        Phase(READY, ready_s, activity, INSTRUCTION),
        Phase(GO, seconds, activity, activity.marker),
        Phase(REST, _SETTLE_S, None, INSTRUCTION),
        Phase(REST, rest_s, None, markers.END),
    )


def default_idle_s(cues: int) -> float:
    """Four minutes for a whole calibration, and less for a short one."""
    return min(max(3.0 * cues, 60.0), 240.0)


def parse_tasks(text: str) -> list[str]:
    tasks = [tidy_text(task) for task in text.split(",")]
    numeric = any(marker_code(task).lstrip("-").replace(".", "").isdecimal() for task in tasks)
    unusable = numeric or not all(tasks) or not all(map(markers.is_cue, tasks))
    if unusable or len(set(tasks)) < len(tasks) or all(map(is_rest, tasks)):
        raise MudriveError(f"Cannot use --tasks {text}. Give different words, like hands,feet.")
    return tasks
