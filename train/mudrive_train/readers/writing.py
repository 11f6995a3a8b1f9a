"""Saves a Recording as CSV, FIF or BDF."""

import logging
import math
import warnings
from dataclasses import replace
from datetime import UTC, datetime, time
from pathlib import Path

import numpy as np

from mudrive.errors import MudriveError
from mudrive.recording.csv_format import header_text, rows_text
from mudrive.recording.files import atomic_path
from mudrive.signal.arrays import Floats, hop_size
from mudrive.signal.info import Marker
from mudrive.signal.names import listing
from mudrive_train.readers.bookkeeping import END_OF_BAD, JOINS, is_break, marks_bad_signal
from mudrive_train.readers.recording import EXACT, Precision, Recording, Stretch, TimedEvent

_log = logging.getLogger("mudrive")
_ROWS_AT_ONCE = 4096


def write_recording(recording: Recording, path: Path) -> None:
    writer = {".csv": _write_csv, ".fif": _write_fif, ".bdf": _write_bdf}.get(path.suffix.lower())
    if writer is None:
        raise MudriveError(f"Cannot write {path}. End the name with .csv, .fif or .bdf.")
    if spare := sorted(
        {e.code for each in recording.stretches for e in each.spare_events} - {"0", "-1"}
    ):
        _log.info("These second codes for the same cues are not written: %s.", listing(spare))
    recording = _with_spans_as_events(recording, with_ends=writer is _write_csv)
    stretches = tuple(_reaching_cues(s, recording.info.sfreq) for s in recording.stretches)
    with atomic_path(path, overwrite=False) as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        writer(replace(recording, stretches=stretches), scratch)


def _with_spans_as_events(recording: Recording, with_ends: bool) -> Recording:
    """Keep what was marked as bad, in the terms that the new file has for it."""
    if not recording.marked_spans:
        return recording
    events = recording.timed_events()
    named = {event.onset: event.code for event in events if marks_bad_signal(event.code)}
    events = [e for e in events if not marks_bad_signal(e.code) and e.code != END_OF_BAD]
    last = recording.stretches[-1].times[-1]
    spans: list[tuple[float, float]] = []
    for start, stop in sorted(recording.marked_spans):
        # An end marker closes the span before it, so spans must not overlap.
        if with_ends and spans and start <= spans[-1][1]:
            start, stop = spans[-1][0], max(stop, spans.pop()[1])
        spans.append((start, stop))
    for start, stop in spans:
        events.append(TimedEvent(start, named.get(start, "BAD_rejected"), stop - start))
        events += [TimedEvent(min(stop, last), END_OF_BAD)] * (with_ends and stop > start)
    return recording.with_timed_events(events)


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
        file.write(header_text(recording.info, recording.day, recording.marked_channels))
        for stretch in recording.stretches:
            times = stretch.times + max(0.0, earliest - stretch.times[0])
            earliest = times[-1] + 1
            markers: dict[int, list[Marker]] = {}
            for sample, code, _ in stretch.events:
                part, row = divmod(sample, _ROWS_AT_ONCE)
                markers.setdefault(part, []).append(Marker(row, code))
            for part, start in enumerate(range(0, len(times), _ROWS_AT_ONCE)):
                rows = slice(start, start + _ROWS_AT_ONCE)
                samples = _with_fewest_digits(stretch.signal[:, rows], recording.precision)
                file.write(rows_text(times[rows], samples, markers.get(part, [])))


def _with_fewest_digits(samples: Floats, precision: Precision) -> Floats:
    """Each sample rounded as far as its source allows, so that -9.7 is not -9.700000000000001."""
    if precision == EXACT:
        return samples
    allowed = np.abs(samples) * precision.relative + precision.absolute
    shortest = samples
    for decimals in range(16, -1, -1):
        rounded = samples.round(decimals)
        shortest = np.where(np.abs(rounded - samples) <= allowed, rounded, shortest)
    return shortest + 0.0  # which turns -0.0 into 0.0


def _notes(recording: Recording) -> list[tuple[float, float, str]]:
    """(onset, duration, text) of each event, and of each join between stretches."""
    notes, start, sfreq = [], 0, recording.info.sfreq
    for stretch in recording.stretches:
        if start and not any(is_break(code) and not at for at, code, _ in stretch.events):
            notes.append((start / sfreq, 0.0, JOINS[1]))
        notes += [((start + e.sample) / sfreq, e.duration, e.code) for e in stretch.events]
        start += len(stretch.times)
    return notes


def _write_fif(recording: Recording, path: Path) -> None:
    import mne

    info = mne.create_info(list(recording.info.channels), recording.info.sfreq, "eeg")
    info["bads"] = list(recording.marked_channels)
    if recording.day:
        info.set_meas_date(datetime.combine(recording.day, time(), UTC))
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
    if recording.marked_channels:
        _log.warning("BDF cannot mark %s as bad.", listing(recording.marked_channels))
    day = recording.day if recording.day and recording.day.year < 2085 else None
    edfio.Bdf(signals, annotations=notes, recording=edfio.Recording(startdate=day)).write(path)
