"""Plain CSV from a stream of lines, such as standard input."""

from collections.abc import Iterable

from mudrive.recording.plain_csv import CsvReader, Piece
from mudrive.recording.text_table import StreamTable

# The shortest hop, which is that of the slowest rate that a model can have.
_FIRST_ROWS = 8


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
    ) -> None:
        self._table = StreamTable(lines, origin, _FIRST_ROWS)
        self._unread = self._table.take(self._table.rows_waiting)
        self._reader = CsvReader(self._table, sfreq, unit, self._unread, expected_sfreq)
        self.info = self._reader.info

    def read(self, count: int) -> list[Piece]:
        """The next `count` rows, split where rows are missing. An empty list is the end."""
        block = self._table.take(max(count - len(self._unread.rows), 0))
        if unread := self._unread.rows:
            block.rows[:0], block.lines[:0] = unread[:count], self._unread.lines[:count]
            del unread[:count], self._unread.lines[:count]
        return list(self._reader.pieces_of(block)) if block.rows else []
