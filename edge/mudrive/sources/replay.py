"""A plain CSV, played as if it were live."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from mudrive.clock import Clock
from mudrive.errors import MudriveError
from mudrive.recording.plain_csv import CsvReader, Piece
from mudrive.recording.text_table import TextTable
from mudrive.signal.info import markers_between
from mudrive.sources.source import Chunk, Pacer, SourceEnded


class ReplaySource:
    wakes_each_hop = True

    def __init__(
        self,
        path: Path,
        clock: Clock,
        sfreq: float | None = None,
        unit: str | None = None,
        gain: int | None = None,
        scale: float | None = None,
    ) -> None:
        self.name = str(path)
        if path.suffix.lower() == ".onnx":
            raise MudriveError(f"{path} is a model, and replay: takes a recording. Swap the two.")
        if path.suffix.lower() not in (".csv", ".tsv", ".txt"):
            raise MudriveError(
                f"Only plain CSV replays. Run: mudrive convert {path} {path.stem}.csv"
            )
        table = TextTable(path)
        if any(line.startswith("%OpenBCI") for line in table.preamble):
            raise MudriveError(
                f"{path} is the OpenBCI GUI's. Make it plain with `mudrive convert`."
            )
        reader = CsvReader(table, sfreq, unit, scale=scale)
        self.info = replace(reader.info, gain=gain or reader.info.gain, provenance=None)
        self._pacer = Pacer(clock, self.info.sfreq)
        self._chunks = self._in_hops(reader.pieces())
        self._owed = 0

    def open(self) -> None:
        pass

    def read(self, timeout: float) -> list[Chunk]:
        self._owed += self._pacer.samples_due(timeout)
        chunks = []
        while self._owed > 0 and (chunk := next(self._chunks, None)):
            chunks.append(chunk)
            self._owed -= chunk.samples.shape[1]
        if self._owed > 0 and not chunks:
            raise SourceEnded
        return chunks

    def close(self) -> None:
        pass

    def _in_hops(self, pieces: Iterator[Piece]) -> Iterator[Chunk]:
        hop = self._pacer.hop
        for piece in pieces:
            for start in range(0, len(piece.times), hop):
                yield Chunk(
                    piece.samples[:, start : start + hop],
                    markers_between(piece.markers, start, start + hop),
                    0.0 if start else float(piece.missing_s),
                )
