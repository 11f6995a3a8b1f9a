"""mudrive's own recording format: plain CSV with optional `#` lines above the header."""

import csv
import io
import logging
import math
import re
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mudrive.errors import MudriveError
from mudrive.recording.text_table import Block, TextTable, as_text_cell
from mudrive.signal import names
from mudrive.signal.arrays import Floats
from mudrive.signal.info import GAP_S, Marker, SignalInfo, markers_between
from mudrive.signal.units import check_microvolts, check_sfreq, known_scale, scale_of

FORMAT = 1
FORMAT_FACT = "mudrive recording format"

_log = logging.getLogger("mudrive")
_TIME = re.compile(r"(t|times?|time ?stamps?|seconds)([ _](?P<unit>m?s|sec|seconds))?", re.I)
_MARKER = re.compile(r"(marker|event|label|trigger|stim|annotation|cue|class)s?", re.I)
_NAME_AND_UNIT = re.compile(r"(.*?) ?(?:[(\[]([^)\]]*)[)\]]|_([nuµμm]?V))")


class Piece(NamedTuple):
    """Rows with nothing missing between them. `missing_s` is the time lost just before."""

    samples: Floats
    times: Floats
    markers: list[Marker]
    missing_s: float


def is_reserved_column(name: str) -> bool:
    """Whether a channel of this name would not be read back as one."""
    return bool(_TIME.fullmatch(name) or _MARKER.fullmatch(name)) or not names.may_be_eeg(name)


def header_text(info: SignalInfo, day: date | None = None) -> str:
    facts = {
        FORMAT_FACT: FORMAT,
        "sfreq": repr(float(info.sfreq)),
        "board": info.board,
        "gain": info.gain,
        "inputs": " ".join(map(str, info.inputs)),
        "task_s": info.task_s,
        "date": day,
    }
    lines = "".join(f"# {key}: {value}\n" for key, value in facts.items() if value)
    return lines + _csv_line(["time", *map(as_text_cell, info.channels), "marker"])


def rows_text(times: Floats, samples: Floats, markers: Sequence[Marker]) -> str:
    """Samples keep every digit, so that a replay gives the same probabilities."""
    codes: dict[int, list[str]] = {}
    for marker in markers:
        codes.setdefault(marker.sample, []).append(re.sub(r"([|\\])", r"\\\1", marker.code))
    cells = {sample: _csv_line([as_text_cell("|".join(each))]) for sample, each in codes.items()}
    rows = zip(times.tolist(), samples.T.tolist(), strict=True)
    return "".join(
        f"{time:.6f},{','.join(map(repr, row))}," + cells.get(index, "\n")
        for index, (time, row) in enumerate(rows)
    )


