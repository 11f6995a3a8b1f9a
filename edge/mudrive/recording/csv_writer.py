"""Writes a live signal to plain CSV as it arrives, in a new file or at the end of an old one."""

import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mudrive.errors import MudriveError
from mudrive.recording.csv_format import FORMAT, FORMAT_FACT, header_text, rows_text
from mudrive.recording.files import check_destination
from mudrive.recording.locks import exclusive, is_locked, try_lock
from mudrive.recording.markers import is_cue
from mudrive.recording.plain_csv import CsvReader
from mudrive.recording.text_table import CUT_OFF_NOTE, TextTable
from mudrive.signal.arrays import Floats
from mudrive.signal.info import GAP_S, Marker, SignalInfo
from mudrive.signal.names import listing

_log = logging.getLogger("mudrive")


class EarlierRecording(NamedTuple):
    """What a file from `CsvWriter` holds.

    `markers` are all its codes, in order, and `followed_s` the unbroken signal after each.
    """

    info: SignalInfo
    day: date | None
    markers: list[str]
    followed_s: list[float]
    end_s: float

    @property
    def cues(self) -> list[str]:
        return [code for code in self.markers if is_cue(code)]


class CsvWriter:
    """Never changes what a file holds. It locks a new file while it writes.

    With `carry_on` it adds to a file after a gap, and must be used within `carrying_on`.

    Whole rows reach the system at once, so killing the program loses none. If `durable`, they
    reach the disk twice a second, which bounds what a power cut loses.
    """

    def __init__(
        self, path: Path, info: SignalInfo, durable: bool = True, carry_on: bool = False
    ) -> None:
        self._sfreq, self._durable = info.sfreq, durable
        self._unsynced = 0
        if carry_on:
            earlier = read_earlier(path)
            _check_same_signal(earlier.info, info, path)
            if info.provenance:
                _raise_format(path)
            self._position = round((earlier.end_s + 2 * GAP_S) * info.sfreq) + 1
            start = "" if _ends_with_newline(path) else f"\n{CUT_OFF_NOTE}\n"
        else:
            check_destination(path, overwrite=False)
            self._position, start = 0, header_text(info, date.today())
        self._file = path.open("ab" if carry_on else "xb")
        if not carry_on:
            try_lock(self._file)  # nobody else takes a file that is still empty
        self.size = self._put(start)

    def write(self, samples: Floats, markers: Sequence[Marker] = (), missing_s: float = 0) -> None:
        count = samples.shape[1]
        self._position += max(round(missing_s * self._sfreq), 1) if missing_s else 0
        times = (self._position + np.arange(count)) / self._sfreq
        self.size += self._put(rows_text(times, samples, markers))
        self._position += count
        self._unsynced += count
        if self._durable and self._unsynced >= self._sfreq / 2:
            self._sync()

    def close(self) -> None:
        with self._file:
            self._sync()

    def _put(self, text: str) -> int:
        written = self._file.write(text.encode())
        self._file.flush()
        return written

    def _sync(self) -> None:
        os.fsync(self._file.fileno())
        self._unsynced = 0


@contextmanager
def carrying_on(path: Path) -> Iterator[EarlierRecording]:
    """What the recording holds, which nobody else can add to meanwhile."""
    with exclusive(path, _in_use(path)):
        yield read_earlier(path)


def read_earlier(path: Path) -> EarlierRecording:
    """Read a recording that is to be carried on, without holding its signal in memory."""
    if not is_as_recorded(path):
        raise MudriveError(
            f"{path} is not a recording as mudrive wrote it, so it cannot be carried on. Record "
            "to another name, and train on both files."
        )
    reader = CsvReader(TextTable(path))
    markers: list[str] = []
    followed_s: list[float] = []
    onsets: list[float] = []
    end_s = 0.0
    for piece in reader.pieces():
        if piece.missing_s >= GAP_S:
            followed_s, onsets = followed_s + [end_s - onset for onset in onsets], []
        markers += [marker.code for marker in piece.markers]
        onsets += [float(piece.times[marker.sample]) for marker in piece.markers]
        end_s = float(piece.times[-1])
    followed_s += [end_s - onset for onset in onsets]
    return EarlierRecording(reader.info, reader.day, markers, followed_s, end_s)


def free_name(path: Path) -> None:
    """Make way for a new recording, if all that has the name is a recording with no trials.

    That one is renamed and never deleted. Any other file is refused.
    """
    if is_as_recorded(path) and is_locked(path):
        raise MudriveError(_in_use(path))
    if is_as_recorded(path) and not _holds_trials(path):
        names = (path.with_stem(f"{path.stem}-no-trials-{number}") for number in count(1))
        aside = path.rename(next(name for name in names if not name.exists()))
        _log.info("%s held no trials. It is kept as %s.", path, aside)
    check_destination(path, overwrite=False)


def is_as_recorded(path: Path) -> bool:
    """False also for a recording that a spreadsheet has saved again in its own style."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(1 << 16)
    return head.startswith(f"# {FORMAT_FACT}: ".encode()) and b"\ntime," in head


def _in_use(path: Path) -> str:
    return f"Another mudrive is recording to {path}. End that one, or choose another name."


def _raise_format(path: Path) -> None:
    """One digit, so that an older mudrive refuses the file and does not misread what is added."""
    start = f"# {FORMAT_FACT}: ".encode()
    with path.open("rb+") as file:
        file.seek(len(start))
        file.write(str(FORMAT).encode())


def _holds_trials(path: Path) -> bool:
    with path.open("rb") as file:
        has_rows = any(line[:1].isdigit() and line.endswith(b"\n") for line in file)
    return has_rows and bool(read_earlier(path).cues)


def _ends_with_newline(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(-1, os.SEEK_END)
        return file.read() == b"\n"


def _check_same_signal(earlier: SignalInfo, info: SignalInfo, path: Path) -> None:
    if earlier.provenance and earlier.provenance.command != "record":
        raise MudriveError(
            f"{path} was made by `mudrive {earlier.provenance.command}`, so it cannot be carried "
            "on. Record to another name, and train on both files."
        )
    for what, old, new in (
        ("rate", f"{earlier.sfreq:g} Hz", f"{info.sfreq:g} Hz"),
        ("channels", listing(earlier.channels, 999), listing(info.channels, 999)),
        ("board inputs", listing(earlier.inputs, 999), listing(info.inputs, 999)),
        ("board", earlier.board, info.board),
        ("gain", earlier.gain, info.gain),
        ("task length", earlier.task_s, info.task_s),
    ):
        if old != new:
            raise MudriveError(
                f"{path} was recorded with the {what} {old}, and this would add {new}. Use the "
                "same set-up, or record to another name."
            )
