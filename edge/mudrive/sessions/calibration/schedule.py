"""The order and timing of a calibration's cues, idle stretches, checks and breaks."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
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
_LONG_REST_S = 8.0
_LONGEST_IDLE_S = 30.0
_IDLE_READY_S = 5.0
_CHECK_READY_S = 3.0
_CHECK_S = 2.0
_SETTLE_S = 2.0
IDLE_S = 80  # derived: what cued rest leaves of 22 minutes
_SHORTFALL_S = 0.05  # guessed; a whole trial's last sample lies just before its end


class Pacing(NamedTuple):
    rest_jitter_s: float
    long_rest_share: float
    cues_between_breaks: int


# Without cued rest some rests are long, so that a model meets steady rest and cannot learn the
# rhythm of the cues. Cued rest does both, and takes their time.
_WITH_CUED_REST = Pacing(rest_jitter_s=1.0, long_rest_share=0.0, cues_between_breaks=30)
_WITHOUT_CUED_REST = Pacing(rest_jitter_s=2.0, long_rest_share=0.2, cues_between_breaks=20)


class Phase(NamedTuple):
    """`marker` goes on the phase's first sample."""

    kind: str
    seconds: float
    activity: Activity | None = None
    marker: str | None = None


# Phases that belong together: if the activity is void, all are repeated.
Step = tuple[Phase, ...]
OPENING: Step = (Phase(REST, _OPENING_REST_S - READY_S),)
# After an activity that was given up, with no break.
RECOVERY: Step = (Phase(REST, _SETTLE_S, None, INSTRUCTION), Phase(REST, 1.0, None, markers.END))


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

    @property
    def has_cued_rest(self) -> bool:
        return any(map(is_rest, self.tasks))

    @property
    def _pacing(self) -> Pacing:
        return _WITH_CUED_REST if self.has_cued_rest else _WITHOUT_CUED_REST

    def after(self, codes: Sequence[str], followed_s: Sequence[float]) -> "Plan":
        """What is left once these markers are recorded, each with so much signal after it.

        Format 1 cannot say that a trial is void, so there it shows only in being short.
        """
        needed_s = dict.fromkeys(self.tasks, self.task_s)
        needed_s |= dict.fromkeys((CLENCH.marker, BLINK.marker), _CHECK_S)
        pairs = zip(codes, followed_s, strict=True)
        whole = (code for code, seconds in pairs if seconds + _SHORTFALL_S >= needed_s.get(code, 0))
        return replace(self, done=Counter(whole))

    def describe(self, seconds: float) -> str:
        cues = sum(max(self.trials - self.done.get(task, 0), 0) for task in self.tasks)
        extras = ", some idle stretches" * bool(self._idle_stretches())
        extras += ", a few jaw clenches" * bool(self._checks())
        return (
            f"Then come {cues} cues ({', '.join(self.tasks)}){extras}: about "
            f"{max(round(seconds / 60), 1)} min. Each is named first. From the go signal to the "
            "end tone, keep still and imagine how that movement feels."
            + " At rest, keep as still and imagine nothing."
            * self.has_cued_rest
        )

    def steps(self) -> list[Step]:
        """Idle stretches are spread evenly among the trials. The checks end the first block."""
        trials, idle = self._trials(), self._idle_stretches()
        after: list[list[Step]] = [[] for _ in range(len(trials) + 1)]
        for index, stretch in enumerate(idle):
            after[math.ceil((index + 0.5) / len(idle) * len(trials))].append(stretch)
        block = self._pacing.cues_between_breaks
        after[min(block, len(trials))] += self._checks()
        steps = after[0]
        for count, trial in enumerate(trials, 1):
            steps += [trial, *after[count]]
            if count % block == 0 and count < len(trials):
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
            rest_s = self.rest_s + random.uniform(0, self._pacing.rest_jitter_s)
            rest_s += _LONG_REST_S * (random.random() < self._pacing.long_rest_share)
            activity = Activity.for_task(task)
            ready = Phase(READY, READY_S, activity, INSTRUCTION)
            go = Phase(GO, self.task_s, activity, task)
            steps.append((ready, go, Phase(REST, rest_s - READY_S)))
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


def parse_tasks(text: str) -> list[str]:
    tasks = [tidy_text(task) for task in text.split(",")]
    numeric = any(marker_code(task).lstrip("-").replace(".", "").isdecimal() for task in tasks)
    unusable = numeric or not all(tasks) or not all(map(markers.is_cue, tasks))
    if unusable or len(set(tasks)) < len(tasks) or all(map(is_rest, tasks)):
        raise MudriveError(f"Cannot use --tasks {text}. Give different words, like hands,feet.")
    return tasks
