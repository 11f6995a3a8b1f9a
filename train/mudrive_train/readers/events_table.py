"""Tables beside a recording: cues, such as BIDS `events.tsv`, and BIDS `channels.tsv`."""

import csv
import logging
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from mudrive.errors import MudriveError
from mudrive.recording.text_encoding import detect_encoding
from mudrive.recording.text_table import Block, TextTable
from mudrive.signal.names import channel_key, listing, marker_code
from mudrive_train.readers.cues import once_each
from mudrive_train.readers.recording import Recording, TimedEvent

_log = logging.getLogger("mudrive")
_ONSET_COLUMNS = ("onset", "time")
_CODE_COLUMNS = ("trial_type", "value", "marker", "label", "event", "description", "code")


def find_bids_table(recording: Path, kind: str) -> Path | None:
    """The table of `events` or of `channels` that BIDS puts beside a recording."""
    stem = re.fullmatch(r"(.+)_eeg", recording.stem)
    table = recording.with_name(f"{stem[1]}_{kind}.tsv") if stem else None
    return table if table and table.is_file() else None


def channels_marked_in(path: Path) -> set[str]:
    """The keys of the channels whose status is `bad` in a BIDS table."""
    with path.open(encoding=detect_encoding(path), newline="") as file:
        rows = csv.DictReader(file, delimiter="\t", restval="")
        return {channel_key(row.get("name", "")) for row in rows if row.get("status") == "bad"}


def with_events_table(recording: Recording, path: Path) -> Recording:
    if recording.epoched:
        raise MudriveError(f"{recording.origin} holds epochs, which bring their own cues.")
    events = _read(path)
    end = recording.stretches[-1].times[-1]
    late = sum(event.onset > end for event in events)
    if 2 * late > len(events):
        raise MudriveError(
            f"{late} of the {len(events)} onsets in {path} lie past the end of {recording.origin} "
            f"({end:.1f} s). Give the table for this run, with onsets in seconds."
        )
    _log.info("%s: %d cues from %s.", recording.origin, len(events), path)
    decisions = replace(recording.decisions, cue_sources=(str(path),))
    return replace(recording.with_timed_events(once_each(events)), decisions=decisions)


def _read(path: Path) -> list[TimedEvent]:
    table = TextTable(path)
    header = [
        re.sub(r" ?\(s\w*\)", "", cell.lower()).replace(" ", "_") for cell in table.header or []
    ]
    onset = next((header.index(name) for name in _ONSET_COLUMNS if name in header), None)
    candidates = [header.index(name) for name in _CODE_COLUMNS if name in header]
    if onset is None or not candidates:
        raise MudriveError(
            f"{path} needs the columns onset (seconds) and trial_type or value; it has "
            f"{listing(table.header or [])}."
        )
    for column in (onset, *candidates):
        if header.count(header[column]) > 1:
            raise MudriveError(f"{path} has two columns named {header[column]}. Keep one.")
    rows = Block([], [])
    for block in table.blocks():
        rows.rows.extend(block.rows)
        rows.lines.extend(block.lines)
    codes = next((texts for at in candidates if any(texts := table.texts(rows, at))), None)
    if codes is None:
        raise MudriveError(f"{path} names no event. Fill in its trial_type column.")
    onsets = table.numbers(rows, [onset])[0]
    durations = np.zeros(len(onsets))
    if "duration" in header:
        durations = np.nan_to_num(table.numbers(rows, [header.index("duration")])[0])
    events = []
    for line, start, code, duration in zip(rows.lines, onsets, codes, durations, strict=True):
        if code and not np.isfinite(start):
            raise MudriveError(f"{path}, line {line}: this event has no onset. Give it one.")
        if code:
            events.append(TimedEvent(float(start), marker_code(code), float(duration)))
    return events
