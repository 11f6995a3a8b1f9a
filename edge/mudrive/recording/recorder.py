"""Writes a live signal to plain CSV as it arrives."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mudrive.recording.files import check_destination
from mudrive.recording.plain_csv import header_text, rows_text
from mudrive.signal.arrays import Floats
from mudrive.signal.info import Marker, SignalInfo


class Recorder:
    """Never overwrites.

    Whole rows reach the system at once and, if `durable`, the disk twice
    a second.
    """

    def __init__(self, path: Path, info: SignalInfo, durable: bool = True) -> None:
        check_destination(path, overwrite=False)
        self._file = path.open("xb")
        self._sfreq, self._durable = info.sfreq, durable
        self._position = 0.0
        self._unsynced = 0
        self.size = self._put(header_text(info))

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
