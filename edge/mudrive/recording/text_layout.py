"""Tells a text table's numbers from its words, and its header from its rows."""

import re
from collections import Counter

from mudrive.signal.names import tidy_text

MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none"}
_NUMBER = re.compile(r"[-+]?(\d[\d.,' ]*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_KEY_COLUMN = re.compile(r"(time|onset|sample|marker)", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")


def plain(cell: str) -> str:
    return tidy_text(cell).replace("\u2212", "-").replace("\u2019", "'").lstrip("'")


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(plain(cell)))


def _is_fraction(cell: str) -> bool:
    return is_number(cell) and not cell.strip().isdecimal()


def is_comment(row: list[str]) -> bool:
    return row[0].startswith(("#", "%", "sep=")) and not _SPREADSHEET_ERROR.fullmatch(row[0])


def find_header(rows: list[tuple[int, list[str]]], width: int) -> tuple[int, int]:
    """The line of the header (0 if none), and the first line that may hold data."""
    body = [(line, row) for line, row in rows if not is_comment(row)]
    votes = Counter(at for _, row in body for at, cell in enumerate(row) if is_number(cell))
    numeric = [at for at, count in votes.items() if 2 * count >= max(votes.values())]

    def is_data(row: list[str]) -> bool:
        cells = [row[at] for at in numeric if at < len(row)]
        fits = all(is_number(cell) or plain(cell).lower() in MISSING for cell in cells)
        return fits and len(cells) == len(numeric) and any(map(is_number, cells))

    first = next((line for line, row in body if is_data(row)), body[-1][0] + 1)
    above = [(line, row) for line, row in body if line < first]
    full = [(line, row) for line, row in above if 2 * sum(map(bool, row)) > max(width, 2)]
    keyed = [line for line, row in full if any(_KEY_COLUMN.match(cell) for cell in row)]
    if not full:
        # pandas heads the columns of a bare array with their numbers.
        cells = next((row for line, row in body if line == first), [])
        counted = [cell.strip() for cell in cells if cell.strip()]
        if len(counted) > 2 and counted == [str(number) for number in range(len(counted))]:
            return 0, first + 1
        return 0, first
    if not keyed and 2 * sum(map(_is_fraction, full[-1][1])) > width:
        return 0, full[-1][0]  # a first row of samples with a bad cell, and no header
    header = keyed[-1] if keyed else full[-1][0]
    return header, header + 1
