"""A text table's columns as rows of numbers, with their names and units."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain

import numpy as np

from mudrive.errors import MudriveError
from mudrive.recording.text_table import Block, TextTable
from mudrive.signal import roles
from mudrive.signal.arrays import Floats, Ints
from mudrive.signal.names import is_scalp_site
from mudrive.signal.roles import Channel
from mudrive.signal.units import known_scale

_NAME_AND_UNIT = re.compile(r"(.*?) ?(?:[(\[]([^)\]]*)[)\]]|_([nuµμm]?V))")
_TIME_OF_DAY = re.compile(r"(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,:]\d+)?)(?: ?([AP])M)?", re.IGNORECASE)
_BOOKKEEPERS_NEGATIVE = re.compile(r"\(\d[\d.,]*\)|\d[\d.,]*-")
_WHOLE_WITH_POINTS = re.compile(r"0|-?[1-9]\d{0,2}(\.\d{3})*")
_MAY_HOLD_CUES = (roles.MARKERS, roles.TRIGGER, roles.PIN, roles.CODES)
_NUMBERS, _OPTIONAL_NUMBERS, _DATES, _WORDS = "numbers", "optional numbers", "dates", "words"
_DAY_S = 86_400
# The unit of a column of dates or times of day, which is read as seconds.
DATE = "date"


@dataclass(frozen=True)
class Columns:
    """`values` is (channels, rows), and `positions` gives each channel's column in the table.

    `skipped` holds the name and role of each column that was not worth reading.
    """

    channels: list[Channel]
    values: Floats
    positions: list[int]
    lines: Ints
    skipped: list[tuple[str, str]]


def read_columns(
    table: TextTable,
    blocks: Iterable[Block],
    wanted: Collection[str] = (),
    skip_by_name: bool = True,
) -> Columns:
    """Read the columns that may hold EEG, cues or time, and those that are `wanted` by name."""
    blocks = iter(blocks)
    first = next(blocks, None)
    if first is None or not first.rows:
        raise MudriveError(f"{table.origin} has a header but no samples. Record it again.")
    described = [_described(cell) for cell in _header(table)]
    asked = {name.casefold() for name in wanted}
    ways = {
        position: way
        for position, channel in enumerate(described)
        if (way := _way(table, first, position, channel, skip_by_name, asked))
    }
    numeric = [position for position, way in ways.items() if way == _NUMBERS]
    _refuse_thousands_points(table, first, [at for at in numeric if _is_electrode(described[at])])
    is_numeric = np.array([way == _NUMBERS for way in ways.values()], dtype=bool)
    words: dict[int, dict[str, int]] = {at: {} for at, way in ways.items() if way == _WORDS}
    parts, lines = [], []
    for block in chain([first], blocks):
        part = np.full((len(ways), len(block.rows)), np.nan)
        if numeric:
            part[is_numeric] = table.numbers(block, numeric)
        for row, (position, way) in enumerate(ways.items()):
            if way == _WORDS:
                known, texts = words[position], table.texts(block, position)
                part[row] = [
                    known.setdefault(text, len(known)) if text else np.nan for text in texts
                ]
            elif way == _DATES:
                part[row] = seconds_of_day(table.texts(block, position))
            elif way == _OPTIONAL_NUMBERS:
                with suppress(MudriveError):
                    part[row] = table.numbers(block, [position])[0]
        parts.append(part)
        lines.append(np.array(block.lines))
    values = np.hstack(parts)
    channels = []
    for row, (position, way) in enumerate(ways.items()):
        channel = described[position]
        if way == _WORDS:
            channel = _with_words(channel, list(words[position]), values[row])
        elif way == _DATES:
            channel = channel._replace(kind=roles.CLOCK, unit=DATE)
            values[row] = _past_midnight(values[row])
        channels.append(channel)
    skipped = [
        (channel.name, roles.role_by_name(channel) or "")
        for position, channel in enumerate(described)
        if position not in ways and channel.name
    ]
    return Columns(channels, values, list(ways), np.concatenate(lines), skipped)


def seconds_of_day(texts: list[str]) -> Floats:
    """The time in each date or time of day, running on past midnight. NaN where there is none."""
    seconds = {text: _seconds(text) for text in set(texts)}
    return _past_midnight(np.array([seconds[text] for text in texts]))


def _past_midnight(seconds: Floats) -> Floats:
    """Keep counting where a time of day falls back by a whole day."""
    falls = np.diff(np.nan_to_num(seconds, nan=_DAY_S / 2), prepend=0) < -0.99 * _DAY_S
    return seconds + _DAY_S * np.cumsum(falls)


def _seconds(text: str) -> float:
    found = _TIME_OF_DAY.search(text)
    if not found:
        return np.nan
    hours = int(found[1] or 0)
    if found[4]:
        hours = hours % 12 + 12 * (found[4].upper() == "P")
    return 3600 * hours + 60 * int(found[2]) + float(re.sub("[,:]", ".", found[3]))


def _header(table: TextTable) -> list[str]:
    """Some programs list the names in a title line, as `labels:A B C`."""
    if table.header:
        return table.header
    listed = re.search(r"\blabels:([^,]+)", ",".join(table.preamble))
    names = listed[1].split() if listed else []
    return names if len(names) == table.width else [""] * table.width


def _described(cell: str) -> Channel:
    split = _NAME_AND_UNIT.fullmatch(cell)
    if not split:
        return Channel(cell)
    unit = split[2] or split[3] or ""
    return Channel(split[1] if known_scale(unit) else cell, unit)


def _way(
    table: TextTable,
    first: Block,
    position: int,
    channel: Channel,
    skip_by_name: bool,
    asked: set[str],
) -> str | None:
    """How a column is read, or None if it is not."""
    role = roles.role_by_name(channel)
    if role in _MAY_HOLD_CUES or channel.name.casefold() in asked:
        return _WORDS
    if table.header and not channel.name:
        return None
    if skip_by_name and role not in (None, roles.CLOCK, roles.COUNTER):
        return None
    head = Block(first.rows[:200], first.lines[:200])
    cells = [cell for cell in table.texts(head, position) if cell]
    if any(map(_BOOKKEEPERS_NEGATIVE.fullmatch, cells)) and len(set(cells)) > 4:
        return _NUMBERS  # which names the cell, where text would cost an electrode
    if cells and not table.holds_numbers(head, position):
        return (
            _DATES if 2 * sum(map(bool, map(_TIME_OF_DAY.search, cells))) > len(cells) else _WORDS
        )
    if role in (roles.CLOCK, roles.COUNTER):
        return _NUMBERS if role == roles.CLOCK and position < 2 else _OPTIONAL_NUMBERS
    # A column of labels may begin with numbers, or with nothing, and go on with words.
    return _NUMBERS if _is_electrode(channel) or len(set(cells)) > 4 else _WORDS


def _is_electrode(channel: Channel) -> bool:
    return bool(is_scalp_site(channel.name) or (channel.name and roles.is_input_name(channel.name)))


def _refuse_thousands_points(table: TextTable, first: Block, positions: list[int]) -> None:
    """Beside whole numbers such as 301, 1.277 is likely to be one too."""
    cells = {row[at].strip() for row in first.rows[:200] for at in positions} - {""}
    pointed = sorted(cell for cell in cells if "." in cell)
    if pointed and len(cells) - len(pointed) > 8 and all(map(_WHOLE_WITH_POINTS.fullmatch, cells)):
        raise MudriveError(
            f"{table.origin}: {pointed[0]!r} could hold a decimal point or a thousands mark. "
            "Save the file with no grouping."
        )


def _with_words(channel: Channel, words: list[str], row: Floats) -> Channel:
    """If every word is a number, the row is changed in place to hold those numbers."""
    try:
        numbers = np.array([*words, "nan"], dtype=float)
    except ValueError:
        return channel._replace(texts=words)
    row[:] = numbers[np.nan_to_num(row, nan=-1).astype(int)]
    return channel
