"""Finds the cues among a file's channels and notes, and counts each of them once."""

import logging
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mudrive.signal import behaviour, roles
from mudrive.signal.arrays import Floats
from mudrive.signal.info import TWIN_S
from mudrive.signal.names import listing, marker_code
from mudrive.signal.roles import Channel
from mudrive_train.readers.recording import Event, TimedEvent

_log = logging.getLogger("mudrive")
_MOST_CLASSES = 32  # guessed


class RowCues(NamedTuple):
    """`spare` events are cues only if the labels name them."""

    name: str
    events: list[Event]
    spare: list[Event]


def cues_in_rows(
    channels: Sequence[Channel],
    values: Floats,
    found: Sequence[str],
    starts: Sequence[int],
    has_notes: bool,
    origin: str,
) -> list[RowCues]:
    """The cues of every row that is named for them, best first.

    A file with no other cues may have them in its one column of words or of held numbers.
    `starts` are the first samples of its stretches.
    """

    def of_role(*wanted: str) -> list[RowCues]:
        rows = [row for row, role in enumerate(found) if role in wanted]
        rows.sort(key=lambda row: roles.cue_rank(channels[row].name))
        each = (
            cues_in_row(
                channels[row], values[row], found[row], starts, roles.name_or_place(channels, row)
            )
            for row in rows
        )
        return [cues for cues in each if cues.events or cues.spare]

    def changes(cues: RowCues) -> bool:
        return bool(cues.events) and any(event.sample for event in cues.events + cues.spare)

    named = of_role(roles.MARKERS) + sorted(of_role(roles.TRIGGER), key=_fewer_codes)
    named += of_role(roles.PIN)
    if has_notes or any(map(changes, named)):
        # A value that never changes is a cue only where it is the whole file's label.
        return [cues for cues in named if changes(cues)]
    for role in (roles.TEXT, roles.CODES):
        guesses = [c for c in of_role(role) if changes(c) and -_fewer_codes(c) <= _MOST_CLASSES]
        if len(guesses) > 1:
            _log.warning(
                "%s: any of %s could hold the cues. Name one with --marker-column.",
                origin,
                listing(cues.name for cues in guesses),
            )
        if guesses:
            return guesses if len(guesses) == 1 else named
    return named


def cues_in_row(
    channel: Channel, row: Floats, role: str, starts: Sequence[int], name: str
) -> RowCues:
    """A value held over many samples is one event, and the value that fills the row is none."""
    row = _squared_off(row) if channel.texts is None else row
    known = np.isfinite(row)
    held = np.where(known, row, np.inf)
    changed = np.concatenate([[True], held[1:] != held[:-1]])
    if len(row) > 64 and changed.mean() > 0.5:
        return RowCues(name, [], [])
    if len(starts) > 1 and known.all() and changed.sum() == changed[list(starts)].sum() > 1:
        changed[list(starts)] = True  # each stretch is one trial, also where a class comes twice
    onsets = np.flatnonzero(changed & known)
    if not len(onsets):
        return RowCues(name, [], [])
    if role == roles.PIN:
        return _presses(row, onsets, name)
    levels, counts = np.unique(row[known], return_counts=True)
    texts = channel.texts
    codes = {
        level: _code(level) if texts is None else marker_code(texts[int(level)]) for level in levels
    }
    events = [Event(int(at), codes[row[at]]) for at in onsets]
    commonest = levels[counts.argmax()]
    if role == roles.TRIGGER and texts is None and commonest and counts.max() > 0.5 * len(row):
        idle = _less_idle_lines(row, onsets, levels, commonest, counts.max() / len(row))
        if idle is not None:
            return RowCues(name, idle, events)
    samples = {codes[level]: count for level, count in zip(levels, counts, strict=True)}
    filler = _filler(events, samples, len(row) - counts.sum())
    spare = [event for event in events if event.code == filler]
    return RowCues(name, [event for event in events if event.code != filler], spare)


