"""What a Cyton writes to its SD card, as it is (hexadecimal) or converted by the OpenBCI GUI.

A row is a counter and 8 or 16 channels. Now and then a row also has three accelerometer axes.
"""

import logging
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from mudrive.errors import MudriveError
from mudrive.hardware import boards
from mudrive.recording.text_encoding import detect_encoding
from mudrive.recording.text_table import BLOCK_ROWS, Block, TextTable
from mudrive.recording.time_column import stated_rate
from mudrive.signal import roles
from mudrive.signal.arrays import Floats
from mudrive_train.readers.assembly import assemble
from mudrive_train.readers.contents import Contents
from mudrive_train.readers.openbci import eeg_channels
from mudrive_train.readers.options import ReadOptions
from mudrive_train.readers.recording import INTEGER, STATED, USUAL, Recording

_log = logging.getLogger("mudrive")
_ROW = re.compile(r"[0-9A-F]{2}(,[0-9A-F]{6}){8}((,[0-9A-F]{6}){8})?(?![0-9A-F])")
_TO_COMMAS = str.maketrans(";\t|", ",,,", "\"' \0\r\n\xa0")
_BOARDS = {board.channels: board for board in (boards.CYTON, boards.DAISY)}
# The card gets every sample, also with a Daisy, whose radio sends only half of them.
_USUAL_SFREQ = 250.0


def is_hexadecimal(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(4096).replace(b"\0", b"").decode("latin-1").splitlines()
    rows = [line for line in head if _ROW.match(line.translate(_TO_COMMAS).upper())]
    # Counts in decimal can have six digits too, but they have no letters.
    has_letters = re.search("[A-DF]", "".join(rows), re.IGNORECASE)
    return 2 * len(rows) > sum(map(bool, head)) and bool(has_letters)


def read_hexadecimal(path: Path, options: ReadOptions) -> Recording:
    rows, breaks, facts = _parse(path)
    rows, breaks = _without_cut_rows(rows, breaks)
    sizes = Counter(map(len, rows))
    size = sizes.most_common(1)[0][0]
    if len(sizes) > 1:
        raise MudriveError(f"{path} has rows of 8 and of 16 channels. Split it where that changes.")
    octets = np.frombuffer(b"".join(rows), np.uint8).reshape(-1, size).T
    counts = (
        octets[1::3].view(np.int8).astype(np.int32) << 16
        | octets[2::3].astype(np.int32) << 8
        | octets[3::3]
    )
    gain = options.gain or boards.DEFAULT_GAIN
    if not options.gain:
        _log.info("%s does not state its gain; read as %d. --gain changes that.", path, gain)
    values = np.vstack([octets[0], counts * boards.microvolts_per_count(gain)])
    sfreq: float | None = facts.get("%SAMPLINGFREQ:")
    if not sfreq and not breaks and (total_ms := facts.get("%TOTALTIMEMS:")):
        # The board's rates are doublings of the usual one.
        doublings = np.log2(1000 * len(rows) / total_ms / _USUAL_SFREQ)
        if doublings > 0.5 and abs(doublings - round(doublings)) < 0.05:
            sfreq = _USUAL_SFREQ * 2 ** round(doublings)
    recording = _assembled(str(path), values, sfreq, breaks, options)
    return replace(recording, info=replace(recording.info, gain=gain), precision=INTEGER)


def _without_cut_rows(rows: list[bytes], breaks: list[int]) -> tuple[list[bytes], list[int]]:
    """A card holds whole blocks, so a run's last row is cut. Half a Daisy's looks whole."""
    longest = max(map(len, rows))
    cut = {end - 1 for end in (*breaks, len(rows)) if len(rows[end - 1]) < longest}
    whole = [row for at, row in enumerate(rows) if at not in cut]
    return whole, [end - sum(at < end for at in cut) for end in breaks]


def is_converted(table: TextTable) -> bool:
    if any("SD Convert" in line for line in table.preamble):
        return True
    first = None if table.header or table.width < 9 else next(table.blocks(ragged=True), None)
    if first is None:
        return False
    widths = Counter(len("\t".join(row).rstrip().split("\t")) for row in first.rows)
    [(usual, _)] = widths.most_common(1)
    if usual - 1 not in _BOARDS or max(widths) == usual:
        return False
    return bool(np.median(np.diff(table.numbers(first, [0])[0], append=0) % 256) == 1)


def read_converted(table: TextTable, options: ReadOptions) -> Recording:
    width = 1 + (16 if table.width > 16 else 8)
    parts = [
        table.numbers(_whole_rows(table, block, width), range(width))
        for block in table.blocks(ragged=True)
    ]
    return _assembled(table.origin, np.hstack(parts), stated_rate(table.preamble), [], options)


def _whole_rows(table: TextTable, block: Block, width: int) -> Block:
    """The converter leaves the card's footer behind, as lines of one or two numbers.

    The row before the footer may be cut, as it was on the card.
    """
    long_rows = [
        (row, line) for row, line in zip(block.rows, block.lines, strict=True) if len(row) > 2
    ]
    for row, line in long_rows[: -1 if len(block.rows) < BLOCK_ROWS else None]:
        if len(row) < width:
            raise MudriveError(
                f"{table.origin}, line {line}: {len(row)} cells where at least {width} are "
                "expected. Convert the SD card's file again, or give mudrive that file itself."
            )
    whole = [at for at, row in enumerate(block.rows) if len(row) >= width]
    return Block([block.rows[at] for at in whole], [block.lines[at] for at in whole])


def _parse(path: Path) -> tuple[list[bytes], list[int], dict[str, int]]:
    """Each row's bytes, the rows that follow a stop, and the numbers under the `%` headings."""
    rows: list[bytes] = []
    breaks, facts, heading, unread = [], {}, "", 0
    with path.open(encoding=detect_encoding(path), errors="replace") as file:
        for number, line in enumerate(file, 1):
            text = line.translate(_TO_COMMAS).upper().strip(",")
            ended = "%TOTALTIMEMS:" in facts
            if ended and not text.startswith("%"):
                break  # the rest of the file was set aside in advance, and holds anything
            if found := _ROW.match(text):
                if unread and rows:
                    raise MudriveError(
                        f"{path}, line {unread}: not a row of the Cyton's SD-card format. Copy "
                        "the file from the card again, and do not save it from a spreadsheet."
                    )
                rows.append(bytes.fromhex(found[0].replace(",", "")))
                heading, unread = "", 0
            elif text.startswith("%"):
                heading = text
                breaks += [len(rows)] * (text.startswith("%STOP") and bool(rows))
            elif heading and re.fullmatch(r"[0-9A-F]{1,8}", text):
                facts[heading] = int(text, 16)
            elif text:
                unread = unread or number
    return rows, [at for at in breaks if at < len(rows)], facts


def _assembled(
    origin: str, values: Floats, sfreq: float | None, breaks: list[int], options: ReadOptions
) -> Recording:
    board = _BOARDS[len(values) - 1]
    channels = [roles.Channel("Sample Index", kind=roles.COUNTER), *eeg_channels(board)]
    rate, basis = (float(sfreq), STATED) if sfreq else (_USUAL_SFREQ, USUAL)
    recording = assemble(
        Contents(origin, channels, values, rate, None, basis, breaks=breaks), options
    )
    return replace(recording, info=replace(recording.info, board=board.name))
