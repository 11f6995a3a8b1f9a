"""Delimited text as people really save it, read in blocks so that memory stays flat."""

import csv
import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter
from pathlib import Path

import numpy as np

from mudrive.errors import MudriveError
from mudrive.recording.files import check_readable
from mudrive.recording.text_encoding import detect_encoding
from mudrive.recording.text_layout import MISSING, find_header, is_comment, is_number, plain
from mudrive.signal.arrays import Floats
from mudrive.signal.names import tidy_text

MOST_COLUMNS = 600
BLOCK_ROWS = 4096
# Written under a row that a crash left unfinished, when a recording is carried on.
CUT_OFF_NOTE = "# the line above was cut off"

_log = logging.getLogger("mudrive")
_DELIMITERS = "\t;,| "
_GROUPED = r"[-+]?[1-9]\d{{0,2}}([{}' ]\d{{3}})+({}\d*)?"
_UNIT = re.compile(r"[(\[]?(m?s|sec|[nuµμm]?V|-|)[)\]]?")
_FORMULA = re.compile(r"'*[=+\-@]")


def as_text_cell(text: str) -> str:
    """Keep a spreadsheet from running `text` as a formula. `from_text_cell` undoes it."""
    return f"'{text}" if _FORMULA.match(text) and not is_number(text) else text


def from_text_cell(cell: str) -> str:
    cell = tidy_text(cell)
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


@dataclass(frozen=True)
class Block:
    rows: list[list[str]]
    lines: list[int]


