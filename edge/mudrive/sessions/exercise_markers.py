"""Marks a recorded exercise with its cues, outcomes and actions, and reads those back."""

import json
from collections.abc import Callable, Iterable
from typing import NamedTuple

from mudrive.errors import MudriveError
from mudrive.policies.exercise.results import Outcome
from mudrive.policies.exercise.session import Exercise
from mudrive.recording.markers import ACTION, END, INSTRUCTION, OUTCOME, VOID
from mudrive.sessions.trials import CUT_SHORT, TrialKeeper
from mudrive.signal.info import Marker
from mudrive.signal.names import STOP
from mudrive.sources.source import Chunk
from mudrive.status import Status

_RESTART = f"{OUTCOME}restart"


class ExerciseRecord(NamedTuple):
    """`summarise(outcomes)` is what `exercise` said. `actions` are the commands that it sent."""

    outcomes: list[Outcome]
    actions: list[str]


def read_exercise(codes: Iterable[str]) -> ExerciseRecord:
    """From a recording's markers, in order. It is empty for a file that holds no outcomes."""
    record = ExerciseRecord([], [])
    for code in codes:
        if code == _RESTART:
            record.outcomes.clear()
        elif code.startswith(OUTCOME):
            record.outcomes.append(_outcome_in(code))
        elif code.startswith(ACTION):
            record.actions.append(code.removeprefix(ACTION))
    return record


def _outcome_in(code: str) -> Outcome:
    try:
        fields = json.loads(code.removeprefix(OUTCOME))
        outcome = Outcome(**{name: fields[name] for name in Outcome._fields if name in fields})
        if not isinstance(outcome.cue, str) or not isinstance(outcome.latency_s, float | None):
            raise TypeError
    except (ValueError, TypeError) as error:
        raise MudriveError(
            f"The marker {code!r} is no outcome of an exercise. Use the file as it was recorded."
        ) from error
    return outcome


class ExerciseMarkers:
    """Has `keeper` judge each trial. As in `record`, nothing is written during a pause."""

    def __init__(
        self,
        write: Callable[[Chunk], None],
        keeper: TrialKeeper,
        exercise: Exercise,
        armed: bool,
        has_device: bool,
    ) -> None:
        self._write, self._keeper, self._exercise = write, keeper, exercise
        self._armed, self._has_device, self._command = armed, has_device, STOP
        self._outcomes, self._n_noted = exercise.outcomes, 0
        self._actions: list[str] = []
        self._start = self._n_followed = 0

    @property
    def trials(self) -> int:
        return len(self._exercise.outcomes)

    def on_status(self, status: Status) -> None:
        if self._has_device and status.command not in (STOP, self._command):
            self._actions.append(ACTION + status.command)
        self._armed, self._command = status.armed, status.command

    def on_chunk(self, chunk: Chunk) -> None:
        """The exercise has already heard it. It is cut wherever a trial begins or ends."""
        start, length = self._start, chunk.samples.shape[1]
        events = self._exercise.timeline[self._n_followed :]
        self._start, self._n_followed = start + length, self._n_followed + len(events)
        if not (self._armed or self._keeper.is_open or self._actions):
            self._keeper.pass_over(chunk)
            return
        taken, at = [], 0
        for sample, code in [*events, Marker(self._start, "")]:
            if (until := min(sample - start, length)) > at:
                part = Chunk(chunk.samples[:, at:until], (), 0.0 if at else chunk.missing_s)
                taken.append(self._take(part, ends_trial=code == END))
                at = until
            self._follow(code)
        notes, self._actions = [*self._new_outcomes(), *self._actions], []
        for part in taken:
            last = [Marker(part.samples.shape[1] - 1, note) for note in notes if part is taken[-1]]
            self._write(part._replace(markers=[*part.markers, *last]))
        if not self._armed:
            self._keeper.leave_gap()

    def close(self) -> None:
        pass

    def _take(self, chunk: Chunk, ends_trial: bool) -> Chunk:
        was_open = self._keeper.is_open
        marked = self._keeper.take(chunk, ends_trial)
        if was_open and self._keeper.fault:
            self._exercise.withdraw()
            self._keeper.mark(INSTRUCTION)  # the wearer may go on imagining for a while
        return marked

    def _follow(self, code: str) -> None:
        if code == VOID:
            self._keeper.void(CUT_SHORT)
        elif code == INSTRUCTION:
            self._keeper.mark(code)
        elif code and code != END:
            self._keeper.begin(code, self._exercise.task_s)

    def _new_outcomes(self) -> list[str]:
        notes = []
        if self._outcomes is not self._exercise.outcomes:
            notes += [_RESTART] * bool(self._n_noted)
            self._outcomes, self._n_noted = self._exercise.outcomes, 0
        for outcome in self._outcomes[self._n_noted :]:
            notes.append(OUTCOME + json.dumps(outcome._asdict(), ensure_ascii=False))
        self._n_noted = len(self._outcomes)
        return notes
