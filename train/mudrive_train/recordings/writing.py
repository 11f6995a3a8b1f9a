"""Saves a Recording as CSV, FIF or BDF."""

import logging
import math
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from mudrive.errors import MudriveError
from mudrive.recording.files import atomic_path
from mudrive.recording.plain_csv import header_text, rows_text
from mudrive.signal.arrays import hop_size
from mudrive.signal.info import Marker
from mudrive_train.recordings.mne_files import JOINS
from mudrive_train.recordings.recording import Recording, Stretch

_log = logging.getLogger("mudrive")
_ROWS_AT_ONCE = 4096


def write_recording(recording: Recording, path: Path) -> None:
    writer = {".csv": _write_csv, ".fif": _write_fif, ".bdf": _write_bdf}.get(path.suffix.lower())
    if writer is None:
        raise MudriveError(f"Cannot write {path}. End the name with .csv, .fif or .bdf.")
    stretches = tuple(_reaching_cues(s, recording.info.sfreq) for s in recording.stretches)
    with atomic_path(path, overwrite=False) as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        writer(replace(recording, stretches=stretches), scratch)


def _reaching_cues(stretch: Stretch, sfreq: float) -> Stretch:
    """Pad with NaN, in whole hops, so that a cue outside the signal keeps its distance."""
    hop, samples = max(hop_size(sfreq), 1), [event.sample for event in stretch.events]
    before = math.ceil(-min([0, *samples]) / hop) * hop
    after = max([0, *(sample + 1 - len(stretch.times) for sample in samples)])
    signal = stretch.signal
    if before or after:
        signal = np.pad(signal, [(0, 0), (before, after)], constant_values=np.nan)
    # Even times, since a replay takes an uneven step for lost packets.
    times = stretch.times[0] + (np.arange(signal.shape[1]) - before) / sfreq
    return Stretch(
        signal, times, tuple(e._replace(sample=e.sample + before) for e in stretch.events)
    )


def _write_csv(recording: Recording, path: Path) -> None:
    earliest = 0.0
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(header_text(recording.info))
        for stretch in recording.stretches:
            times = stretch.times + max(0.0, earliest - stretch.times[0])
            earliest = times[-1] + 1
            for start in range(0, len(times), _ROWS_AT_ONCE):
                rows = slice(start, start + _ROWS_AT_ONCE)
                markers = [Marker(event.sample - start, event.code) for event in stretch.events]
                file.write(rows_text(times[rows], stretch.signal[:, rows], markers))


def _notes(recording: Recording) -> list[tuple[float, float, str]]:
    """(onset, duration, text) of each event, and of each join between stretches."""
    notes, start, sfreq = [], 0, recording.info.sfreq
    for stretch in recording.stretches:
        if start and not any(event.code in JOINS for event in stretch.events):
            notes.append((start / sfreq, 0.0, JOINS[1]))
        notes += [((start + e.sample) / sfreq, e.duration, e.code) for e in stretch.events]
        start += len(stretch.times)
    return notes


def _write_fif(recording: Recording, path: Path) -> None:
    import mne

    info = mne.create_info(list(recording.info.channels), recording.info.sfreq, "eeg")
    volts = np.hstack([stretch.signal for stretch in recording.stretches]) * 1e-6
    raw = mne.io.RawArray(volts, info, verbose="error")
    if notes := _notes(recording):
        raw.set_annotations(mne.Annotations(*zip(*notes, strict=True)), verbose="error")
    if volts.nbytes > 2e9:
        raise MudriveError("A FIF file holds 2 GB at most. Convert to .bdf instead.")
    raw.save(path, fmt="double", verbose="error")


def _write_bdf(recording: Recording, path: Path) -> None:
    import edfio

    sfreq, signal = recording.info.sfreq, np.hstack([s.signal for s in recording.stretches])
    if sfreq % 1 or any(len(name) > 16 or not name.isascii() for name in recording.info.channels):
        raise MudriveError(
            "BDF needs a whole number of samples a second, and channel names of at most 16 ASCII "
            "characters. Convert to .fif or .csv instead."
        )
    if padding := -signal.shape[1] % int(sfreq):
        _log.warning("BDF holds whole seconds: the last sample is repeated %d times.", padding)
    # BDF has no NaN. A flat stretch means the same to the decoder.
    signal = np.nan_to_num(np.pad(signal, [(0, 0), (0, padding)], mode="edge"), posinf=0, neginf=0)
    signals = [
        edfio.BdfSignal(row, sfreq, label=name, physical_dimension="uV")
        for name, row in zip(recording.info.channels, signal, strict=True)
    ]
    notes = [edfio.EdfAnnotation(*note) for note in _notes(recording)]
    edfio.Bdf(signals, annotations=notes).write(path)