def _csv_line(cells: list[str]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(cells)
    return line.getvalue()


class CsvReader:
    """Reads a plain CSV piece by piece. `sfreq` and `unit` override what the file says."""

    def __init__(
        self,
        table: TextTable,
        sfreq: float | None = None,
        unit: str | None = None,
        first: Block | None = None,
        expected_sfreq: float | None = None,
    ) -> None:
        check_sfreq(sfreq)
        self._table = table
        facts = _read_facts(table)
        self._own = FORMAT_FACT in facts
        self.day = _day(facts)
        self._count, self._held, self._expected = 0, "", expected_sfreq
        self._previous: float | None = None
        first = first or next(table.blocks(), None)
        if first is None or not first.rows:
            raise MudriveError(f"{table.origin} has a header but no samples. Record it again.")
        channels, units = self._sort_columns(first, sfreq)
        rate = self._settle_rate(first, sfreq or _fact(table, facts, "sfreq"))
        scales = [scale_of(unit) if unit else known_scale(text) for text in units]
        self._scales = np.array([[scale or 1.0] for scale in scales])
        if not self._own and None in scales:
            check_microvolts(self._samples(first), rate, table.origin)
        inputs = tuple(map(int, re.findall(r"\d+", facts.get("inputs", ""))))
        self.info = SignalInfo(
            rate,
            channels,
            facts.get("board"),
            int(_fact(table, facts, "gain") or 0) or None,
            inputs if len(inputs) == len(channels) else (),
            _fact(table, facts, "task_s"),
        )
        cells = [] if self._marker is None else table.texts(first, self._marker)
        zeros = sum(names.marker_code(cell) == "0" for cell in cells)
        self._no_marker = {"", "0"} if zeros > cells.count("") else {""}

    def pieces(self) -> Iterator[Piece]:
        for block in self._table.blocks():
            yield from self.pieces_of(block)

    def pieces_of(self, block: Block) -> Iterator[Piece]:
        """Blocks must be given in order, once each."""
        period, count = 1 / self.info.sfreq, self._count
        samples = self._samples(block)
        times = (
            self._times(block)
            if self._time
            else np.arange(count, count + len(block.rows)) / self.info.sfreq
        )
        previous = times[0] - period if self._previous is None else self._previous
        missing = np.diff(times, prepend=previous) - period
        missing[np.abs(missing) < (period / 2 if self._regular else GAP_S)] = 0
        if (missing < 0).any():
            line = block.lines[int(np.argmax(missing < 0))]
            raise MudriveError(
                f"{self._table.origin}, line {line}: time does not move forward. "
                "Keep the rows in order, once each, with one run to a file."
            )
        markers, self._held = self._markers(block, self._held)
        cuts = sorted({0, *np.flatnonzero(missing).tolist(), len(times)})
        for start, stop in pairwise(cuts):
            inside = markers_between(markers, start, stop)
            yield Piece(samples[:, start:stop], times[start:stop], inside, missing[start])
        self._count, self._previous = count + len(times), times[-1]

    def _sort_columns(self, first: Block, sfreq: float | None) -> tuple[tuple[str, ...], list[str]]:
        table = self._table
        if table.header is None and not sfreq:
            raise MudriveError(
                f"{table.origin} has no header row. Add one (time, a name per channel, marker), "
                "or give --sfreq if every column is a channel."
            )
        self._time: tuple[int, float] | None = None
        self._marker: int | None = None
        self._columns, channels, units, ignored = [], [], [], []
        for column, cell in enumerate(table.header or names.numbered_channels(table.width)):
            split = _NAME_AND_UNIT.fullmatch(cell)
            name, unit = (split[1], split[2] or split[3] or "") if split else (cell, "")
            if (time := _TIME.fullmatch(name)) and not self._time:
                self._time = (column, 1e-3 if "ms" in (unit, time["unit"]) else 1.0)
            elif _MARKER.fullmatch(name) and (self._marker is None or name.lower() == "marker"):
                self._marker = column
            elif name and names.may_be_eeg(name) and self._is_signal(first, column):
                self._columns.append(column)
                channels.append(names.tidy_channel(name if known_scale(unit) else cell))
                units.append(unit)
            elif cell:
                ignored.append(cell)
        if ignored:
            _log.warning("%s: not EEG, so left out: %s.", table.origin, names.listing(ignored))
        if not channels:
            raise MudriveError(f"{table.origin} has no EEG columns. Give each channel a column.")
        names.check_distinct(channels, table.origin)
        return tuple(channels), units

    def _is_signal(self, first: Block, column: int) -> bool:
        return self._table.holds_numbers(first, column) or not any(self._table.texts(first, column))

    def _settle_rate(self, first: Block, stated: float | None) -> float:
        path, self._regular = self._table.origin, False
        measured = None
        if self._time:
            times = self._times(first)
            measured, self._regular = _measure_rate(times)
            if self._expected and len(times) > 1:
                error = abs(times[-1] - times[0] - (len(times) - 1) / self._expected)
                measured = self._expected if error <= np.ptp(np.diff(times)) else measured
        if stated and self._time and not (measured and abs(measured / stated - 1) < 0.05):
            if len(first.rows) > 1:
                _log.warning("%s: its time column does not fit %g Hz; ignored.", path, stated)
            self._time, self._regular = None, False
        rate = stated or measured
        if not rate:
            raise MudriveError(
                f"{path} has no time column that counts up in seconds. Add one, or give --sfreq."
            )
        return rate

    def _times(self, block: Block) -> Floats:
        assert self._time
        times = self._table.numbers(block, [self._time[0]])[0] * self._time[1]
        if not np.isfinite(times).all():
            line = block.lines[int(np.argmin(np.isfinite(times)))]
            raise MudriveError(f"{self._table.origin}, line {line}: no time. Correct or delete it.")
        return times

    def _samples(self, block: Block) -> Floats:
        return self._table.numbers(block, self._columns) * self._scales

    def _markers(self, block: Block, held: str) -> tuple[list[Marker], str]:
        """Other tools hold a marker over many rows; that is one event."""
        markers: list[Marker] = []
        cells = [] if self._marker is None else self._table.texts(block, self._marker)
        for row, cell in enumerate(cells):
            if cell and self._own:
                parts = re.findall(r"(?:\\.|[^|])+", cell)
                codes = (names.marker_code(re.sub(r"\\([|\\])", r"\1", part)) for part in parts)
                markers += [Marker(row, code) for code in codes if code not in self._no_marker]
            elif cell != held and (code := names.marker_code(cell)) not in self._no_marker:
                markers.append(Marker(row, code))
            held = cell
        return markers, held


def _measure_rate(times: Floats) -> tuple[float | None, bool]:
    """The rate, and whether the steps are even enough to show a single missing row."""
    steps = np.diff(times)
    steps = steps[np.abs(steps) < GAP_S]
    if steps.sum() <= 0 or 2 * len(steps) < len(times) - 1:
        return None, False
    even = np.abs(steps - np.median(steps)) < 0.45 * np.median(steps)
    regular = bool(even.mean() > 0.95)
    rate = float(1 / (steps[even] if regular else steps).mean())
    return (float(round(rate)) if abs(rate - round(rate)) < 0.002 * rate else rate), regular


def _read_facts(table: TextTable) -> dict[str, str]:
    found = (re.fullmatch(r"# ?([\w ]+?) ?[:=] ?(.+)", line) for line in table.preamble)
    facts = {match[1].lower(): match[2] for match in found if match}
    version = _fact(table, facts, FORMAT_FACT)
    if version and version > FORMAT:
        raise MudriveError(
            f"{table.origin} has recording format {version:g}, newer than this mudrive reads "
            f"({FORMAT}). Upgrade mudrive on this machine."
        )
    return facts


def _day(facts: dict[str, str]) -> date | None:
    try:
        return date.fromisoformat(facts.get("date", "")[:10])
    except ValueError:
        return None


def _fact(table: TextTable, facts: dict[str, str], key: str) -> float | None:
    if key not in facts:
        return None
    try:
        value = float(facts[key].lower().removesuffix("hz").replace(",", "."))
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise MudriveError(f"{table.origin}: '# {key}: {facts[key]}' needs a positive number.")
    return value
