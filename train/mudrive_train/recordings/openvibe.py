"""OpenViBE's CSV: version 1 with a rate column, version 2 with the rate in its first name."""

import re

import numpy as np

from mudrive.errors import MudriveError
from mudrive.recording.text_table import Block, TextTable
from mudrive.signal.info import SignalInfo
from mudrive.signal.names import marker_code, may_be_eeg, tidy_channel
from mudrive.signal.units import check_microvolts, scale_of
from mudrive_train.recordings.recording import Recording, TimedEvent

_RATE_IN_NAME = re.compile(r"time:(\d+(\.\d+)?)hz", re.IGNORECASE)


def recognises(table: TextTable) -> bool:
    header = table.header or [""]
    return bool(_RATE_IN_NAME.fullmatch(header[0])) or header[-1].lower() == "sampling rate"


def read(table: TextTable, sfreq: float | None, unit: str | None) -> Recording:
    header = table.header or []
    named_rate = _RATE_IN_NAME.fullmatch(header[0])
    signals = range(1, len(header) - (0 if named_rate else 1))
    columns = [at for at in signals if may_be_eeg(header[at])]
    parts, events = [], []
    rate = sfreq or (float(named_rate[1]) if named_rate else None)
    for block in table.blocks():
        rate = rate or float(table.numbers(block, [len(header) - 1])[0, 0])
        parts.append(table.numbers(block, [0, *columns]))
        if "Event Id" in header and "Event Date" in header:
            events += _events(table, block, header.index("Event Id"), header.index("Event Date"))
    if not (parts and columns and rate and rate > 0):
        raise MudriveError(f"{table.path} holds no signal with a rate. Export it again.")
    rows = np.hstack(parts)
    if not unit:
        check_microvolts(rows[1:], rate, str(table.path))
    info = SignalInfo(rate, tuple(tidy_channel(header[at]) for at in columns))
    start, signal = rows[0, 0], rows[1:] * scale_of(unit or "uV")
    recording = Recording.continuous(str(table.path), info, signal, rows[0] - start)
    return recording.with_timed_events(e._replace(onset=e.onset - start) for e in events)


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
