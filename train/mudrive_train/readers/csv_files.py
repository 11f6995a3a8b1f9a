"""Plain CSV: mudrive's own recordings, and any other program's table of samples."""

from dataclasses import replace

import numpy as np

from mudrive.recording.columns import DATE, Columns, read_columns
from mudrive.recording.csv_format import Facts
from mudrive.recording.plain_csv import CsvReader
from mudrive.recording.repeats import find_repeats
from mudrive.recording.text_table import TextTable
from mudrive.recording.time_column import checked_stamps, find_time_column, no_rate, note_rows
from mudrive.signal import roles
from mudrive.signal.names import marker_code
from mudrive_train.readers.assembly import assemble, find_roles
from mudrive_train.readers.contents import Contents, day_in, day_of_unix
from mudrive_train.readers.openbci import with_brainflow_layout
from mudrive_train.readers.options import ReadOptions
from mudrive_train.readers.recording import Decisions, Event, Recording
from mudrive_train.readers.repeated import without_repeats


def read(table: TextTable, options: ReadOptions) -> Recording:
    facts = Facts(table)
    if facts.is_own:
        return replace(_read_own(table, options), marked_channels=facts.marked_channels)
    columns = read_columns(table, table.blocks(), options.names_of_columns())
    contents = Contents(
        table.origin,
        columns.channels,
        columns.values,
        facts.rate(),
        skipped=columns.skipped,
        day=facts.day(),
    )
    found = find_roles(contents, options)
    repeats = find_repeats(contents.values, found)
    contents = without_repeats(contents, found, repeats)
    if repeats and contents.repeats:
        columns = replace(columns, values=contents.values, lines=columns.lines[repeats.kept])
        found = find_roles(contents, options)
    if not contents.sfreq and not table.header:
        contents = with_brainflow_layout(contents, found)
        found = find_roles(contents, options)
    recording = assemble(_with_time(contents, table, columns, found, options), options)
    return replace(recording, info=facts.describe(recording.info.sfreq, recording.info.channels))


def _read_own(table: TextTable, options: ReadOptions) -> Recording:
    """Nothing in it needs to be judged, so it opens exactly as it was written."""
    reader = CsvReader(table, options.sfreq, options.unit, scale=options.scale)
    pieces, events, count = list(reader.pieces()), [], 0
    for piece in pieces:
        events += [Event(count + sample, code) for sample, code in piece.markers]
        count += len(piece.times)
    signal = np.hstack([piece.samples for piece in pieces])
    times = np.concatenate([piece.times for piece in pieces])
    # Recordings that were joined end to end each count from zero.
    restarts = np.flatnonzero(np.diff(times) < 0) + 1
    for at in restarts:
        times[at:] += times[at - 1] - times[at] + 1
    return replace(
        Recording.continuous(table.origin, reader.info, signal, times - times[0], events),
        day=reader.day,
        decisions=Decisions(cue_sources=("marker",) * bool(events)),
    )


def _with_time(
    contents: Contents, table: TextTable, columns: Columns, found: list[str], options: ReadOptions
) -> Contents:
    rate = options.sfreq or contents.sfreq
    time = find_time_column(columns, found, table.origin, rate, trusted=bool(options.sfreq))
    if time is None:
        if not rate and roles.EEG in found:
            raise no_rate(table.origin, columns, found)
        return replace(contents, sfreq=contents.sfreq or 1.0)
    raw = columns.values[time.row]
    first = raw[np.isfinite(raw)][0]
    day = contents.day or day_of_unix(first * time.scale)
    if columns.channels[time.row].unit == DATE:
        day = day or day_in(table.texts(next(table.blocks()), columns.positions[time.row])[0])
    eeg = columns.values[[row for row, role in enumerate(found) if role == roles.EEG][:4]]
    stamps = checked_stamps((raw - first) * time.scale, eeg, columns.lines, time.pace, table.origin)
    contents = replace(
        contents,
        stamps=stamps,
        pace=time.pace,
        day=day,
        stamp_offset=first * time.scale,
        stamp_unit_s=time.scale,
    )
    notes = note_rows(eeg, stamps, time.pace)
    notes[notes] = np.isnan(columns.values[:, notes][np.array(found) == roles.EEG]).all(axis=0)
    return _without_note_rows(contents, notes, found) if notes.any() else contents


def _without_note_rows(contents: Contents, notes: np.ndarray, found: list[str]) -> Contents:
    """What such a row says becomes an event at the next sample."""
    assert contents.stamps is not None
    next_sample = (np.cumsum(~notes) - ~notes).clip(max=(~notes).sum() - 1)
    events = {}
    for row, channel in enumerate(contents.channels):
        texts, levels = channel.texts, contents.values[row]
        holds_only_notes = found[row] == roles.TEXT and np.isnan(levels[~notes]).all()
        if holds_only_notes or found[row] in (roles.MARKERS, roles.TRIGGER):
            events[channel.name] = [
                Event(
                    int(next_sample[at]),
                    marker_code(texts[int(levels[at])] if texts else levels[at]),
                )
                for at in np.flatnonzero(notes & np.isfinite(levels))
            ]
    return replace(
        contents, values=contents.values[:, ~notes], stamps=contents.stamps[~notes], events=events
    )
