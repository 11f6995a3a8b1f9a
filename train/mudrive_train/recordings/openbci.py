"""Text files from the OpenBCI GUI (every version) and from BrainFlow."""

import re

import numpy as np

from mudrive.errors import MudriveError
from mudrive.hardware import boards
from mudrive.recording.text_table import Block, TextTable
from mudrive.signal.arrays import Floats
from mudrive.signal.info import SignalInfo
from mudrive.signal.names import marker_code, numbered_channels
from mudrive.signal.units import scale_of
from mudrive_train.recordings.recording import Event, Recording, steady_times

_BOARDS = (boards.DAISY, boards.CYTON, boards.GANGLION, boards.SYNTHETIC)
_UNIX_S, _UNIX_MS = 1e8, 1e11


def recognises(table: TextTable) -> bool:
    if _is_from_gui(table):
        return True
    if table.header or table.width not in {board.columns for board in _BOARDS}:
        return False
    counter = table.numbers(_first_block(table), [0])[0]
    return bool(((counter >= 0) & (counter < 256) & (counter % 1 == 0)).all())


def read(table: TextTable, sfreq: float | None, unit: str | None) -> Recording:
    first = _first_block(table)
    board = _gui_board(table) if _is_from_gui(table) else _brainflow_board(table, first)
    rate = sfreq or _stated(table, "sample rate") or board.sfreq
    stamp, marker = _find_stamp_and_marker(table, first, board.channels)
    columns = [*range(board.channels + 1), stamp or 0, marker or 0]
    rows = np.hstack([table.numbers(block, columns) for block in table.blocks()])
    if rows.shape[1] > 1 and not rows[:, 0].any():
        rows = rows[:, 1:]  # one version writes zeros in place of column names
    codes = np.nan_to_num(rows[-1]) if marker else np.zeros(0)
    events = [Event(int(at), marker_code(codes[at])) for at in np.flatnonzero(codes)]
    times = _times(rows[0], rows[-2] if stamp else None, board, rate)
    info = SignalInfo(rate, numbered_channels(board.channels), board.name)
    signal = rows[1:-2] * scale_of(unit or "uV")
    return Recording.continuous(str(table.path), info, signal, times - times[0], events)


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
    step = np.median(np.diff(table.numbers(first, [0])[0], append=0) % 256)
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


def _times(counter: Floats, stamps: Floats | None, board: boards.Board, sfreq: float) -> Floats:
    """The counter shows short losses exactly; only the host's clock shows whole laps and pauses."""
    steps = np.ones(len(counter) - 1)
    if board.counter_step and len(steps):
        counted = np.diff(counter) % 256 / board.counter_step
        steps = np.fmax(counted, 1) if np.median(counted) == 1 else steps
    steps /= sfreq
    if stamps is not None and np.isfinite(stamps).all() and stamps.min() > _UNIX_S:
        clocked = np.diff(steady_times(stamps / (1e3 if stamps[0] > _UNIX_MS else 1), sfreq))
        steps = np.where(clocked > steps + 0.75, clocked, steps)
    return np.concatenate([[0], np.cumsum(steps)])
