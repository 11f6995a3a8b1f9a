"""A bounded log of signal and decisions."""

from contextlib import ExitStack, closing
from datetime import UTC, datetime
from pathlib import Path

from mudrive.errors import MudriveError
from mudrive.recording.csv_writer import CsvWriter
from mudrive.signal.info import SignalInfo
from mudrive.sources.source import Chunk
from mudrive.status import Status
from mudrive.status_line import json_line

_PREFIX = "mudrive-log-"
_PARTS = 4


class RollingLog:
    """Pairs of files in `folder`: a CSV that replays, and the decisions as JSON lines.

    The oldest pairs are deleted to stay within `megabytes`.
    """

    def __init__(self, folder: Path, info: SignalInfo, megabytes: float) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise MudriveError(f"Cannot log to {folder} ({error}). Give a folder.") from error
        self._folder, self._info, self._budget = folder, info, megabytes * 1e6
        self._files = ExitStack()
        self._signal: CsvWriter | None = None
        self._text_size = 0

    def write(self, entry: Chunk | Status) -> None:
        if not self._signal or self._signal.size + self._text_size >= 0.95 * self._budget / _PARTS:
            self._signal = self._begin_part()
        if isinstance(entry, Chunk):
            self._signal.write(*entry)
        else:
            self._text_size += self._decisions.write(json_line(entry))

    def close(self) -> None:
        self._files.close()

    def _begin_part(self) -> CsvWriter:
        self.close()
        self._make_room()
        path = self._folder / f"{_PREFIX}{datetime.now(UTC):%Y%m%dT%H%M%S-%f}.csv"
        lines = path.with_suffix(".jsonl").open("x", encoding="utf-8", buffering=1)
        self._decisions, self._text_size = self._files.enter_context(lines), 0
        return self._files.enter_context(closing(CsvWriter(path, self._info, durable=False)))

    def _make_room(self) -> None:
        used = 0
        for path in sorted(self._folder.glob(f"{_PREFIX}*.csv"), reverse=True):
            pair = [each for each in (path, path.with_suffix(".jsonl")) if each.exists()]
            used += sum(each.stat().st_size for each in pair)
            if used > self._budget * (1 - 1 / _PARTS):
                for each in pair:
                    each.unlink()
