"""Tells a text table's numbers from its words, and its header from its rows."""

import re
from collections import Counter
from itertools import takewhile

from mudrive.signal.names import tidy_text

MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none"}
_MOST_INPUTS = 512
_NUMBER = re.compile(r"[-+]?(\d[\d.,' ]*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_KEY_COLUMN = re.compile(r"(time|onset|sample|marker)", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")


def plain(cell: str) -> str:
    return tidy_text(cell).replace("\u2212", "-").replace("\u2019", "'").lstrip("'")


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(plain(cell)))


def _is_spoilt_data(row: list[str], width: int) -> bool:
    """A row of samples with a bad cell. Numbers in a header only count its channels."""
    numbers = [cell.strip() for cell in row if is_number(cell)]
    counted = {int(cell) for cell in numbers if cell.isdecimal() and int(cell) <= _MOST_INPUTS}
    return 2 * len(numbers) > width and len(counted) < len(numbers)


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
    spoilt = list(takewhile(lambda each: _is_spoilt_data(each[1], width), reversed(full)))
    if spoilt and not keyed:
        full = full[: -len(spoilt)]
        if not full:
            return 0, spoilt[-1][0]
    header = keyed[-1] if keyed else full[-1][0]
    return header, header + 1
