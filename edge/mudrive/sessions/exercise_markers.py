"""Marks a recorded exercise with its cues, outcomes and actions, and reads those back."""

import json
from collections.abc import Callable, Iterable
from typing import NamedTuple

from mudrive.errors import MudriveError
from mudrive.policies.exercise.results import Outcome
from mudrive.policies.exercise.session import Exercise
from mudrive.recording.markers import ACTION, OUTCOME
from mudrive.signal.info import GAP_S, Marker, markers_between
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
    """As in `record`, nothing is written during a pause."""

    def __init__(
        self, write: Callable[[Chunk], None], exercise: Exercise, armed: bool, has_device: bool
    ) -> None:
        self._write, self._exercise, self._armed = write, exercise, armed
        self._has_device, self._command = has_device, STOP
        self._outcomes, self._n_noted = exercise.outcomes, 0
        self._notes: list[str] = []
        self._start = 0
        self._written_to: int | None = None

    @property
    def trials(self) -> int:
        return len(self._exercise.cues)

    def on_status(self, status: Status) -> None:
        if self._has_device and status.command not in (STOP, self._command):
            self._notes.append(ACTION + status.command)
        self._armed, self._command = status.armed, status.command

    def on_chunk(self, chunk: Chunk) -> None:
        start, self._start = self._start, self._start + chunk.samples.shape[1]
        self._note_outcomes()
        if not (self._armed or self._notes):
            return
        if self._written_to not in (None, start):
            chunk = chunk._replace(missing_s=chunk.missing_s + 2 * GAP_S)
        markers = markers_between(self._exercise.cues, start, self._start)
        markers += [Marker(self._start - start - 1, note) for note in self._notes]
        self._write(chunk._replace(markers=markers))
        self._written_to, self._notes = self._start, []

    def close(self) -> None:
        pass

    def _note_outcomes(self) -> None:
        if self._outcomes is not self._exercise.outcomes:
            self._notes += [_RESTART] * bool(self._n_noted)
            self._outcomes, self._n_noted = self._exercise.outcomes, 0
        for outcome in self._outcomes[self._n_noted :]:
            self._notes.append(OUTCOME + json.dumps(outcome._asdict(), ensure_ascii=False))
        self._n_noted = len(self._outcomes)
