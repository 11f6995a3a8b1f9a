"""Plain CSV on standard input, so that another program can close the loop."""

import os
import queue
import sys
import threading
from collections.abc import Iterable
from dataclasses import replace

from mudrive.clock import Clock, VirtualClock
from mudrive.recording.csv_stream import CsvStream
from mudrive.sources.source import Chunk, Pacer, SourceEnded

_MAX_HOPS_AHEAD = 8


class PipedSource:
    """Gives out hops as they come, but never faster than its clock runs.

    A thread does the reading, so that a writer who falls silent looks like a silent board, and
    the loop still sees keys and signals. A virtual clock stands still until the rows have come.
    """

    name = "standard input"
    wakes_each_hop = True

    def __init__(
        self,
        clock: Clock,
        sfreq: float | None = None,
        unit: str | None = None,
        gain: int | None = None,
        expected_sfreq: float | None = None,
        scale: float | None = None,
    ) -> None:
        self._stream = CsvStream(_standard_input(), self.name, sfreq, unit, expected_sfreq, scale)
        self.info = replace(self._stream.info, gain=gain or self._stream.info.gain)
        self._pacer, self._patient = Pacer(clock, self.info.sfreq), isinstance(clock, VirtualClock)
        self._hops: queue.Queue[list[Chunk] | Exception] = queue.Queue(_MAX_HOPS_AHEAD)
        self._owed = 0
        self._failure: Exception | None = None
        threading.Thread(target=self._read_ahead, name=self.name, daemon=True).start()

    def open(self) -> None:
        pass

    def read(self, timeout: float) -> list[Chunk]:
        if not (self._patient and self._owed):
            self._owed += self._pacer.samples_due(timeout) // self._pacer.hop
        chunks: list[Chunk] = []
        while self._owed and not self._failure:
            try:
                hop = self._hops.get(self._patient, timeout)
            except queue.Empty:
                break
            if isinstance(hop, Exception):
                self._failure = hop
            else:
                chunks, self._owed = chunks + hop, self._owed - 1
        if self._failure and not chunks:
            raise self._failure
        return chunks

    def close(self) -> None:
        pass

    def _read_ahead(self) -> None:
        try:
            while pieces := self._stream.read(self._pacer.hop):
                self._hops.put([Chunk(p.samples, p.markers, float(p.missing_s)) for p in pieces])
            raise SourceEnded
        except Exception as error:  # it is raised again in the loop's thread
            self._hops.put(error)


def _standard_input() -> Iterable[str]:
    """A reader of its own: Python aborts at exit if a thread still waits on `sys.stdin`."""
    try:
        return os.fdopen(os.dup(sys.stdin.fileno()), encoding="utf-8-sig", errors="replace")
    except (OSError, ValueError, AttributeError):
        return sys.stdin or ()
