"""The one recorder. It writes on a thread of its own, so that no cue or stop waits for a disk."""

import queue
import threading
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from mudrive.errors import MudriveError
from mudrive.hardware import boards
from mudrive.recording.csv_writer import CsvWriter
from mudrive.safety.permission import LIVE, REPLAYED, SIMULATED
from mudrive.signal.info import SignalInfo
from mudrive.sources.replay import ReplaySource
from mudrive.sources.source import Chunk, Source

_MOST_WAITING = 2000
_PATIENCE_S = 5.0


def origin_of(source: Source) -> str:
    """What a recording of this source says of its signal."""
    if source.info.board == boards.SIMULATED:
        return SIMULATED
    return REPLAYED if isinstance(source, ReplaySource) else LIVE


class Recorder:
    """Hands each entry to `write`, and at the end calls `close`. `failure` says why it gave up.

    `wait` is for a replay or a simulation that outruns any disk.
    """

    def __init__(
        self, path: Path, write: Callable[[Any], object], close: Callable[[], None], wait: bool
    ) -> None:
        self.path, self._wait = path, wait
        self.failure: str | None = None
        self.on_failure: Callable[[str], None] = lambda cause: None
        self._waiting: queue.Queue[object] = queue.Queue(_MOST_WAITING)
        self._thread = threading.Thread(target=self._work, args=(write, close), daemon=True)
        self._thread.start()

    @classmethod
    def of_channels(
        cls,
        path: Path,
        info: SignalInfo,
        rows: Mapping[str, int],
        fast: bool,
        carry_on: bool = False,
    ) -> Self:
        """A recording of chunks, which keeps these rows under these names."""
        kept = list(rows.values())
        inputs = tuple(info.inputs[row] if info.inputs else row + 1 for row in kept)
        described = replace(info, channels=tuple(rows), inputs=inputs)
        file = CsvWriter(path, described, durable=not fast, carry_on=carry_on)

        def write(chunk: Chunk) -> None:
            file.write(chunk.samples[kept], chunk.markers, chunk.missing_s)

        return cls(path, write, file.close, wait=fast)

    def add(self, entry: object) -> None:
        if not self.failure:
            try:
                self._waiting.put(entry, self._wait, _PATIENCE_S)
            except queue.Full:
                self._give_up("the disk is too slow")

    def check(self) -> None:
        if self.failure:
            raise MudriveError(
                f"Cannot write {self.path} ({self.failure}). What came before that is saved."
            )

    def close(self) -> None:
        self._wait = True
        self.add(None)
        self._thread.join(0 if self.failure else None)

    def _give_up(self, cause: str) -> None:
        self.failure = cause
        self.on_failure(cause)

    def _work(self, write: Callable[[Any], object], close: Callable[[], None]) -> None:
        try:
            try:
                while (entry := self._waiting.get()) is not None:
                    write(entry)
            finally:
                close()
        except (OSError, MudriveError) as error:
            self._give_up(str(error))
            while not self._waiting.empty():  # whoever waits for room must not wait in vain
                self._waiting.get()
