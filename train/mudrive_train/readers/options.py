"""What a user can say about how recordings are read."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from mudrive.errors import MudriveError
from mudrive.hardware.boards import CYTON, DAISY, GANGLION
from mudrive.signal.units import check_factor, check_sfreq

_BOARD_RATES = {board.name: board.sfreq for board in (CYTON, DAISY, GANGLION)}


@dataclass(frozen=True)
class ReadOptions:
    """Each field is the command-line option of the same name."""

    sfreq: float | None = None
    unit: str | None = None
    channel_names: str | None = None
    events: Sequence[Path] | None = None
    resample: str | float | None = None
    marker_column: str | None = None
    trial_files: str | None = None
    stream: str | None = None
    also_eeg: str | None = None
    gain: int | None = None
    scale: float | None = None
    paired_markers: bool | None = None

    def __post_init__(self) -> None:
        check_sfreq(self.sfreq)
        check_factor(self.scale)
        self.resample_rate()

    @classmethod
    def take_from(cls, keywords: dict[str, Any]) -> "ReadOptions":
        """Remove these options from a function's keywords. Names may be given as a list."""
        taken = {item.name: keywords.pop(item.name, None) for item in fields(cls)}
        events = taken.pop("events")
        tables = [events] if isinstance(events, str | os.PathLike) else events or []
        for name, value in taken.items():
            if isinstance(value, list | tuple):
                taken[name] = ",".join(map(str, value))
            elif name in ("marker_column", "stream") and value is not None:
                taken[name] = str(value)
        return cls(**taken, events=[Path(table) for table in tables] or None)

    def names_of_eeg(self) -> list[str]:
        return [name.strip() for name in (self.also_eeg or "").split(",") if name.strip()]

    def names_of_columns(self) -> set[str]:
        """The columns that the user has named, which must be read whatever they seem to be."""
        names = [*self.names_of_eeg(), (self.marker_column or "").strip()]
        return {name.casefold() for name in names if name}

    def resample_rate(self) -> float | None:
        if self.resample is None:
            return None
        try:
            rate = _BOARD_RATES.get(str(self.resample).lower()) or float(self.resample)
        except ValueError:
            rate = 0
        if not 10 <= rate <= 20_000:
            raise MudriveError(
                f"--resample {self.resample} is no rate. Give samples a second, like 125, or one "
                f"of the boards {', '.join(_BOARD_RATES)}."
            )
        return rate