class TextTable:
    """Finds the encoding, delimiter, decimal mark and header of a text file.

    `preamble` holds the lines above the header; `header` is None if the file has none.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.origin = path, str(path)
        check_readable(path)
        self._encoding = detect_encoding(path)
        with path.open(encoding=self._encoding, errors="replace") as file:
            head = list(islice(iter(lambda: file.readline(1 << 16), ""), 400))
        self._study(head)

    def _study(self, head: list[str]) -> None:
        self._delimiter, self.width = self._detect_delimiter(head)
        rows = list(self._rows(head))
        body = [row for _, row in rows if not is_comment(row)]
        self._decimal_comma = self._detect_decimal_comma(body)
        header_at, self._first_line = find_header(rows, self.width)
        above = [row for line, row in rows if line < (header_at or self._first_line)]
        self.preamble = [tidy_text(",".join(row).strip(",")) for row in above]
        self.header: list[str] | None = None
        self._header_row = dict(rows).get(header_at)
        if header_at:
            self.header = [from_text_cell(cell) for cell in dict(rows)[header_at]]
            self.width = len(self.header)
            line, row = next(((n, row) for n, row in rows if n > header_at), (0, [""]))
            if line and all(_UNIT.fullmatch(tidy_text(cell)) for cell in row):
                self._first_line = line + 1
                for column, unit in enumerate(row[: self.width]):
                    self.header[column] += f" ({unit.strip(' ()[]')})" if unit.strip(" -") else ""

    def blocks(self, ragged: bool = False) -> Iterator[Block]:
        """The data rows, without a last line that was cut off. Unless `ragged`, all are `width`."""
        padded = (lambda block: block) if ragged else self._padded
        with self.path.open(encoding=self._encoding, newline="") as file:
            block = Block([], [])
            for line, row in self._rows(file):
                if row[0] == CUT_OFF_NOTE and block.lines[-1:] == [line - 1]:
                    del block.rows[-1], block.lines[-1]
                if not self._is_data(line, row):
                    continue
                if len(block.rows) == BLOCK_ROWS:
                    yield padded(block)
                    block = Block([], [])
                block.rows.append(row)
                block.lines.append(line)
        if len(block.rows) > 1 and self._ends_cut_off(block.rows):
            _log.warning("%s: left out line %d, which is cut off.", self.path, block.lines.pop())
            block.rows.pop()
        if block.rows:
            yield padded(block)

    def numbers(self, block: Block, columns: Sequence[int]) -> Floats:
        """The given columns as (columns, rows). Empty cells are NaN."""
        if not self._decimal_comma:
            cells = list(map(itemgetter(*columns), block.rows))
            with suppress(ValueError):
                return np.array(cells, dtype=np.float64).reshape(len(cells), -1).T
            with suppress(ValueError):
                filled = [[row[at] or "nan" for at in columns] for row in block.rows]
                return np.array(filled, dtype=np.float64).T
        pairs = zip(block.rows, block.lines, strict=True)
        return np.array([[self._number(row, at, line) for at in columns] for row, line in pairs]).T

    def texts(self, block: Block, column: int) -> list[str]:
        """One column as text, with missing values empty and numbers spelled with a point."""
        cells = [row[column] for row in block.rows]
        tidied = {}
        for cell in set(cells):
            text = from_text_cell(cell)
            if is_number(text):
                text = text.replace("\u2212", "-").replace(",", "." if self._decimal_comma else ",")
            tidied[cell] = "" if text.lower() in MISSING - {"none"} else text
        return [tidied[cell] for cell in cells]

    def holds_numbers(self, block: Block, column: int) -> bool:
        cells = [cell for cell in self.texts(block, column) if cell]
        return 2 * sum(map(is_number, cells)) > len(cells)

    def _is_data(self, line: int, row: list[str]) -> bool:
        """Files that were joined end to end repeat their header."""
        return line >= self._first_line and not is_comment(row) and row != self._header_row

    def _number(self, row: list[str], column: int, line: int) -> float:
        text = plain(row[column])
        group, point = (".", ",") if self._decimal_comma else (",", ".")
        if re.fullmatch(_GROUPED.format(group, re.escape(point)), text):
            text = re.sub(f"[{group}' ]", "", text)
        try:
            return np.nan if text.lower() in MISSING else float(text.replace(point, "."))
        except ValueError:
            name = self.header[column] if self.header else column + 1
            raise MudriveError(
                f"{self.origin}, line {line}, column {name}: {row[column][:40]!r} is not a number. "
                "Correct it or empty the cell."
            ) from None

    def _rows(self, lines: Iterable[str], delimiter: str = "") -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(lines, delimiter=delimiter or self._delimiter, skipinitialspace=True)
        try:
            for row in reader:
                if any(cell.strip(" \t\0\x1a\xa0") for cell in row):
                    yield reader.line_num, row
        except (csv.Error, UnicodeError) as error:
            raise MudriveError(
                f"{self.origin} cannot be read after line {reader.line_num} ({error}). "
                "Look there for a stray quote, and save the file as UTF-8."
            ) from error

    def _detect_delimiter(self, head: list[str]) -> tuple[str, int]:
        for delimiter in _DELIMITERS:
            rows = [row for _, row in self._rows(head, delimiter) if not is_comment(row)]
            numeric = [len(row) for row in rows if any(map(is_number, row))]
            width = Counter(numeric).most_common(1)[0][0] if numeric else 0
            if width > MOST_COLUMNS:
                raise MudriveError(
                    f"{self.origin} has {width} columns; the limit is {MOST_COLUMNS}. "
                    "Save it with one row per sample and one column per channel."
                )
            if width > 1:
                return delimiter, width
        raise MudriveError(
            f"{self.origin} holds no table of numbers. It needs a header row, then one row per "
            "sample with cells split by commas, semicolons or tabs."
        )

    def _detect_decimal_comma(self, rows: list[list[str]]) -> bool:
        cells = [plain(cell) for row in rows for cell in row if is_number(cell)]
        commas = [cell for cell in cells if "," in cell]
        if any(not re.fullmatch(_GROUPED.format(",", r"\."), cell) for cell in commas):
            return sum(c.rfind(",") > c.rfind(".") for c in commas) > sum(
                cell.rfind(".") > cell.rfind(",") for cell in cells
            )
        if commas and not any("." in cell for cell in cells):
            if self._delimiter == ";":
                return True
            raise MudriveError(
                f"{self.origin}: {commas[0]!r} could hold a decimal comma or a thousands mark. "
                "Save the file with decimal points and no grouping."
            )
        return False

    def _padded(self, block: Block) -> Block:
        for row, line in zip(block.rows, block.lines, strict=True):
            if len(row) == self.width:
                continue
            # Editors drop empty cells from the end of a row, but never numbers.
            absent = range(len(row), self.width)
            lost = any(self._is_always_filled(block, column) for column in absent)
            if lost or any(cell.strip() for cell in row[self.width :]):
                alike = sum(len(other) == len(row) for other in block.rows)
                remedy = (
                    "Many lines are like it, so give every row the same columns."
                    if alike > 3
                    else "Correct that line."
                )
                raise MudriveError(
                    f"{self.origin}, line {line}: {len(row)} cells where {self.width} are "
                    f"expected. {remedy}"
                )
            row[:] = (row + [""] * self.width)[: self.width]
        return block

    @staticmethod
    def _is_always_filled(block: Block, column: int) -> bool:
        sample = block.rows[:9]
        filled = sum(len(row) > column and is_number(row[column]) for row in sample)
        return filled >= max(2, len(sample) - 1)

    def _ends_cut_off(self, rows: list[list[str]]) -> bool:
        with self.path.open("rb") as file:
            file.seek(-min(4, self.path.stat().st_size), 2)
            if file.read().rstrip(b"\0").endswith((b"\n", b"\r")):
                return False
        if self.preamble[:1] and self.preamble[0].startswith("# mudrive recording format"):
            return bool(rows[-1][-1]) or len(rows[-1]) < self.width  # a marker may be half there
        earlier, last = rows[-20:-1], rows[-1]
        if len(last) != len(earlier[-1]):
            return len(last) < min(map(len, earlier))
        # A number with fewer decimals than all before it has lost its end.
        decimals = [len([*re.split("[.,]", row[-1]), ""][1]) for row in [*earlier, last]]
        return len(set(decimals[:-1])) == 1 and decimals[-1] < decimals[0]
