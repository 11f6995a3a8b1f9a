"""A bounded log of signal and decisions, written off the loop's thread."""

import logging
import queue
import threading
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from mudrive.errors import MudriveError
from mudrive.recording.recorder import Recorder
from mudrive.signal.info import SignalInfo
from mudrive.sources.source import Chunk
from mudrive.status import Status
from mudrive.status_line import json_line

_log = logging.getLogger("mudrive")
_PREFIX = "mudrive-log-"
_PARTS = 4
_MOST_WAITING = 2000


class RollingLog:
    """Pairs of files in `folder`: a CSV that replays, and the decisions as JSON lines.

    The oldest pairs are deleted to stay within `megabytes`. If the disk is full or too slow, the
    log ends with a warning and the loop goes on. `wait` is for a replay that outruns any disk.
    """

    def __init__(
        self, folder: Path, info: SignalInfo, megabytes: float, wait: bool = False
    ) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise MudriveError(f"Cannot log to {folder} ({error}). Give a folder.") from error
        self._folder, self._info, self._wait = folder, info, wait
        self._budget = megabytes * 1e6
        self._waiting: queue.Queue[Chunk | Status | None] = queue.Queue(_MOST_WAITING)
        self._failed = False
        self._thread = threading.Thread(target=self._work, name="log", daemon=True)
        self._thread.start()

    def add(self, entry: Chunk | Status | None) -> None:
        if not self._failed:
            try:
                self._waiting.put(entry, block=self._wait, timeout=1)
            except queue.Full:
                self._give_up("the disk is too slow")

    def close(self) -> None:
        self.add(None)
        self._thread.join(timeout=0 if self._failed else 5)

    def _work(self) -> None:
        try:
            while self._write_part():
                pass
        except (OSError, MudriveError) as error:
            self._give_up(str(error))

    def _write_part(self) -> bool:
        self._make_room()
        path = self._folder / f"{_PREFIX}{datetime.now(UTC):%Y%m%dT%H%M%S-%f}.csv"
        with (
            closing(Recorder(path, self._info, durable=False)) as signal,
            path.with_suffix(".jsonl").open("x", encoding="utf-8", buffering=1) as decisions,
        ):
            size = 0
            while signal.size + size < 0.95 * self._budget / _PARTS:
                entry = self._waiting.get()
                if entry is None:
                    return False
                if isinstance(entry, Chunk):
                    signal.write(*entry)
                else:
                    size += decisions.write(json_line(entry))
        return True

    def _make_room(self) -> None:
        used = 0
        for path in sorted(self._folder.glob(f"{_PREFIX}*.csv"), reverse=True):
            pair = [each for each in (path, path.with_suffix(".jsonl")) if each.exists()]
            used += sum(each.stat().st_size for each in pair)
            if used > self._budget * (1 - 1 / _PARTS):
                for each in pair:
                    each.unlink()

    def _give_up(self, cause: str) -> None:
        self._failed = True
        _log.warning("The log in %s has ended: %s.", self._folder, cause)