def without_twins(rows: Sequence[RowCues], sfreq: float) -> list[RowCues]:
    """A row that mostly marks the same moments as a better one only gives them other codes."""
    kept: list[RowCues] = []
    taken = np.zeros(0)
    for cues in rows:
        samples = np.array([event.sample for event in cues.events])
        twins = _near(samples, taken, TWIN_S * sfreq).sum()
        if twins and 2 * twins >= min(len(samples), len(taken)):
            kept.append(RowCues(cues.name, [], cues.events + cues.spare))
        else:
            kept.append(cues)
            taken = np.sort(np.concatenate([taken, samples]))
    return kept


def once_each(events: Sequence[TimedEvent]) -> list[TimedEvent]:
    """In order of time, without the second record of any code at the same moment."""
    kept: list[TimedEvent] = []
    latest: dict[str, int] = {}
    for event in sorted(events, key=lambda event: event.onset):
        at = latest.get(event.code)
        if at is not None and event.onset - kept[at].onset <= TWIN_S + 1e-9:
            kept[at] = kept[at]._replace(duration=max(kept[at].duration, event.duration))
        else:
            latest[event.code] = len(kept)
            kept.append(event)
    return kept


def _squared_off(row: Floats) -> Floats:
    """An analog input that carries pulses, such as a light sensor's, becomes 0 and 1."""
    if np.count_nonzero(behaviour.steps_of(row)) < 0.25 * len(row) or len(row) <= 64:
        return row
    distance = np.abs(row - np.nanmedian(row))
    share = distance / np.nanmax(distance)
    if np.mean((share > 0.1) & (share < 0.7)) > 0.005 or (share > 0.7).sum() < 2:
        return row
    return (share > 0.5).astype(float)


def _filler(events: list[Event], samples: dict[str, int], blanks: int) -> str:
    """The code that means "no cue", if there is one. Where classes count from 0, it is -1."""
    runs = Counter(event.code for event in events)
    likelier = max("0", "-1", key=lambda code: (runs[code], samples.get(code, 0)))
    if set(samples) == {"-1", "1"} and samples["-1"] < 4 * samples["1"]:
        return ""  # two classes, as they are often written
    return likelier if samples.get(likelier, 0) > blanks else ""


def _code(level: float) -> str:
    return marker_code(f"{level:.6f}")


def _fewer_codes(cues: RowCues) -> int:
    return -len({event.code for event in cues.events})


def _presses(row: Floats, onsets: np.ndarray, name: str) -> RowCues:
    """A pin rests high or low. A row of other values is not in use as a pin."""
    if len(onsets) > 0.1 * len(row) + 2 or not np.isin(row[onsets], (0, 1)).all():
        return RowCues(name, [], [])
    resting = np.nanmean(row) > 0.5
    code = found[1] if (found := re.search(r"\((\w+)\)", name)) else name
    pressed = [Event(int(at), code) for at in onsets if row[at] != resting]
    return RowCues(name, pressed, [])


def _less_idle_lines(
    row: Floats, onsets: np.ndarray, levels: Floats, resting: float, share: float
) -> list[Event] | None:
    """The events of a trigger port that does not rest at zero. None if it may not be resting."""
    if behaviour.is_whole(levels) and 0 < resting < 2**53 and levels.min() >= 0:
        lines = int(resting)
        always_high = all(int(level) & lines == lines for level in levels)
        if always_high and (len(levels) > 2 or lines > 3 or share > 0.8):
            return [Event(int(at), str(int(row[at]) ^ lines)) for at in onsets if row[at] != lines]
    if share > 0.8:
        return [Event(at, _code(row[at])) for at in map(int, onsets) if row[at] not in (0, resting)]
    return None


def _near(samples: np.ndarray, others: np.ndarray, within: float) -> np.ndarray:
    """Which samples have one of the sorted `others` within that distance."""
    return np.searchsorted(others, samples + within, "right") > np.searchsorted(
        others, samples - within
    )
