"""The file that a calibration goes into: a new one, or an earlier one that is carried on."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mudrive.errors import MudriveError
from mudrive.recording.csv_format import is_reserved_column
from mudrive.recording.recorder import Recorder
from mudrive.signal.arrays import Floats
from mudrive.signal.info import Marker, SignalInfo
from mudrive.signal.names import check_distinct, tidy_channel


class Destination:
    """It is opened once the electrodes have their names."""

    def __init__(
        self,
        path: Path,
        info: SignalInfo,
        task_s: float,
        durable: bool = True,
        carry_on: bool = False,
    ) -> None:
        self._path, self._info = path, replace(info, task_s=task_s)
        self._durable, self._carry_on = durable, carry_on
        self._rows: list[int] = []
        self._recorder: Recorder | None = None

    def open(self, names: Sequence[str]) -> None:
        """`names` has an entry for each input; an empty one is left out of the file."""
        count = len(self._info.channels)
        rows = [row for row, name in enumerate(names) if name.strip()]
        channels = tuple(tidy_channel(names[row]) for row in rows)
        if len(names) != count or len(rows) < 2:
            raise MudriveError(f"Name at least two of the {count} electrodes.")
        check_distinct(channels, "The list")
        if reserved := [name for name in channels if is_reserved_column(name)]:
            raise MudriveError(f"{reserved[0]!r} names another column of the file. Try C3 or Cz.")
        described = replace(self._info, channels=channels, inputs=tuple(row + 1 for row in rows))
        self._recorder = Recorder(self._path, described, self._durable, self._carry_on)
        self._rows = rows

    def write(self, samples: Floats, markers: Sequence[Marker], missing_s: float) -> None:
        assert self._recorder
        self._recorder.write(samples[self._rows], markers, missing_s)

    def close(self) -> None:
        recorder, self._recorder = self._recorder, None
        if recorder:
            recorder.close()
