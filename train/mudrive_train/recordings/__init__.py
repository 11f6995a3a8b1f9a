"""Every file format in, one Recording out."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mudrive.errors import MudriveError
from mudrive.recording.files import check_readable
from mudrive.recording.plain_csv import CsvReader
from mudrive.recording.text_table import TextTable
from mudrive.signal import names
from mudrive.signal.units import check_sfreq
from mudrive_train.recordings import mne_files, openbci, openvibe, xdf
from mudrive_train.recordings.events_table import find_events_table, with_events_table
from mudrive_train.recordings.recording import Event, Recording

MOST_CHANNELS = 512
_TEXT_ENDINGS = (".csv", ".tsv", ".txt")


@dataclass(frozen=True)
class ReadOptions:
    """What a user can say about a file that does not say it itself."""

    sfreq: float | None = None
    unit: str | None = None
    channel_names: str | None = None

    def __post_init__(self) -> None:
        check_sfreq(self.sfreq)


def read_recording(
    path: Path, options: ReadOptions | None = None, events: Path | None = None
) -> Recording:
    options = options or ReadOptions()
    check_readable(path)
    name = path.name.lower()
    if name.endswith(_TEXT_ENDINGS):
        recording = _read_text(TextTable(path), options)
    elif name.endswith((".xdf", ".xdfz", ".xdf.gz")):
        recording = xdf.read(path, options.sfreq, options.unit)
    elif name.endswith(mne_files.ENDINGS):
        recording = mne_files.read(path, options.sfreq, options.unit)
    else:
        endings = names.listing((*_TEXT_ENDINGS, ".xdf", *mne_files.ENDINGS))
        raise MudriveError(f"{path} is of no known kind. mudrive reads {endings}.")
    if len(recording.info.channels) > MOST_CHANNELS:
        raise MudriveError(f"{path} is over the limit of {MOST_CHANNELS} channels. Save fewer.")
    if options.channel_names:
        recording = _renamed(recording, options.channel_names)
    names.check_distinct(recording.info.channels, str(path))
    events = events or find_events_table(path)
    return with_events_table(recording, events) if events else recording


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
    return Recording.continuous(str(table.path), reader.info, signal, times - times[0], events)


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
