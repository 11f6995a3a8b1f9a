"""Whether a trial counts. `record` and `exercise` both ask here.

A trial is a cue, a clench, a blink or an idle stretch. It counts only if it ran its time, with
someone there to be given it, and with signal throughout. Otherwise it is void.
"""

from collections.abc import Sequence

import numpy as np

from mudrive.hardware.boards import rail_microvolts
from mudrive.recording.markers import BEGUN, INSTRUCTION, VOID, WHOLE, is_note
from mudrive.signal.arrays import Floats
from mudrive.signal.info import GAP_S, Marker, SignalInfo
from mudrive.sources.source import Chunk

CUT_SHORT, DROPOUT, NO_SIGNAL = "cut short", "signal lost", "no signal"

_MOST_LOST_SHARE = 0.125  # guessed; in lost packets, which come to `GAP_S` in a task of 4 s
_MOST_DEAD_S = 0.05  # derived: half a hop, as a decoder gives no answer on a window with a dead one


class TrialKeeper:
    """Give each chunk to `take`, or to `pass_over` if it is not to be written.

    Only the signal in `rows` is judged. `fault` is why the latest trial is void, if it is.
    """

    def __init__(self, info: SignalInfo, rows: Sequence[int]) -> None:
        self.is_open = False
        self.fault: str | None = None
        self._sfreq, self._rows = info.sfreq, list(rows)
        self._rail = rail_microvolts(info.board, info.gain) or np.inf
        self._due: list[str] = []
        self._is_instructing = self._has_written = False
        self._may_lose_s = self._missing_s = 0.0
        self._previous = np.full((len(rows), 1), np.inf)
        self._dead_samples = 0

    @property
    def has_no_signal(self) -> bool:
        """Whether every electrode is railed, flat or missing at present."""
        return self._dead_samples >= _MOST_DEAD_S * self._sfreq

    def mark(self, code: str) -> None:
        """On the next sample that is written."""
        self._due.append(code)
        if not is_note(code):
            self._is_instructing = code == INSTRUCTION

    def begin(self, code: str, seconds: float) -> None:
        self.void(CUT_SHORT)
        self._drop_due_spans()
        self.mark(code)
        self.mark(BEGUN)
        self.is_open = True
        self.fault, self._may_lose_s = None, _MOST_LOST_SHARE * seconds

    def void(self, fault: str) -> None:
        """Give up the trial under way. The file needs no more rows to show that."""
        if self.is_open:
            self.is_open, self.fault = False, fault
            self.mark(f"{VOID} {fault}")

    def take(self, chunk: Chunk, ends_trial: bool = False) -> Chunk:
        """The chunk as it is to be written. `ends_trial` says that the trial has run its time."""
        last = chunk.samples.shape[1] - 1
        if chunk.missing_s >= GAP_S and self._is_instructing and INSTRUCTION not in self._due:
            self.mark(INSTRUCTION)  # a gap ends every span
        # `BEGUN` has a row of its own, so that other programs find the cue alone in its cell.
        markers = [Marker(min(int(code == BEGUN), last), code) for code in self._due]
        self._due = []
        self._judge(chunk)
        if ends_trial and self.is_open:
            self.is_open = False
            self.mark(WHOLE)
        markers += [Marker(last, code) for code in self._due]
        missing_s = self._missing_s + chunk.missing_s
        self._due, self._missing_s, self._has_written = [], 0.0, True
        return Chunk(chunk.samples, markers, missing_s)

    def pass_over(self, chunk: Chunk) -> None:
        self._listen(chunk.samples)
        self.leave_gap()

    def leave_gap(self) -> None:
        self.void(CUT_SHORT)
        self._drop_due_spans()
        self._is_instructing = False
        self._missing_s = 2 * GAP_S * self._has_written

    def _drop_due_spans(self) -> None:
        """What has no sample yet will never have one of its own."""
        self._due = [code for code in self._due if is_note(code) and code != BEGUN]

    def _judge(self, chunk: Chunk) -> None:
        was_dead = self._listen(chunk.samples)
        self._may_lose_s -= chunk.missing_s
        if chunk.missing_s >= GAP_S or self._may_lose_s < 0:
            self.void(DROPOUT)
        elif was_dead:
            self.void(NO_SIGNAL)

    def _listen(self, samples: Floats) -> bool:
        """Whether there was no signal at some moment of these samples."""
        heard = samples[self._rows]
        before = np.hstack([self._previous, heard[:, :-1]])
        is_live = ((np.abs(heard) < self._rail) & (heard != before)).any(axis=0)
        self._previous = heard[:, -1:]
        edges = [-1 - self._dead_samples, *np.flatnonzero(is_live).tolist(), len(is_live)]
        dead_runs = np.diff(edges) - 1
        self._dead_samples = int(dead_runs[-1])
        return bool(dead_runs.max() >= _MOST_DEAD_S * self._sfreq)
