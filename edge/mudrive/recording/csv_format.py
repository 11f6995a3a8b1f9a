"""mudrive's own recording format: plain CSV with optional `#` lines above the header."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from datetime import date

from mudrive.errors import MudriveError
from mudrive.recording.text_table import TextTable, as_text_cell
from mudrive.recording.time_column import stated_rate
from mudrive.signal import names
from mudrive.signal.arrays import Floats
from mudrive.signal.info import Marker, Provenance, SignalInfo

FORMAT = 2
FORMAT_FACT = "mudrive recording format"

# The names that format 1 never gives to a channel.
_RESERVED = re.compile(
    r"((t|times?|time ?stamps?|seconds)([ _](m?s|sec|seconds))?|(label|annotation|cue|class)s?"
    r"|(trigger|stim)s)$|(eeg[ :_-]*)?([hvlr]?e[ocmk]g|acc(el|eler\w+|[xyz])?|gyro?(scope|[xyz])?"
    r"|aux|analog|digital|resp|gsr|eda|ppg|temp|spo2|battery|counter|packet|package|samples?|index"
    r"|epoch|unnamed|timestamp|other|not used|status|stim|sti|trig(ger)?|markers?|events?)(?![a-z])"
    r"|time ?[(\[]",
    re.IGNORECASE,
)


def is_reserved_column(name: str) -> bool:
    """Whether a channel of this name would not be read back as one."""
    return bool(_RESERVED.match(names.tidy_text(name)))


def header_text(info: SignalInfo, day: date | None = None, marked: Sequence[str] = ()) -> str:
    """A file with no provenance has no notes on its trials either, and so is of format 1."""
    facts = {
        FORMAT_FACT: FORMAT if info.provenance else 1,
        "sfreq": repr(float(info.sfreq)),
        "board": info.board,
        "gain": info.gain,
        "inputs": " ".join(map(str, info.inputs)),
        "task_s": info.task_s,
        "date": day,
        "marked bad": _join_codes(marked),
    }
    if made := info.provenance:
        facts |= {
            "command": made.command,
            "signal": made.signal,
            "model": made.model and re.sub(r'[\s,;"]+', " ", made.model),  # it stays in one cell
            "model sha256": made.model_sha256,
            "device": "yes" if made.device else "no",
        }
    lines = "".join(f"# {key}: {value}\n" for key, value in facts.items() if value)
    return lines + _csv_line(["time", *map(as_text_cell, info.channels), "marker"])


def rows_text(times: Floats, samples: Floats, markers: Sequence[Marker]) -> str:
    """Samples keep every digit, so that a replay gives the same probabilities."""
    codes: dict[int, list[str]] = {}
    for marker in markers:
        codes.setdefault(marker.sample, []).append(marker.code)
    cells = {sample: _csv_line([as_text_cell(_join_codes(each))]) for sample, each in codes.items()}
    rows = zip(times.tolist(), samples.T.tolist(), strict=True)
    return "".join(
        f"{time:.6f},{','.join(map(repr, row))}," + cells.get(index, "\n")
        for index, (time, row) in enumerate(rows)
    )


def _csv_line(cells: list[str]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(cells)
    return line.getvalue()


class Facts:
    """What the `#` lines above a table's header say."""

    def __init__(self, table: TextTable) -> None:
        found = (re.fullmatch(r"# ?([\w ]+?) ?[:=] ?(.+)", line) for line in table.preamble)
        self._table, self._texts = table, {match[1].lower(): match[2] for match in found if match}
        self.is_own = FORMAT_FACT in self._texts
        self.marked_channels = tuple(split_codes(self._texts.get("marked bad", "")))
        self.version = version = self._number(FORMAT_FACT) or 0
        if version > FORMAT:
            raise MudriveError(
                f"{table.origin} has recording format {version:g}, newer than this mudrive reads "
                f"({FORMAT}). Upgrade mudrive on this machine."
            )

    def describe(self, sfreq: float, channels: tuple[str, ...]) -> SignalInfo:
        """The signal's facts, with those that the `#` lines give."""
        inputs = tuple(map(int, re.findall(r"\d+", self._texts.get("inputs", ""))))
        return SignalInfo(
            sfreq,
            channels,
            self._texts.get("board"),
            int(self._number("gain") or 0) or None,
            inputs if len(inputs) == len(channels) else (),
            self._number("task_s"),
            self._provenance(),
        )

    def _provenance(self) -> Provenance | None:
        texts = self._texts
        if not (self.is_own and "command" in texts and "signal" in texts):
            return None
        return Provenance(
            texts["command"],
            texts["signal"],
            texts.get("model"),
            texts.get("model sha256"),
            texts.get("device") == "yes",
        )

    def day(self) -> date | None:
        try:
            return date.fromisoformat(self._texts.get("date", "")[:10])
        except ValueError:
            return None

    def rate(self) -> float | None:
        return self._number("sfreq") or stated_rate(self._table.preamble)

    def _number(self, key: str) -> float | None:
        if (text := self._texts.get(key)) is None:
            return None
        try:
            value = float(text.lower().removesuffix("hz").replace(",", "."))
        except ValueError:
            value = math.nan
        if not 0 < value < math.inf:
            raise MudriveError(f"{self._table.origin}: '# {key}: {text}' needs a positive number.")
        return value


def _join_codes(codes: Iterable[str]) -> str:
    return "|".join(re.sub(r"([|\\])", r"\\\1", code) for code in codes)


def split_codes(cell: str) -> list[str]:
    return [re.sub(r"\\([|\\])", r"\1", part) for part in re.findall(r"(?:\\.|[^|])+", cell)]
