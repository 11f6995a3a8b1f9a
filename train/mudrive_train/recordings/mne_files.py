"""EDF, BDF, GDF, FIF, BrainVision and EEGLAB, through MNE."""

import logging
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from mudrive.errors import MudriveError
from mudrive.signal import names
from mudrive.signal.arrays import Floats
from mudrive.signal.info import GAP_S, SignalInfo
from mudrive.signal.units import LARGEST_EEG_UV, check_microvolts, scale_of, typical_size
from mudrive_train.recordings.recording import Event, Recording, Stretch

ENDINGS = (".edf", ".bdf", ".gdf", ".fif", ".fif.gz", ".vhdr", ".set")
JOINS = ("boundary", "EDGE boundary")

_TRIGGER_NAME = re.compile(r"sti|trig|marker|event", re.IGNORECASE)
_log = logging.getLogger("mudrive")


def read(path: Path, sfreq: float | None, unit: str | None) -> Recording:
    if path.suffix.lower() in (".edf", ".bdf"):
        _check_records(path)
    return _converted(*_open(path), path, sfreq, unit)


def from_object(data: Any, number: int, sfreq: float | None, unit: str | None) -> Recording:
    import mne

    if not isinstance(data, mne.io.BaseRaw | mne.BaseEpochs):
        raise MudriveError(
            f"A recording must be a path, an MNE Raw or MNE Epochs, and not {type(data).__name__}."
        )
    name = Path(f"{'Epochs' if isinstance(data, mne.BaseEpochs) else 'Raw'} object {number}")
    with mne.use_log_level("ERROR"):
        data = data.copy()
        return _converted(data, data.get_data(), name, sfreq, unit)


def _converted(
    data: Any, volts: Floats, path: Path, sfreq: float | None, unit: str | None
) -> Recording:
    rate = float(data.info["sfreq"])
    if sfreq and abs(sfreq / rate - 1) > 0.005:
        raise MudriveError(f"{path} says that it runs at {rate:g} Hz. Leave out --sfreq.")
    kinds = data.get_channel_types()
    rows = [
        i for i, name in enumerate(data.ch_names) if kinds[i] == "eeg" and names.may_be_eeg(name)
    ]
    if not rows:
        raise MudriveError(f"{path} has no EEG channels, only {names.listing(data.ch_names)}.")
    info = SignalInfo(rate, tuple(names.tidy_channel(data.ch_names[row]) for row in rows))
    signal = volts if len(rows) == len(kinds) else volts[..., rows, :]
    if volts.ndim == 3:
        signal *= _scale(np.hstack(list(signal[:60])), rate, unit, path)
        return _from_epochs(str(path), info, signal, data)
    events = _annotated(data)
    for row in _trigger_rows(data, volts):
        known = {event[:2] for event in events}
        events += [event for event in _triggered(volts[row], path) if event[:2] not in known]
    signal *= _scale(signal, rate, unit, path)
    times = np.arange(signal.shape[1]) / rate
    for event in events:
        if event.code in JOINS and event.sample > 0:
            times[event.sample :] += 2 * GAP_S
    return Recording.continuous(str(path), info, signal, times, events)


def _open(path: Path) -> tuple[Any, Floats]:
    """MNE's Raw or Epochs, and its numbers."""
    import mne

    epoch_readers = {
        ".fif": mne.read_epochs,
        ".gz": mne.read_epochs,
        ".set": mne.read_epochs_eeglab,
    }
    readers = [_read_raw, epoch_readers.get(path.suffix.lower())]
    failures = []
    for reader in filter(None, readers):
        try:
            with warnings.catch_warnings(record=True) as caught, mne.use_log_level("WARNING"):
                warnings.simplefilter("always")
                logging.getLogger("mne").disabled = True  # it would repeat each warning on stdout
                data = reader(path)
                volts = data.get_data()
            if any("Invalid tag" in str(warning.message) for warning in caught):
                raise EOFError("it ends early")
            return data, volts
        except Exception as error:  # a damaged file can fail anywhere in the reader
            failures.append(" ".join(str(error).split())[:160] or type(error).__name__)
        finally:
            logging.getLogger("mne").disabled = False
    raise MudriveError(
        f"{path} is damaged, cut off, or a variant that MNE cannot parse ({failures[0]}). "
        "Copy it again, or export it as EDF or CSV from the program that wrote it."
    )


