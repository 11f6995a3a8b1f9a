"""Every file format in, one Recording out."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mudrive.errors import MudriveError
from mudrive.recording.files import check_readable
from mudrive.recording.plain_csv import CsvReader
from mudrive.recording.text_table import TextTable
from mudrive.signal import names
from mudrive_train.recordings import mne_files, openbci, openvibe, xdf
from mudrive_train.recordings.events_table import find_events_table, with_events_table
from mudrive_train.recordings.options import ReadOptions
from mudrive_train.recordings.recording import Event, Recording
from mudrive_train.recordings.resampling import resampled

MOST_CHANNELS = 512
_TEXT_ENDINGS = (".csv", ".tsv", ".txt")


def read_recordings(sources: Sequence[Any], options: ReadOptions | None = None) -> list[Recording]:
    """Read paths, and MNE's Raw and Epochs objects. A Recording passes through."""
    tables = options and options.events
    if tables and len(tables) != len(sources):
        raise MudriveError(
            f"There are {len(sources)} files and {len(tables)} --events. Give one for each, in "
            "order."
        )
    return [
        read_recording(source, options, tables[index] if tables else None, index + 1)
        for index, source in enumerate(sources)
    ]


def read_recording(
    source: Any, options: ReadOptions | None = None, events: Path | None = None, number: int = 1
) -> Recording:
    """Read a path, or an MNE Raw or Epochs, which is left as it was and named by `number`."""
    options = options or ReadOptions()
    if isinstance(source, str | os.PathLike):
        recording = _read_file(Path(source), options)
        events = events or find_events_table(Path(source))
    elif isinstance(source, Recording):
        recording = source
    else:
        recording = mne_files.from_object(source, number, options.sfreq, options.unit)
    if len(recording.info.channels) > MOST_CHANNELS:
        raise MudriveError(f"{source} is over the limit of {MOST_CHANNELS} channels. Save fewer.")
    if options.channel_names:
        recording = _renamed(recording, options.channel_names)
    names.check_distinct(recording.info.channels, recording.origin)
    recording = with_events_table(recording, events) if events else recording
    return resampled(recording, options.resample_rate() or recording.info.sfreq)


def _read_file(path: Path, options: ReadOptions) -> Recording:
    check_readable(path)
    name = path.name.lower()
    if name.endswith(_TEXT_ENDINGS):
        return _read_text(TextTable(path), options)
    if name.endswith((".xdf", ".xdfz", ".xdf.gz")):
        return xdf.read(path, options.sfreq, options.unit)
    if name.endswith(mne_files.ENDINGS):
        return mne_files.read(path, options.sfreq, options.unit)
    endings = names.listing((*_TEXT_ENDINGS, ".xdf", *mne_files.ENDINGS))
    raise MudriveError(f"{path} is of no known kind. mudrive reads {endings}.")


def _read_text(table: TextTable, options: ReadOptions) -> Recording:
    for kind in (openbci, openvibe):
        if kind.recognises(table):
            return kind.read(table, options.sfreq, options.unit)
    reader = CsvReader(table, options.sfreq, options.unit)
    pieces, events, count = list(reader.pieces()), [], 0
    for piece in pieces:
        events += [Event(count + sample, code) for sample, code in piece.markers]
        count += len(piece.times)
    signal = np.hstack([piece.samples for piece in pieces])
    times = np.concatenate([piece.times for piece in pieces])
    recording = Recording.continuous(table.origin, reader.info, signal, times - times[0], events)
    return replace(recording, day=reader.day)


def _renamed(recording: Recording, text: str) -> Recording:
    """Name the first channels; any that are left keep their numbers."""
    given = [names.tidy_channel(name) for name in text.split(",")]
    old = recording.info.channels
    if len(given) > len(old) or not all(given):
        raise MudriveError(
            f"--channel-names has {len(given)} entries, and {recording.origin} has {len(old)} "
            "channels. Give one name for each, split by commas."
        )
    if set(map(names.channel_key, given)) <= set(map(names.channel_key, old)):
        return recording
    return replace(recording, info=replace(recording.info, channels=(*given, *old[len(given) :])))
