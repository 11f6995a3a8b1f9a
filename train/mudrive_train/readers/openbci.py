"""Text files from the OpenBCI GUI (every version) and from BrainFlow."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mudrive.errors import MudriveError
from mudrive.hardware import boards
from mudrive.recording.columns import seconds_of_day
from mudrive.recording.text_table import Block, TextTable
from mudrive.recording.time_column import stated_rate
from mudrive.signal import behaviour, roles
from mudrive.signal.names import numbered_channels
from mudrive.signal.roles import Channel
from mudrive_train.readers.assembly import assemble
from mudrive_train.readers.contents import Contents, day_of_unix
from mudrive_train.readers.options import ReadOptions
from mudrive_train.readers.recording import STATED, USUAL, Recording

_BOARDS = (boards.DAISY, boards.CYTON, boards.GANGLION, boards.SYNTHETIC)
_UNIX_S = 1e8
_UNIX_MS = 1e11
_AXES_AND_END_BYTE = 4
# Where BrainFlow keeps a Cyton's pins, counted from the last EEG column.
_PINS = {5: "D11", 6: "D12", 7: "D13", 8: "D17", 10: "D18"}


def recognises(table: TextTable) -> bool:
    if _is_from_gui(table):
        # A table that only borrows the GUI's names for its channels is plain CSV.
        return bool(table.preamble) or not table.header or "index" in table.header[0].lower()
    if table.header or table.width not in {board.columns for board in _BOARDS}:
        return False
    counter = table.numbers(_first_block(table), [0])[0]
    return bool(np.isin(counter, range(256)).all())


def read(table: TextTable, options: ReadOptions) -> Recording:
    first = _first_block(table)
    board = _gui_board(table) if _is_from_gui(table) else _brainflow_board(table, first)
    stamp, marker = _find_stamp_and_marker(table, first, board.channels)
    named = dict(enumerate(eeg_channels(board), 1))
    if board.counter_step:
        named[0] = Channel("Sample Index", kind=roles.COUNTER)
    named |= _pins(table, first, board, stamp)
    if marker:
        named[marker] = Channel("Marker Channel", kind=roles.MARKERS)
    for at, cell in enumerate(table.header or []):
        if at not in named and cell.casefold() in options.names_of_columns():
            named[at] = Channel(cell)
    rows = np.hstack(list(_rows(table, list(named), stamp)))
    if rows.shape[1] > 1 and not np.nan_to_num(rows[:, 0]).any():
        rows = rows[:, 1:]  # one version writes zeros in place of column names
    stamps = rows[-1] / (1e3 if rows[-1, 0] > _UNIX_MS else 1)
    contents = Contents(
        table.origin,
        list(named.values()),
        rows[:-1],
        stated_rate(table.preamble) or board.sfreq,
        stamps if not stamp or stamps.min() > _UNIX_S else None,
        rate_basis=STATED if stated_rate(table.preamble) else USUAL,
        coarse_stamps=True,
        day=day_of_unix(stamps[0]),
        unread=[
            cell
            for at, cell in enumerate(table.header or [])
            if at not in named and cell.lower().startswith("analog")
        ],
    )
    recording = assemble(contents, options)
    others = [cell for at, cell in enumerate(table.header or []) if at not in named]
    left_out = [(cell, roles.role_by_name(Channel(cell)) or roles.AUXILIARY) for cell in others]
    decisions = replace(recording.decisions, left_out=(*recording.decisions.left_out, *left_out))
    return replace(recording, info=replace(recording.info, board=board.name), decisions=decisions)


def with_brainflow_layout(contents: Contents, found: list[str]) -> Contents:
    """For BrainFlow's rows that were given more columns, and so are read as plain CSV.

    Their stamps alone would give the rate at which samples arrived, lost ones left out. And an
    accelerometer that lies still could pass for dead electrodes.
    """
    if roles.COUNTER not in found:
        return contents
    first, values = found.index(roles.COUNTER), contents.values
    first += found[first + 1 : first + 2] == [roles.COUNTER]  # after a row number
    for board in _BOARDS:
        stamp, aux = first + board.columns - 2, first + board.channels + 1
        is_stamp = stamp < len(found) and values[stamp, 0] > _UNIX_S
        if is_stamp and (board is not boards.DAISY or not (values[first] % 2).any()):
            channels = list(contents.channels)
            for row in range(aux, aux + _AXES_AND_END_BYTE):
                if found[row] != roles.MOTION and not behaviour.wanders(values[row]):
                    channels[row] = channels[row]._replace(kind=roles.AUXILIARY)
            return replace(contents, channels=channels, sfreq=board.sfreq, rate_basis=USUAL)
    return contents


def eeg_channels(board: boards.Board) -> list[Channel]:
    return [Channel(name, "uV", roles.EEG) for name in numbered_channels(board.channels)]


def _rows(table: TextTable, columns: list[int], stamp: int | None) -> Iterator[np.ndarray]:
    """The columns, and then each row's stamp. Version 3 has only the time of day."""
    for block in table.blocks():
        if stamp:
            yield table.numbers(block, [*columns, stamp])
        else:
            clock = seconds_of_day(table.texts(block, table.width - 1))
            yield np.vstack([table.numbers(block, columns), clock])