def _read_raw(path: Path) -> Any:
    import mne

    try:
        return mne.io.read_raw(path)
    except Exception as error:
        if "latin1" not in str(error):
            raise
        return mne.io.read_raw(path, encoding="latin1")


def _check_records(path: Path) -> None:
    """MNE reads what there is of a cut-off EDF or BDF, and the missing cues go unnoticed."""
    try:
        with path.open("rb") as file:
            head = file.read(256)
            claimed, count = int(head[236:244]), int(head[252:256])
            file.seek(256 + 216 * count)
            samples = sum(int(file.read(8)) for _ in range(count))
        found = (path.stat().st_size - 256 * (count + 1)) / (samples * (3 if head[0] == 255 else 2))
    except (ValueError, ZeroDivisionError, OSError):
        return  # MNE gives the cause
    if found >= claimed:
        return
    # The OpenBCI GUI often leaves its BDF files shorter than their header says.
    if head[0] != 255:
        raise MudriveError(
            f"{path} is cut off: it holds {int(found)} of its {claimed} records. Copy it again."
        )
    _log.warning("%s is cut off: using %d of its %d records.", path, found, claimed)


def _scale(volts: Floats, sfreq: float, unit: str | None, path: Path) -> float:
    if unit:
        return scale_of(unit)
    size = typical_size(volts, sfreq) or 0.0
    if size * 1e6 > 10 * LARGEST_EEG_UV:
        _log.warning(
            "%s would vary by %.2g volts, so its numbers were read as microvolts. --unit changes "
            "that.",
            path,
            size,
        )
        return 1.0
    check_microvolts(volts[:, : round(120 * sfreq)] * 1e6, sfreq, str(path))
    return 1e6


def _annotated(raw: Any) -> list[Event]:
    notes = raw.annotations
    samples = np.round((notes.onset - raw.first_time) * raw.info["sfreq"]).astype(int)
    return [
        Event(min(int(sample), raw.n_times - 1), code, float(duration))
        for sample, text, duration in zip(samples, notes.description, notes.duration, strict=True)
        if (code := names.marker_code(text))
    ]


def _trigger_rows(raw: Any, volts: Floats) -> list[int]:
    """EDF has no channel types, so a name and whole numbers also mark a trigger."""
    described = enumerate(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    return [
        row
        for row, (name, kind) in described
        if kind == "stim"
        or (_TRIGGER_NAME.match(name) and np.abs(volts[row] - volts[row].round()).max() < 0.01)
    ]


def _triggered(levels: Floats, path: Path) -> list[Event]:
    levels = np.nan_to_num(levels).round(2)
    if path.suffix.lower() == ".bdf":
        levels = levels % 2**16  # the higher bits are the amplifier's status
    onsets = np.flatnonzero((np.diff(levels, prepend=0) != 0) & (levels != 0))
    return [Event(int(at), names.marker_code(levels[at])) for at in onsets]


def _from_epochs(origin: str, info: SignalInfo, signal: Floats, epochs: Any) -> Recording:
    codes = {number: names.marker_code(name) for name, number in epochs.event_id.items()}
    cue = -round(epochs.times[0] * info.sfreq)
    times = np.arange(signal.shape[2]) / info.sfreq
    spacing = np.ceil(times[-1] + abs(epochs.times[0])) + 2
    stretches = (
        Stretch(trial, times + index * spacing, (Event(cue, codes[number]),))
        for index, (trial, number) in enumerate(zip(signal, epochs.events[:, 2], strict=True))
    )
    return Recording(origin, info, tuple(stretches), epoched=True)
