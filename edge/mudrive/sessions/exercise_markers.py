"""Marks a recorded exercise with its cues."""

from collections.abc import Callable, Sequence

from mudrive.signal.info import GAP_S, Marker, markers_between
from mudrive.sources.source import Chunk
from mudrive.status import Status


class ExerciseMarkers:
    """`cues` is the exercise's growing list. As in `record`, nothing is written during a pause."""

    def __init__(self, write: Callable[[Chunk], None], cues: Sequence[Marker], armed: bool) -> None:
        self._write, self._cues, self._armed = write, cues, armed
        self._start = 0
        self._written_to: int | None = None

    @property
    def trials(self) -> int:
        return len(self._cues)

    def on_status(self, status: Status) -> None:
        self._armed = status.armed

    def on_chunk(self, chunk: Chunk) -> None:
        start, self._start = self._start, self._start + chunk.samples.shape[1]
        if not self._armed:
            return
        if self._written_to not in (None, start):
            chunk = chunk._replace(missing_s=chunk.missing_s + 2 * GAP_S)
        self._write(chunk._replace(markers=markers_between(self._cues, start, self._start)))
        self._written_to = self._start

    def close(self) -> None:
        pass
