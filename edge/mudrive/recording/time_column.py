"""Finds the column that times a table's rows, and the unit that it counts in."""

import logging
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mudrive.errors import MudriveError
from mudrive.recording.columns import DATE, Columns
from mudrive.recording.stamps import Pace, is_usual_rate, measure_pace
from mudrive.signal.arrays import Floats, Ints
from mudrive.signal.names import words_of
from mudrive.signal.roles import CLOCK, EEG, Channel, role_by_name

_log = logging.getLogger("mudrive")
_SECONDS_IN = {DATE: 1.0, "s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3}
_SECONDS_IN |= {"millis": 1e-3, "us": 1e-6, "μs": 1e-6, "micros": 1e-6, "ns": 1e-9}
_STATED_RATE = re.compile(
    r"\b(?:sampl\w*(?:[ _]?(?:rate|freq\w*))|sampling|sfreq|srate|fs)\W*?[:=]\W*(?:eeg_)?"
    r"(\d+(?:\.\d+)?)(?![\d.]| ?k)",
    re.IGNORECASE,
)
UNIX_S = 1e9


class TimeColumn(NamedTuple):
    """`row` is its place among the channels; `scale` is the seconds in one of its units."""

    row: int
    scale: float
    pace: Pace


def stated_rate(preamble: Sequence[str]) -> float | None:
    found = _STATED_RATE.search("\n".join(preamble))
    return float(found[1]) or None if found else None


def find_time_column(
    columns: Columns, roles: Sequence[str], origin: str, sfreq: float | None, trusted: bool
) -> TimeColumn | None:
    """The first clock that fits `sfreq`. Failing that, if it is not `trusted`, any likely one."""
    clocks = [row for row, role in enumerate(roles) if role == CLOCK]
    # Rows without EEG may belong to another sensor, and would make the rate seem higher.
    has_eeg = ~np.isnan(columns.values[[row for row, role in enumerate(roles) if role == EEG][:4]])
    samples = has_eeg.any(axis=0) if has_eeg.any() else slice(None)
    readings = [
        TimeColumn(row, scale, pace)
        for row in clocks
        for scale in _scales(columns.channels[row])
        if not _is_part_of_a_second(columns.values[row] * scale)
        and (pace := measure_pace(_filled(columns.values[row])[samples] * scale))
    ]
    if sfreq:
        if fitting := next((each for each in readings if _fits(each.pace, sfreq)), None):
            return fitting
        if trusted:
            if clocks and columns.values.shape[1] > 1:
                _log.warning("%s: its time column does not fit %g Hz; ignored.", origin, sfreq)
            return None
    return next((each for each in readings if _is_plausible(each, columns)), None)


def no_rate(origin: str, columns: Columns, roles: Sequence[str]) -> MudriveError:
    if not any(channel.name for channel in columns.channels):
        return MudriveError(
            f"{origin} has no header row. Add one (time, a name per channel, marker), or give "
            "--sfreq."
        )
    for row, channel in enumerate(columns.channels):
        if channel.unit == DATE and roles[row] == CLOCK and columns.values.shape[1] > 1:
            step = np.median(np.diff(_filled(columns.values[row])))
            if step >= 0.5:
                return MudriveError(
                    f"{origin} has a row every {step:.2g} s, and EEG needs 80 or more a second. "
                    "Set the recording program to save every sample."
                )
    return MudriveError(
        f"{origin} has no time column that counts up in seconds. Add one, or give --sfreq."
    )


def checked_stamps(
    stamps: Floats, signal: Floats, lines: Sequence[int] | Ints, pace: Pace, origin: str
) -> Floats:
    """Fill in stamps that only some rows carry, and refuse rows that are out of order."""
    absent = ~np.isfinite(stamps)
    if absent.any():
        if absent.mean() < 0.05:
            raise MudriveError(
                f"{origin}, line {lines[int(absent.argmax())]}: the time is missing or unreadable, "
                "though the other rows have one. Correct it."
            )
        stamps = _filled(stamps)
    steps = np.diff(stamps) * pace.sfreq
    if not pace.regular or not (steps <= 0).any():
        return stamps
    # A clock that was set back carries on from there. A misplaced row jumps away and back again.
    beside_a_jump = np.convolve(steps > 1.5, [1, 0, 1])[1:-1] > 0
    repeated = (steps == 0) & (signal[:, 1:] == signal[:, :-1]).all(axis=0)
    wrong = repeated | ((steps < 0) & beside_a_jump)
    if wrong.any():
        raise MudriveError(
            f"{origin}, line {lines[wrong.argmax() + 1]}: time does not move forward. Keep the "
            "rows in order, once each."
        )
    return stamps


def note_rows(signal: Floats, stamps: Floats, pace: Pace) -> np.ndarray:
    """Rows that some programs put between the samples, with a time and a note but no signal."""
    empty = np.asarray(np.isnan(signal).all(axis=0))
    if not empty.any() or empty.all():
        return np.zeros(len(empty), dtype=bool)
    # An empty row is a lost sample if the samples around it leave room for one.
    before = np.fmax.accumulate(np.where(empty, np.nan, stamps))
    after = np.fmin.accumulate(np.where(empty, np.nan, stamps)[::-1])[::-1]
    room = 1.5 / pace.sfreq if pace.regular else np.inf
    return empty & ~(after - before >= room)


def _filled(stamps: Floats) -> Floats:
    known = np.flatnonzero(np.isfinite(stamps))
    if len(known) in (0, len(stamps)):
        return np.nan_to_num(stamps)
    index = np.arange(len(stamps))
    # The rows after the last stamp keep the usual pace.
    step = np.median(np.diff(stamps[known]) / np.diff(known)) if len(known) > 1 else 0
    return np.interp(index, known, stamps[known] - known * step) + index * step


def _is_part_of_a_second(seconds: Floats) -> bool:
    """Some programs keep the seconds in one column and their fraction in another."""
    known = _filled(seconds)
    return bool(known.min() >= 0 and known.max() <= 1 and (np.diff(known) < -0.9).any())


def _scales(channel: Channel) -> list[float]:
    for word in (channel.unit, *words_of(channel.name)):
        if word.casefold() in _SECONDS_IN:
            return [_SECONDS_IN[word.casefold()]]
    return [1.0, 1e-3, 1e-6, 1e-9]


def _fits(pace: Pace, sfreq: float) -> bool:
    """Uneven stamps may run slow, since they cannot show where a few samples were lost."""
    return (0.95 if pace.regular else 0.6) < pace.sfreq / sfreq < 1.05


def _is_plausible(reading: TimeColumn, columns: Columns) -> bool:
    channel, rate = columns.channels[reading.row], reading.pace.sfreq
    is_unix = UNIX_S < np.nanmedian(columns.values[reading.row]) * reading.scale < 4 * UNIX_S
    if role_by_name(channel) != CLOCK and not is_unix:
        return is_usual_rate(rate)
    if is_unix or reading.scale == 1 or len(_scales(channel)) == 1:
        return 2 < rate < 100_000
    # Steps of one may be milliseconds, but more often they count the samples.
    return 50 <= rate <= 20_000 and round(rate * reading.scale, 2) != 1