def _pins(
    table: TextTable, first: Block, board: boards.Board, stamp: int | None
) -> dict[int, Channel]:
    """Only version 6 names the pins.

    Version 5 and BrainFlow have them in the same columns, and older ones in the accelerometer's.
    """
    if board in (boards.CYTON, boards.DAISY) and stamp == board.columns - 2:
        return {board.channels + at: Channel(name, kind=roles.PIN) for at, name in _PINS.items()}
    if table.header:
        named = enumerate(table.header)
        return {at: Channel(cell) for at, cell in named if cell.lower().startswith("digital")}
    head = Block(first.rows[:50], first.lines[:50])
    after = range(board.channels + 1, min(board.channels + 4, table.width))
    return {
        at: Channel(f"Aux{at - board.channels}", kind=roles.PIN)
        for at in after
        if _is_from_gui(table) and table.holds_numbers(head, at)
    }


def _is_from_gui(table: TextTable) -> bool:
    named = any(cell.lower().startswith("exg channel") for cell in table.header or [])
    return named or any(line.startswith("%OpenBCI") for line in table.preamble)


def _first_block(table: TextTable) -> Block:
    block = next(table.blocks(), None)
    if block is None:
        raise MudriveError(f"{table.path} has a header but no samples. Record it again.")
    return block


def _stated(table: TextTable, key: str) -> float | None:
    found = re.search(rf"%\s*{key}\s*=\s*(\d+([.,]\d+)?)", "\n".join(table.preamble), re.I)
    return float(found[1].replace(",", ".")) if found else None


def _gui_board(table: TextTable) -> boards.Board:
    named = [at for at, cell in enumerate(table.header or []) if cell.lower().startswith("exg")]
    if named != list(range(1, len(named) + 1)):
        raise MudriveError(
            f"{table.path}: its columns were moved. Keep the sample index first and the EXG "
            "channels next, as the OpenBCI GUI wrote them."
        )
    count = len(named) or _stated(table, "number of channels")
    for board in _BOARDS:
        # Old versions give no count; a counter and three accelerometer axes surround the EEG.
        fits = board.channels == count if count else board.channels + 4 <= table.width
        if fits and board.channels < table.width:
            return board
    raise MudriveError(
        f"{table.path} has {table.width} columns, which fits no OpenBCI board. Save it as a "
        "plain CSV: time, a column per channel, marker."
    )


def _brainflow_board(table: TextTable, first: Block) -> boards.Board:
    """The width names the board, except that a Daisy differs only by counting in twos."""
    steps = np.diff(table.numbers(first, [0])[0], append=0) % 256
    step = np.median(steps[steps > 0]) if (steps > 0).any() else 0
    fitting = [board for board in _BOARDS if board.columns == table.width]
    return next((board for board in fitting if board.counter_step == step), fitting[0])


def _find_stamp_and_marker(
    table: TextTable, first: Block, channels: int
) -> tuple[int | None, int | None]:
    if not _is_from_gui(table):
        return table.width - 2, table.width - 1
    head = Block(first.rows[:50], first.lines[:50])
    numeric = [at for at in range(channels + 1, table.width) if table.holds_numbers(head, at)]
    stamp = next((at for at in numeric if table.numbers(head, [at]).max() > _UNIX_S), None)
    header = [cell.lower() for cell in table.header or []]
    marker = next((at for at, cell in enumerate(header) if cell.startswith("marker")), None)
    # Version 5 leaves BrainFlow's marker row in its place after the stamp, but calls it Other.
    if marker is None and stamp and header[stamp + 1 : stamp + 2] == ["other"]:
        marker = stamp + 1
    return stamp, marker
