"""Reads a plain CSV as it is played: piece by piece, in flat memory."""

from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from mudrive.errors import MudriveError
from mudrive.recording.columns import DATE, Columns, read_columns, seconds_of_day
from mudrive.recording.csv_format import Facts, is_reserved_column, split_codes
from mudrive.recording.repeats import find_repeats
from mudrive.recording.stamps import Pace, checked_rate
from mudrive.recording.text_table import Block, TextTable
from mudrive.recording.time_column import checked_stamps, find_time_column, no_rate, note_rows
from mudrive.recording.void_trials import without_void_cues
from mudrive.signal import names, roles
from mudrive.signal.arrays import Floats
from mudrive.signal.info import GAP_S, Marker, markers_between
from mudrive.signal.units import check_sfreq, microvolt_scales


class Piece(NamedTuple):
    """Rows with nothing missing between them. `missing_s` is the time lost just before."""

    samples: Floats
    times: Floats
    markers: list[Marker]
    missing_s: float


class CsvReader:
    """Judges the columns by the first block of rows.

    `sfreq` and `unit` override what the file says. `expected_sfreq` is taken if the stamps are too
    few or too coarse to tell it from their own rate.
    """

    def __init__(
        self,
        table: TextTable,
        sfreq: float | None = None,
        unit: str | None = None,
        first: Block | None = None,
        expected_sfreq: float | None = None,
        scale: float | None = None,
    ) -> None:
        check_sfreq(sfreq)
        self._table, self._facts = table, Facts(table)
        self._own, self.day = self._facts.is_own, self._facts.day()
        blocks = [first] if first else list(islice(table.blocks(), 1))
        columns = read_columns(table, blocks, skip_by_name=not self._own)
        if self._own:
            found = [_role_in_own_file(channel) for channel in columns.channels]
        else:
            found = roles.find_roles(columns.channels, columns.values)
            _refuse_repeats(columns, found, table.origin)
        rows, channels = roles.pick_eeg(columns.channels, found, table.origin, columns.skipped)
        self._columns = [columns.positions[row] for row in rows]
        rate = self._settle_time(columns, found, sfreq, expected_sfreq)
        units = [columns.channels[row].unit for row in rows]
        check = None if self._own else columns.values[rows]
        self._scales = microvolt_scales(units, unit, check, rate, table.origin, scale)
        self.info = self._facts.describe(rate, channels)
        self._choose_markers(columns, found, blocks[0])
        self._count, self._held = 0, ""
        self._previous: float | None = None

    def pieces(self) -> Iterator[Piece]:
        pieces = (piece for block in self._table.blocks() for piece in self.pieces_of(block))
        return without_void_cues(pieces) if self._facts.version > 1 else pieces

    def pieces_of(self, block: Block) -> Iterator[Piece]:
        """Blocks must be given in order, once each."""
        samples = self._table.numbers(block, self._columns) * self._scales
        markers, count = self._markers(block), len(block.rows)
        times, missing = (self._count + np.arange(count)) / self.info.sfreq, np.zeros(count)
        self._count += count
        if self._time:
            times = self._stamps(block)
            if self._follow_on(times, samples):
                yield Piece(samples, times, markers, 0.0)
                return
            origin, pace = self._table.origin, self._time.pace
            times = checked_stamps(times, samples, block.lines, pace, origin)
            if not self._own and (notes := note_rows(samples, times, pace)).any():
                samples, times = samples[:, ~notes], times[~notes]
                earlier = (np.cumsum(notes) - notes).tolist()
                markers = [Marker(min(at - earlier[at], len(times) - 1), c) for at, c in markers]
            missing = self._missing(times, pace)
        cuts = sorted({0, *np.flatnonzero(missing).tolist(), len(times)})
        for start, stop in pairwise(cuts):
            inside = markers_between(markers, start, stop)
            yield Piece(samples[:, start:stop], times[start:stop], inside, missing[start])

    def _settle_time(
        self, columns: Columns, found: list[str], given: float | None, expected: float | None
    ) -> float:
        origin, stated = self._table.origin, given or self._facts.rate()
        trusted = bool(given) or self._own
        self._time = time = find_time_column(columns, found, origin, stated, trusted)
        if time is None:
            if stated:
                return stated
            raise no_rate(origin, columns, found)
        self._time_column = columns.positions[time.row]
        self._holds_dates = columns.channels[time.row].unit == DATE
        if stated:
            return stated if trusted else checked_rate(stated, time.pace, origin)
        steps = np.diff(columns.values[time.row]) * time.scale
        if expected and abs(steps.sum() - len(steps) / expected) <= np.ptp(steps):
            return expected
        return time.pace.sfreq

    def _stamps(self, block: Block) -> Floats:
        assert self._time
        if self._holds_dates:
            return seconds_of_day(self._table.texts(block, self._time_column))
        return self._table.numbers(block, [self._time_column])[0] * self._time.scale

    def _follow_on(self, times: Floats, samples: Floats) -> bool:
        """The usual case, which a closed loop meets at every hop: one sample after another."""
        if self._previous is None or np.isnan(samples[0].sum()):
            return False
        stamps, period = [self._previous, *times.tolist()], 1 / self.info.sfreq
        if not all(
            0.5 * period < later - earlier < 1.5 * period for earlier, later in pairwise(stamps)
        ):
            return False
        self._previous = stamps[-1]
        return True

    def _missing(self, times: Floats, pace: Pace) -> Floats:
        """The time lost before each row. A clock that was set back counts as a gap."""
        period = 1 / self.info.sfreq
        before = times[0] - period if self._previous is None else self._previous
        missing, self._previous = np.diff(times, prepend=before) - period, times[-1]
        restarts = missing <= -GAP_S
        missing[missing < (period / 2 if pace.regular else GAP_S + pace.wait_s)] = 0
        missing[restarts] = 2 * GAP_S
        return missing

    def _choose_markers(self, columns: Columns, found: list[str], first: Block) -> None:
        row = roles.best_cue_row(columns.channels, found)
        self._marker = None if row is None else columns.positions[row]
        cells = [] if self._marker is None else self._table.texts(first, self._marker)
        zeros = sum(names.marker_code(cell) == "0" for cell in cells)
        self._no_marker = {"", "0"} if zeros > cells.count("") else {""}

    def _markers(self, block: Block) -> list[Marker]:
        """Other tools hold a marker over many rows; that is one event."""
        markers: list[Marker] = []
        cells = [] if self._marker is None else self._table.texts(block, self._marker)
        for row, cell in enumerate(cells):
            if cell and (self._own or cell != self._held):
                codes = map(names.marker_code, split_codes(cell) if self._own else [cell])
                markers += [Marker(row, code) for code in codes if code not in self._no_marker]
            self._held = cell
        return markers


def _refuse_repeats(columns: Columns, found: list[str], origin: str) -> None:
    """They would pass for a higher rate, and a reader that goes row by row cannot drop them all."""
    repeats = find_repeats(columns.values, found)
    if repeats and not repeats.may_fill_gaps:
        lines = columns.lines[~repeats.kept]
        if len(lines) > 1:
            raise MudriveError(
                f"{origin}, line {lines[0]}: this sample and {len(lines) - 1} others come twice. "
                "Keep the rows in order, once each; `mudrive convert` drops the repeats."
            )


def _role_in_own_file(channel: roles.Channel) -> str:
    """Whatever mudrive wrote as a channel is read as one."""
    if channel.texts is None and not is_reserved_column(channel.name):
        return roles.EEG
    return roles.role_by_name(channel) or roles.AUXILIARY
