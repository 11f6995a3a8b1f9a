"""OpenViBE's CSV: version 1 with a rate column, version 2 with the rate in its first name."""

import re
from dataclasses import replace

import numpy as np

from mudrive.errors import MudriveError
from mudrive.recording.text_table import Block, TextTable
from mudrive.signal.names import marker_code
from mudrive.signal.roles import Channel
from mudrive_train.readers.assembly import assemble
from mudrive_train.readers.contents import Contents
from mudrive_train.readers.options import ReadOptions
from mudrive_train.readers.recording import Recording, TimedEvent

_RATE_IN_NAME = re.compile(r"time:(\d+(\.\d+)?)hz", re.IGNORECASE)
_OWN_COLUMNS = ("", "epoch", "event id", "event date", "event duration")


def recognises(table: TextTable) -> bool:
    header = table.header or [""]
    return bool(_RATE_IN_NAME.fullmatch(header[0])) or header[-1].lower() == "sampling rate"


def read(table: TextTable, options: ReadOptions) -> Recording:
    header = table.header or []
    keys, named_rate = [cell.lower() for cell in header], _RATE_IN_NAME.fullmatch(header[0])
    signals = range(1, len(header) - (0 if named_rate else 1))
    columns = [at for at in signals if keys[at] not in _OWN_COLUMNS]
    parts, events = [], []
    rate = float(named_rate[1]) if named_rate else None
    for block in table.blocks():
        rate = rate or float(table.numbers(block, [len(header) - 1])[0, 0])
        parts.append(table.numbers(block, [0, *columns]))
        if "event id" in keys and "event date" in keys:
            events += _events(table, block, keys.index("event id"), keys.index("event date"))
    if not (parts and columns):
        raise MudriveError(f"{table.path} holds no signal. Export it again.")
    rows = np.hstack(parts)
    contents = Contents(
        table.origin,
        [Channel(header[at]) for at in columns],
        rows[1:],
        rate if rate and rate > 0 else None,
        rows[0],
        timed_events={"Event Id": events},
    )
    if len(columns) == 1:  # whatever it is called, it is the signal that was saved
        options = replace(options, also_eeg=header[columns[0]])
    return assemble(contents, options)


def _events(table: TextTable, block: Block, ids: int, dates: int) -> list[TimedEvent]:
    """Events that share a row are joined by colons."""
    events = []
    rows = zip(block.lines, table.texts(block, ids), table.texts(block, dates), strict=True)
    for line, codes, onsets in (row for row in rows if row[1]):
        try:
            pairs = zip(codes.split(":"), onsets.replace(",", ".").split(":"), strict=True)
            events += [TimedEvent(float(onset), marker_code(code)) for code, onset in pairs]
        except ValueError:
            raise MudriveError(
                f"{table.path}, line {line}: each event needs a date in seconds. Correct it."
            ) from None
    return events
