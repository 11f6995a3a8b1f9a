"""LabRecorder's XDF, through pyxdf."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from mudrive.errors import MudriveError
from mudrive.signal import names
from mudrive.signal.info import SignalInfo
from mudrive.signal.units import check_microvolts, known_scale, scale_of
from mudrive_train.recordings.recording import Recording, TimedEvent, steady_times

_log = logging.getLogger("mudrive")
XdfStream = dict[str, Any]


def read(path: Path, sfreq: float | None, unit: str | None) -> Recording:
    streams = _load(path)
    stream = _choose_signal(streams, path)
    rate = sfreq or float(_field(stream["info"], "nominal_srate"))
    signal = np.asarray(stream["time_series"], dtype=np.float64).T
    described = _described_channels(stream, len(signal))
    labels = [_field(channel, "label") for channel in described]
    if not all(labels):
        labels = list(names.numbered_channels(len(signal)))
    rows = [
        row
        for row, channel in enumerate(described)
        if names.may_be_eeg(labels[row]) and names.may_be_eeg(_field(channel, "type"))
    ]
    if not rows:
        raise MudriveError(f"{path} has no EEG channels, only {names.listing(labels)}.")
    scales = [scale_of(unit) if unit else known_scale(_field(described[r], "unit")) for r in rows]
    signal = signal[rows] * np.array([[scale or 1.0] for scale in scales])
    if None in scales:
        _log.info("%s states no unit; read as microvolts. --unit changes that.", path)
        check_microvolts(signal, rate, str(path))
    times = steady_times(np.asarray(stream["time_stamps"]), rate)
    _warn_of_losses(path, times, rate)
    channels = tuple(names.tidy_channel(labels[row]) for row in rows)
    info = SignalInfo(rate, channels, inputs=tuple(row + 1 for row in rows))
    events = [
        TimedEvent(stamp - times[0], code)
        for markers in filter(_holds_markers, streams)
        for stamp, values in zip(markers["time_stamps"], markers["time_series"], strict=True)
        if (code := names.marker_code(values[0]))
    ]
    return Recording.continuous(str(path), info, signal, times - times[0]).with_timed_events(events)


def _load(path: Path) -> list[XdfStream]:
    import pyxdf

    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    try:
        # pyxdf's smoothing spreads lost samples over the whole run, which shifts every cue.
        streams = pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
    except Exception as error:  # a damaged file can fail anywhere in the reader
        raise MudriveError(f"{path} is damaged or not XDF ({error}). Copy it again.") from error
    if not all("footer" in stream for stream in streams):
        _log.warning("%s was not closed, or is cut off. Using what it holds.", path)
    return [stream for stream in streams if len(stream["time_stamps"])]


def _field(node: Any, key: str) -> Any:
    return (node.get(key) or [""])[0] or "" if isinstance(node, dict) else ""


def _holds_markers(stream: XdfStream) -> bool:
    info = stream["info"]
    textual = _field(info, "channel_format") == "string"
    irregular = not float(_field(info, "nominal_srate")) and _field(info, "channel_count") == "1"
    return textual or irregular


def _choose_signal(streams: list[XdfStream], path: Path) -> XdfStream:
    signals = [
        stream
        for stream in streams
        if not _holds_markers(stream) and float(_field(stream["info"], "nominal_srate"))
    ]
    candidates = [s for s in signals if _field(s["info"], "type").upper() in ("EEG", "EXG")]
    candidates = candidates or [s for s in signals if names.may_be_eeg(_field(s["info"], "type"))]
    if not candidates:
        raise MudriveError(f"{path} has no EEG stream with samples. Tick it in LabRecorder.")
    chosen = max(candidates, key=lambda stream: stream["time_series"].size)
    if len(candidates) > 1:
        _log.warning("%s has several signals; using %s.", path, _field(chosen["info"], "name"))
    return chosen


def _described_channels(stream: XdfStream, count: int) -> list[Any]:
    node = _field(_field(stream["info"], "desc"), "channels")
    described = node.get("channel", []) if isinstance(node, dict) else []
    return described if len(described) == count else [{}] * count


def _warn_of_losses(path: Path, times: np.ndarray, sfreq: float) -> None:
    delivered = len(times) / (times[-1] - times[0] + 1 / sfreq)
    if delivered < 0.97 * sfreq:
        _log.warning(
            "%s claims %g Hz but holds %.0f samples a second: samples were lost. Cues are placed "
            "by time.",
            path,
            sfreq,
            delivered,
        )
