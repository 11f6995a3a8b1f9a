"""The one way from any file's contents to a Recording: its EEG, its time and its cues."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mudrive.errors import MudriveError
from mudrive.recording.repeats import find_repeats
from mudrive.signal import roles
from mudrive.signal.arrays import Floats
from mudrive.signal.info import SignalInfo
from mudrive.signal.names import channel_key, listing
from mudrive.signal.units import microvolt_scales
from mudrive_train.readers import cues
from mudrive_train.readers.bookkeeping import is_break
from mudrive_train.readers.contents import ANNOTATIONS, Contents
from mudrive_train.readers.options import ReadOptions
from mudrive_train.readers.recording import (
    DOUBLE,
    Decisions,
    Event,
    Recording,
    Stretch,
    TimedEvent,
    stretch_bounds,
)
from mudrive_train.readers.repeated import distinct_epochs, without_repeats
from mudrive_train.readers.timeline import StampClock, Timeline, find_timeline

_log = logging.getLogger("mudrive")
# With every channel missing for this long, the signal is split and not just blanked.
_SHORTEST_HOLE_S = 0.25  # guessed


def assemble(contents: Contents, options: ReadOptions) -> Recording:
    found = find_roles(contents, options)
    if contents.repeats is None:
        contents = without_repeats(
            contents, found, find_repeats(contents.values, found, contents.stamps)
        )
        found = find_roles(contents, options) if contents.repeats else found
    counters = [contents.values[row] for row, role in enumerate(found) if role == roles.COUNTER]
    line = find_timeline(contents, counters, options.sfreq)
    notes = _notes(contents, line)
    breaks = [*line.breaks, *_noted_breaks(notes, line)]
    starts = [start for start, _ in stretch_bounds(line.times, line.sfreq, breaks)]
    rows = _cue_rows(contents, found, options, starts, notes)
    rows = cues.without_twins(rows, line.sfreq)
    empty, signal = _eeg(
        contents, found, line.sfreq, options, [*notes, *(each.name for each in rows)]
    )
    holes = _holes(signal, line.sfreq)
    stretches = tuple(
        Stretch(signal[:, start:stop], line.times[start:stop])
        for start, stop in stretch_bounds(line.times, line.sfreq, [*breaks, *np.ravel(holes)])
        if not any(first <= start < last for first, last in holes)
    )
    notes |= {each.name: _timed(each.events, line) for each in rows}
    decisions = replace(
        empty.decisions,
        rate=line.basis,
        cue_sources=tuple(name for name, events in notes.items() if events),
        repeats=contents.repeats or 0,
        cue_candidates=_cue_candidates(contents, found, [name for name in notes if notes[name]]),
    )
    clock = (
        StampClock(line, contents.stamp_offset, contents.stamp_unit_s).readings
        if line.is_stamped
        else None
    )
    return replace(
        empty, stretches=stretches, decisions=decisions, from_stamps=clock
    ).with_timed_events(
        cues.once_each([event for events in notes.values() for event in events]),
        [event for each in rows for event in _timed(each.spare, line)],
    )


def assemble_epochs(contents: Contents, options: ReadOptions, trials: Sequence[Event]) -> Recording:
    """`contents` holds epochs of one length end to end, and `trials` the cue of each."""
    line = find_timeline(contents, [], options.sfreq)
    empty, signal = _eeg(contents, find_roles(contents, options), line.sfreq, options, [])
    length = signal.shape[1] // len(trials)
    times = np.arange(length) / line.sfreq
    spacing = np.ceil(times[-1] + abs(trials[0].sample) / line.sfreq) + 2
    epochs = [signal[:, at * length : (at + 1) * length] for at in range(len(trials))]
    kept = distinct_epochs(epochs, trials, contents.origin)
    stretches = tuple(
        Stretch(epochs[at], times + at * spacing, (trials[at],) * bool(trials[at].code))
        for at in kept
    )
    decisions = replace(
        empty.decisions,
        rate=line.basis,
        cue_sources=("the epochs' classes",),
        repeats=(len(epochs) - len(kept)) * length,
    )
    return replace(empty, stretches=stretches, epoched=True, decisions=decisions)


def find_roles(contents: Contents, options: ReadOptions) -> list[str]:
    if not contents.values.size:
        raise MudriveError(f"{contents.origin} holds no samples. Record or export it again.")
    found = roles.find_roles(contents.channels, contents.values, options.names_of_eeg())
    named = _named_row(contents, options)
    if named is not None and found[named] not in (roles.TRIGGER, roles.PIN):
        found[named] = roles.MARKERS
    return found


def _named_row(contents: Contents, options: ReadOptions) -> int | None:
    """The row that --marker-column names, or gives the number of."""
    wanted = (options.marker_column or "").strip().casefold()
    names = [channel.name.casefold() for channel in contents.channels]
    if wanted and wanted in names:
        return names.index(wanted)
    if wanted.isdecimal() and not any(names) and 0 < int(wanted) <= len(names):
        return int(wanted) - 1
    return None


def _eeg(
    contents: Contents, found: list[str], sfreq: float, options: ReadOptions, used: list[str]
) -> tuple[Recording, Floats]:
    """A recording that lacks only its stretches, and its EEG in microvolts."""
    origin, values = contents.origin, contents.values
    others = [(roles.name_or_place(contents.channels, row), role) for row, role in enumerate(found)]
    found = [roles.MARKERS if name in used else role for name, role in others]
    rows, names = roles.pick_eeg(contents.channels, found, origin, contents.skipped)
    signal = values if len(rows) == len(values) else values[rows]
    units = [contents.channels[row].unit for row in rows]
    scales = microvolt_scales(units, options.unit, signal, sfreq, origin, options.scale)
    precision = contents.precision
    if (scales != 1).any():
        signal, precision = signal * scales, max(precision, DOUBLE)
    left_out = [(name, role) for name, role in others if role != roles.EEG and name not in used]
    marked = {channel_key(name) for name in contents.marked_channels}
    empty = Recording(
        origin,
        SignalInfo(sfreq, names),
        (),
        day=contents.day,
        marked_channels=tuple(name for name in names if channel_key(name) in marked),
        bookkeeping=contents.bookkeeping,
        precision=precision,
        decisions=Decisions(left_out=(*left_out, *contents.skipped), rows=tuple(rows)),
    )
    return empty, signal


def _notes(contents: Contents, line: Timeline) -> dict[str, list[TimedEvent]]:
    notes = {name: _timed(events, line) for name, events in contents.events.items()}
    return notes | {name: line.from_stamps(each) for name, each in contents.timed_events.items()}


def _timed(events: Sequence[Event], line: Timeline) -> list[TimedEvent]:
    samples = np.array([event.sample for event in events], dtype=int)
    inside = samples.clip(0, len(line.times) - 1)
    onsets = (line.times[inside] + (samples - inside) / line.sfreq).tolist()
    return [TimedEvent(onset, *event[1:]) for onset, event in zip(onsets, events, strict=True)]


def _noted_breaks(notes: dict[str, list[TimedEvent]], line: Timeline) -> list[int]:
    onsets = [event.onset for events in notes.values() for event in events if is_break(event.code)]
    return np.searchsorted(line.times, np.array(onsets) - 0.5 / line.sfreq).tolist()


def _cue_rows(
    contents: Contents,
    found: list[str],
    options: ReadOptions,
    starts: list[int],
    notes: dict[str, list[TimedEvent]],
) -> list[cues.RowCues]:
    """If --marker-column names one source of cues, the others are removed from `notes`."""
    channels, wanted = contents.channels, options.marker_column
    named = _named_row(contents, options)
    chosen = [name for name in notes if wanted and name.casefold() == wanted.casefold()]
    if named is not None or chosen:
        for name in set(notes) - {*chosen, ANNOTATIONS}:
            del notes[name]
        if named is None:
            return []
        name = roles.name_or_place(channels, named)
        return [
            cues.cues_in_row(channels[named], contents.values[named], found[named], starts, name)
        ]
    if wanted:
        known = [*notes, *(roles.name_or_place(channels, row) for row in range(len(found)))]
        raise MudriveError(
            f"{contents.origin} has no column, channel or marker stream {wanted!r}. Choose from "
            f"{listing(known, 80)}."
        )
    has_notes = any(not is_break(event.code) for events in notes.values() for event in events)
    return cues.cues_in_rows(channels, contents.values, found, starts, has_notes, contents.origin)


def _cue_candidates(contents: Contents, found: list[str], used: list[str]) -> tuple[str, ...]:
    """What --marker-column could name: a row that seldom changes, or one that was not read."""
    names = [name for name, role in contents.skipped if role in roles.MIGHT_HOLD_CUES]
    for row, role in enumerate(found):
        if role not in (roles.EEG, roles.CLOCK, roles.COUNTER):
            changes = np.count_nonzero(np.diff(np.nan_to_num(contents.values[row], nan=-0.5)))
            if 0 < changes < 0.1 * contents.values.shape[1]:
                names.append(roles.name_or_place(contents.channels, row))
    return tuple(name for name in (*names, *contents.unread) if name not in used)


def _holes(signal: Floats, sfreq: float) -> list[tuple[int, int]]:
    """The (start, stop) of each long run of samples that every channel lacks."""
    absent = np.isnan(signal[0])
    absent[absent] = np.isnan(signal[:, absent]).all(axis=0)
    if absent.all():
        return []
    runs = np.flatnonzero(np.diff(absent, prepend=False, append=False)).reshape(-1, 2).tolist()
    return [(start, stop) for start, stop in runs if stop - start >= _SHORTEST_HOLE_S * sfreq]
