"""Cues in a second file, such as BIDS `events.tsv` or a list of markers with their stamps."""

import logging
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from mudrive.errors import MudriveError
from mudrive.recording.columns import seconds_of_day
from mudrive.recording.text_table import Block, TextTable
from mudrive.signal.arrays import Floats
from mudrive.signal.info import TWIN_S
from mudrive.signal.names import are_unnamed, is_scalp_site, listing, marker_code
from mudrive_train.readers.cues import once_each
from mudrive_train.readers.recording import Recording, TimedEvent

TEXT_ENDINGS = (".csv", ".tsv", ".txt")

_log = logging.getLogger("mudrive")
_SECONDS_COLUMNS = ("onset", "time")
_STAMP_COLUMN = re.compile(r".*(time_?stamp|clock|unix|lsl_time).*|stamps?|ts|times|date_?time")
_CODE_COLUMNS = ("trial_type", "value", "marker", "label", "event", "description", "code")
_OTHER_CODE_COLUMN = re.compile(r"(marker|event|trigger|stim|class|cue|type)(?!.*(time|index)).*")
# What BIDS files put in `trial_type` when the class is in `value`.
_KINDS_OF_EVENT = ("stimulus", "stim", "response", "cue", "event", "marker", "trigger", "trial")
_NAMED_FOR_CUES = r"[\W_]*(markers?|events?|triggers?|cues|labels|annotations)"
_NAMED_FOR_SIGNAL = r"[\W_]+(eeg|exg|raw|data|signal)$"
_NEAR_S = 0.5  # guessed; so far outside the signal, a cue still fits it


def is_events_table(path: Path) -> bool:
    """Whether it is named for cues, and has a time for each and no electrodes."""
    if path.suffix.lower() not in TEXT_ENDINGS or not re.search(_NAMED_FOR_CUES, path.stem, re.I):
        return False
    try:
        header = _header(TextTable(path))
    except (MudriveError, OSError):
        return False
    has_signal = any(
        is_scalp_site(cell) or are_unnamed([cell.replace("_", " ")]) for cell in header
    )
    return _time_column(header) is not None and not has_signal


def tables_beside(recording: Path) -> tuple[Path | None, list[Path]]:
    """Its own table, as `a_Marker.csv` is `a_ExG.csv`'s, and those that may be its own."""
    stem = Path(recording.name.removesuffix(".gz")).stem
    stems = "|".join(map(re.escape, {stem, re.sub(_NAMED_FOR_SIGNAL, "", stem, flags=re.I)}))
    named = sorted(recording.parent.glob("*.[cCtT]??"))
    tables = [each for each in named if each != recording and is_events_table(each)]
    own = [each for each in tables if re.fullmatch(f"({stems}){_NAMED_FOR_CUES}", each.stem, re.I)]
    return own[0] if len(own) == 1 else None, own or tables


def has_column(path: Path, name: str) -> bool:
    return _key(name) in _header(TextTable(path))


def with_events_table(recording: Recording, path: Path, column: str | None = None) -> Recording:
    """`column` names the one that holds the classes."""
    if recording.epoched:
        raise MudriveError(f"{recording.origin} holds epochs, which bring their own cues.")
    events, spare = _read(path, recording, column)
    end = recording.stretches[-1].times[-1]
    late = sum(event.onset > end for event in events)
    if 2 * late > len(events):
        raise MudriveError(
            f"{late} of the {len(events)} onsets in {path} lie past the end of {recording.origin} "
            f"({end:.1f} s). Give the table for this run, with onsets in seconds, or with stamps "
            "of the signal's own clock."
        )
    _log.info("%s: %d cues from %s.", recording.origin, len(events), path)
    decisions = replace(recording.decisions, cue_sources=(str(path),))
    return replace(recording.with_timed_events(once_each(events), spare), decisions=decisions)


def _key(cell: str) -> str:
    return re.sub(r" ?\(s\w*\)", "", cell.strip().lower()).replace(" ", "_")


def _header(table: TextTable) -> list[str]:
    return list(map(_key, table.header or []))


def _time_column(header: list[str]) -> int | None:
    named = [header.index(name) for name in _SECONDS_COLUMNS if name in header]
    named += [at for at, cell in enumerate(header) if _STAMP_COLUMN.fullmatch(cell)]
    return named[0] if named else None


