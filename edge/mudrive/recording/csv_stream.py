"""Plain CSV from a stream of lines, such as standard input."""

import logging
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from mudrive.recording.plain_csv import CsvReader, Piece
from mudrive.recording.text_table import Block, TextTable

# The shortest hop, which is that of the slowest rate that a model can have.
_FIRST_ROWS = 8
_HAS_A_NUMBER = re.compile(r'(^|[,;\t|]) *"?[-+.]?\d')

_log = logging.getLogger("mudrive")


class _StreamTable(TextTable):
    """A table whose lines arrive one by one. It takes no line before that line is needed."""

    def __init__(self, lines: Iterable[str], origin: str) -> None:
        self.origin = origin
        lines, head, numeric = iter(lines), [], 0
        for line in islice(lines, 400):
            head.append(line.removeprefix("\ufeff"))
            numeric += bool(_HAS_A_NUMBER.search(line)) and not line.startswith(("#", "%"))
            if numeric == _FIRST_ROWS:
                break
        self._study(head)
        self.rows_waiting = sum(self._is_data(*each) for each in self._rows(head))
        rows = self._rows(chain(head, self._finished(lines)))
        self._data = (each for each in rows if self._is_data(*each))

    def take(self, count: int) -> Block:
        """The next `count` rows. There are fewer only at the end of the stream."""
        taken = list(islice(self._data, count))
        return self._padded(Block([row for _, row in taken], [line for line, _ in taken]))

    def _finished(self, lines: Iterator[str]) -> Iterator[str]:
        for line in lines:
            if line.endswith(("\n", "\r")) or line.count(self._delimiter) + 1 >= self.width:
                yield line
            elif line.strip():
                _log.warning("%s: left out the last line, which is cut off.", self.origin)


class CsvStream:
    """Reads the header and eight rows when it is made, and after that only what `read` asks for.

    A program that sends one hop and then waits for the answer is therefore never kept waiting.
    Eight coarse stamps give only a rough rate, so `expected_sfreq` is taken if they fit it.
    """

    def __init__(
        self,
        lines: Iterable[str],
        origin: str,
        sfreq: float | None = None,
        unit: str | None = None,
        expected_sfreq: float | None = None,
        scale: float | None = None,
    ) -> None:
        self._table = _StreamTable(lines, origin)
        self._unread = self._table.take(self._table.rows_waiting)
        self._reader = CsvReader(self._table, sfreq, unit, self._unread, expected_sfreq, scale)
        self.info = self._reader.info

    def read(self, count: int) -> list[Piece]:
        """The next `count` rows, split where rows are missing. An empty list is the end."""
        block = self._table.take(max(count - len(self._unread.rows), 0))
        if unread := self._unread.rows:
            block.rows[:0], block.lines[:0] = unread[:count], self._unread.lines[:count]
            del unread[:count], self._unread.lines[:count]
        return list(self._reader.pieces_of(block)) if block.rows else []
