"""LabRecorder's XDF, through pyxdf."""

import logging
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mudrive.errors import MudriveError
from mudrive.signal import names, roles
from mudrive.signal.lsl_descriptions import holds_only_cues, stream_channels, stream_role
from mudrive.signal.roles import Channel
from mudrive.signal.units import known_scale
from mudrive_train.readers.assembly import assemble
from mudrive_train.readers.contents import Contents, day_in, day_of_unix
from mudrive_train.readers.cues import cues_in_row
from mudrive_train.readers.options import ReadOptions
from mudrive_train.readers.recording import EXACT, SINGLE, Recording, TimedEvent

ENDINGS = (".xdf", ".xdfz", ".xdf.gz")
ANOTHER_SIGNAL = "another signal"

_log = logging.getLogger("mudrive")
_MOST_OVERLAP_S = 0.5  # guessed


class _Stream:
    def __init__(self, loaded: dict[str, Any]) -> None:
        info = loaded["info"]
        self.name, self.kind = _field(info, "name"), _field(info, "type")
        self.form = _field(info, "channel_format")
        self.sfreq = float(_field(info, "nominal_srate") or 0)
        self.stamps = np.asarray(loaded["time_stamps"])
        self.series = loaded["time_series"]
        count = len(self.series[0])
        node = _field(_field(info, "desc"), "channels")
        described = node.get("channel", []) if isinstance(node, dict) else []
        self.channels = stream_channels(
            [
                Channel(*(_field(each, key) for key in ("label", "unit", "type")))
                for each in described
            ],
            count,
        )
        self.layout = self.name, self.sfreq, self.channels
        self.role = stream_role(self.kind, self.form == "string", self.sfreq, count)
        if self.role == roles.EEG and holds_only_cues(np.asarray(self.series)):
            self.role = roles.MARKERS

    def continues(self, earlier: "_Stream") -> bool:
        """A program that is restarted sends its stream again, and LabRecorder saves it apart."""
        follows = self.stamps[0] > earlier.stamps[-1] - _MOST_OVERLAP_S
        return self.layout == earlier.layout and follows

    def events(self) -> list[TimedEvent]:
        row = roles.best_cue_row(self.channels, roles.find_roles(self.channels)) or 0
        if self.sfreq and self.form != "string":
            levels = np.asarray(self.series, dtype=float)[:, row]
            held = cues_in_row(self.channels[row], levels, roles.TRIGGER, [0], self.name).events
            return [TimedEvent(self.stamps[event.sample], event.code) for event in held]
        codes = (names.marker_code(values[row]) for values in self.series)
        pairs = zip(self.stamps.tolist(), codes, strict=True)
        return [TimedEvent(stamp, code) for stamp, code in pairs if code]


def read(path: Path, options: ReadOptions) -> Recording:
    streams, written = _load(path)
    parts, others = _choose_signal(streams, path, options.stream)
    first = parts[0]
    events: dict[str, list[TimedEvent]] = {}
    for stream in streams:
        if stream.role in (roles.MARKERS, roles.TEXT):
            events.setdefault(stream.name, []).extend(stream.events())
    contents = Contents(
        str(path),
        first.channels,
        np.vstack([part.series for part in parts], dtype=np.float64).T,
        first.sfreq or None,
        np.concatenate([part.stamps for part in parts]),
        breaks=np.cumsum([len(part.stamps) for part in parts[:-1]], dtype=int).tolist(),
        timed_events=events,
        bookkeeping=_chatter(streams, events),
        day=day_in(written) or day_of_unix(first.stamps[0]),
        precision=SINGLE if first.form == "float32" else EXACT,
    )
    recording = assemble(contents, options)
    decisions = recording.decisions
    if not options.unit and not all(
        known_scale(first.channels[row].unit) for row in decisions.rows
    ):
        _log.info("%s states no unit; read as microvolts. --unit changes that.", path)
    unused = [(f"the stream {stream.name}", ANOTHER_SIGNAL) for stream in others]
    return replace(
        recording,
        info=replace(recording.info, inputs=tuple(row + 1 for row in decisions.rows)),
        decisions=replace(decisions, left_out=(*decisions.left_out, *unused)),
    )