def _code_columns(header: list[str], time: int | None) -> list[int]:
    known = [header.index(name) for name in _CODE_COLUMNS if name in header]
    others = [
        at for at, cell in enumerate(header) if at != time and _OTHER_CODE_COLUMN.fullmatch(cell)
    ]
    return known or others


def _read(
    path: Path, recording: Recording, column: str | None
) -> tuple[list[TimedEvent], list[TimedEvent]]:
    """The cues, and the other codes that they have in BIDS's second column."""
    table = TextTable(path)
    header = _header(table)
    time = _time_column(header)
    candidates = [header.index(_key(column))] if column else _code_columns(header, time)
    if time is None or not candidates:
        raise MudriveError(
            f"{path} needs the columns onset (seconds) or timestamp, and trial_type or value; it "
            f"has {listing(table.header or [])}. --marker-column names another for the classes."
        )
    for at in (time, *candidates):
        if header.count(header[at]) > 1:
            raise MudriveError(f"{path} has two columns named {header[at]}. Keep one.")
    rows = Block([], [])
    for block in table.blocks():
        rows.rows.extend(block.rows)
        rows.lines.extend(block.lines)
    filled = {header[at]: texts for at in candidates if any(texts := table.texts(rows, at))}
    if not filled:
        raise MudriveError(f"{path} names no event. Fill in its trial_type column.")
    codes, values = next(iter(filled.values())), filled.get("value", [""] * len(rows.rows))
    if "trial_type" in filled:
        codes = _classes(codes, values)
    is_dated = any(":" in text for text in table.texts(rows, time))
    onsets = seconds_of_day(table.texts(rows, time)) if is_dated else table.numbers(rows, [time])[0]
    durations = np.zeros(len(onsets))
    if "duration" in header:
        durations = np.nan_to_num(table.numbers(rows, [header.index("duration")])[0])
    used = [at for at, code in enumerate(codes) if code]
    if lacking := [rows.lines[at] for at in used if not np.isfinite(onsets[at])]:
        raise MudriveError(f"{path}, line {lacking[0]}: this event has no onset. Give it one.")
    onsets[used] = _in_seconds(onsets[used], header[time], recording, path)

    def events(names: list[str], chosen: list[int]) -> list[TimedEvent]:
        return [
            TimedEvent(float(onsets[at]), marker_code(names[at]), float(durations[at]))
            for at in chosen
        ]

    return events(codes, used), events(
        values, [at for at in used if values[at] not in ("", codes[at])]
    )


def _classes(types: list[str], values: list[str]) -> list[str]:
    """`trial_type`, except where it only says what kind of event each value is."""
    kinds: dict[str, list[str]] = {}
    for kind, value in zip(types, values, strict=True):
        kinds.setdefault(kind, []).extend([value] * bool(value))
    # Values that never repeat only number the trials.
    varied = {kind for kind, each in kinds.items() if 1 < len(set(each)) < len(each)}
    general = {
        kind for kind in varied if kind.lower() in _KINDS_OF_EVENT or len(set(types) - {""}) == 1
    }
    return [
        value or kind if kind in general else kind
        for kind, value in zip(types, values, strict=True)
    ]


def _in_seconds(numbers: Floats, name: str, recording: Recording, path: Path) -> Floats:
    """Seconds from the first sample, or stamps of the signal's clock: the column's name says
    which, unless only the other reading puts every cue inside the signal."""
    end = recording.stretches[-1].times[-1]

    def inside(times: Floats) -> int:
        return int(((times >= -_NEAR_S) & (times <= end + _NEAR_S)).sum())

    # In the wrong unit, all the cues would crowd into a moment.
    readings = recording.from_stamps(numbers) if recording.from_stamps else []
    readings = [each for each in readings if np.ptp(each) >= TWIN_S * (len(set(each)) - 1)]
    stamped = max(readings, key=inside, default=numbers)
    if np.abs(stamped - numbers).max() <= TWIN_S and name in _SECONDS_COLUMNS:
        return numbers
    as_stamps = name not in _SECONDS_COLUMNS
    named, other = (stamped, numbers) if as_stamps else (numbers, stamped)
    ways = ["seconds from the first sample", "stamps of the signal's clock"]
    if inside(named) < inside(other) == len(numbers):
        _log.warning("%s: its times fit only as %s, and were read so.", path, ways[not as_stamps])
        return other
    if name == "time" and inside(other) == len(numbers):
        _log.warning(
            "%s: its times were read as %s. If they are %s, name the column timestamp.", path, *ways
        )
    return named
