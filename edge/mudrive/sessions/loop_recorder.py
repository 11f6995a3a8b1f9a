"""Records the signal that a running loop decodes, without ever making the loop wait for a disk."""

import queue
import threading
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mudrive.errors import MudriveError
from mudrive.model.card import ModelCard
from mudrive.recording.recorder import Recorder
from mudrive.safety.requests import Request
from mudrive.signal.info import Marker
from mudrive.sources.source import Chunk, Source


class LoopRecorder:
    """Keeps the model's channels under the model's names, so that the file trains with its own."""

    def __init__(self, path: Path, card: ModelCard, source: Source, task_s: float) -> None:
        info = source.info
        self._rows = card.find_rows(info.channels, info.sfreq, source.name, info.inputs)
        inputs = tuple(info.inputs[row] if info.inputs else row + 1 for row in self._rows)
        described = replace(info, channels=tuple(card.channels), inputs=inputs, task_s=task_s)
        self._path, self._recorder = path, Recorder(path, described)
        self._waiting: queue.SimpleQueue[Chunk | None] = queue.SimpleQueue()
        self._failure: OSError | None = None
        self._thread = threading.Thread(target=self._write_all, daemon=True)
        self._thread.start()

    def write(self, chunk: Chunk, markers: Sequence[Marker]) -> None:
        """`markers` take the place of the chunk's own."""
        self._waiting.put(Chunk(chunk.samples[self._rows], markers, chunk.missing_s))

    def control(self) -> list[Request]:
        """Ends the loop if the disk fails."""
        return [Request.QUIT] if self._failure else []

    def close(self) -> None:
        self._waiting.put(None)
        self._thread.join()
        if self._failure:
            raise MudriveError(
                f"Cannot write {self._path} ({self._failure}). What came before that is saved."
            )

    def _write_all(self) -> None:
        try:
            try:
                for chunk in iter(self._waiting.get, None):
                    self._recorder.write(*chunk)
            finally:
                self._recorder.close()
        except OSError as error:
            self._failure = error