class _Complaints(logging.Handler):
    """pyxdf logs what stops it from reading a chunk, and carries on."""

    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.count = 0

    def emit(self, record: logging.LogRecord) -> None:
        self.count += 1
        if isinstance(error := sys.exc_info()[1], MemoryError):
            raise error


def _load(path: Path) -> tuple[list[_Stream], str]:
    """The streams that have samples, and when the file was begun."""
    import pyxdf

    log, complaints = logging.getLogger("pyxdf"), _Complaints()
    log.handlers, log.propagate = [complaints], False
    try:
        # pyxdf's smoothing spreads lost samples over the whole run, which shifts every cue.
        streams, header = pyxdf.load_xdf(path, dejitter_timestamps=False)
    except MemoryError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in the reader
        raise MudriveError(
            f"{path} cannot be read as XDF ({error}). If it was cut off, copy it again."
        ) from error
    if complaints.count:
        _log.warning("%s is cut off, or has parts that cannot be read. Using the rest.", path)
    elif not all("footer" in stream for stream in streams):
        _log.warning("%s was not closed by its recorder. Using what it holds.", path)
    written = _field((header or {}).get("info"), "datetime")
    return [_Stream(stream) for stream in streams if len(stream["time_stamps"])], written


def _field(node: Any, key: str) -> Any:
    return (node.get(key) or [""])[0] or "" if isinstance(node, dict) else ""


def _choose_signal(
    streams: list[_Stream], path: Path, wanted: str | None
) -> tuple[list[_Stream], list[_Stream]]:
    """The parts of the chosen signal in order, and the first part of every other signal."""
    signals: list[list[_Stream]] = []
    for stream in sorted(streams, key=lambda stream: stream.stamps[0]):
        if stream.role not in (roles.MARKERS, roles.TEXT):
            earlier = next((parts for parts in signals if stream.continues(parts[-1])), None)
            signals.append([stream]) if earlier is None else earlier.append(stream)
    signals.sort(key=lambda parts: streams.index(parts[0]))
    menu = names.listing(
        f"{number} {parts[0].name} ({names.listing((c.name for c in parts[0].channels), 3)})"
        for number, parts in enumerate(signals, 1)
    )
    if wanted:
        candidates = [parts for parts in signals if parts[0].name.casefold() == wanted.casefold()]
        candidates = candidates or [p for n, p in enumerate(signals, 1) if str(n) == wanted]
        if not candidates:
            raise MudriveError(f"{path} has no signal stream {wanted!r}. Choose from: {menu}.")
    else:
        # A stream of band powers may be typed as EEG too.
        likely = [parts for parts in signals if roles.EEG in roles.find_roles(parts[0].channels)]
        candidates = [parts for parts in likely if parts[0].kind.upper() in ("EEG", "EXG")]
        candidates = candidates or [parts for parts in likely if parts[0].role == roles.EEG]
    if not candidates:
        raise MudriveError(f"{path} has no EEG stream with samples. Tick it in LabRecorder.")
    chosen = max(candidates, key=lambda parts: sum(part.series.size for part in parts))
    if len(candidates) > 1:
        _log.warning(
            "%s has several signals; using the largest, %s. Choose with --stream, by name or "
            "number: %s.",
            path,
            chosen[0].name,
            menu,
        )
    return chosen, [parts[0] for parts in signals if parts is not chosen]


def _chatter(streams: list[_Stream], events: dict[str, list[TimedEvent]]) -> frozenset[str]:
    """Beside a stream typed as markers, the text of any other stream is a log and holds no cues."""

    def codes(role: str) -> set[str]:
        return {e.code for stream in streams if stream.role == role for e in events[stream.name]}

    cues = codes(roles.MARKERS)
    return frozenset(codes(roles.TEXT) - cues if cues else ())
