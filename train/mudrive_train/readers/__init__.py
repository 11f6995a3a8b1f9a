"""Every file format in, one Recording out."""

import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from mudrive.errors import MudriveError
from mudrive.recording.files import check_readable
from mudrive.recording.text_table import TextTable
from mudrive.signal import names
from mudrive_train.readers import (
    arrays,
    bci2000,
    csv_files,
    mne_files,
    mne_objects,
    openbci,
    openvibe,
    sd_card,
    xdf,
)
from mudrive_train.readers.bookkeeping import bookkeeping_among
from mudrive_train.readers.cue_checks import warn_of_spellings, with_cues_checked
from mudrive_train.readers.events_table import (
    channels_marked_in,
    find_bids_table,
    with_events_table,
)
from mudrive_train.readers.marked import with_marked_spans
from mudrive_train.readers.options import ReadOptions
from mudrive_train.readers.recording import Recording
from mudrive_train.readers.resampling import resampled
from mudrive_train.readers.trial_files import as_one_trial

MOST_CHANNELS = 512


def read_recordings(sources: Sequence[Any], options: ReadOptions | None = None) -> list[Recording]:
    """Read paths, and MNE's Raw and Epochs objects. A Recording passes through."""
    tables = options and options.events
    if tables and len(tables) != len(sources):
        raise MudriveError(
            f"There are {len(sources)} files and {len(tables)} --events. Give one for each, in "
            "order. If each file is one trial, give the classes that are in the files' names "
            "instead, like --trial-files left,right."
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
        recording = _with_side_tables(_read_file(Path(source), options), Path(source))
        events = events or find_bids_table(Path(source), "events")
    elif isinstance(source, Recording):
        recording = source
    else:
        recording = mne_objects.from_object(source, number, options)
    if len(recording.info.channels) > MOST_CHANNELS:
        raise MudriveError(f"{source} is over the limit of {MOST_CHANNELS} channels. Save fewer.")
    if options.channel_names:
        recording = _renamed(recording, options.channel_names)
    names.check_distinct(recording.info.channels, recording.origin)
    # What the file marks as bad stays bad when its cues come from elsewhere.
    recording = with_marked_spans(recording)
    if events:
        recording = with_marked_spans(with_events_table(recording, events))
    elif options.trial_files:
        recording = as_one_trial(recording, Path(recording.origin), options.trial_files)
    bookkeeping = recording.bookkeeping | bookkeeping_among(recording.event_counts())
    warn_of_spellings(recording)
    recording = with_cues_checked(replace(recording, bookkeeping=bookkeeping))
    return resampled(recording, options.resample_rate() or recording.info.sfreq)


def _read_file(path: Path, options: ReadOptions) -> Recording:
    check_readable(path)
    for endings, read in _READERS.items():
        if path.name.lower().endswith(endings):
            return read(path, options)
    raise MudriveError(
        f"{path} is of no known kind. mudrive reads {names.listing(chain(*_READERS))}. Export it "
        "as EDF or CSV from the program that wrote it, or open it with MNE and save it as FIF."
    )


def _read_text(path: Path, options: ReadOptions) -> Recording:
    if sd_card.is_hexadecimal(path):
        return sd_card.read_hexadecimal(path, options)
    table = TextTable(path)
    if sd_card.is_converted(table):
        return sd_card.read_converted(table, options)
    kind = next((kind for kind in (openbci, openvibe) if kind.recognises(table)), csv_files)
    return kind.read(table, options)


_READERS = {
    (".csv", ".tsv", ".txt"): _read_text,
    xdf.ENDINGS: xdf.read,
    mne_files.ENDINGS: mne_files.read,
    arrays.ENDINGS: arrays.read,
    (".dat",): bci2000.read,
}


def _with_side_tables(recording: Recording, path: Path) -> Recording:
    table = find_bids_table(path, "channels")
    if not table:
        return recording
    keys = channels_marked_in(table) | set(map(names.channel_key, recording.marked_channels))
    marked = (name for name in recording.info.channels if names.channel_key(name) in keys)
    return replace(recording, marked_channels=tuple(marked))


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
    new = (*given, *old[len(given) :])
    marked = tuple(new[old.index(name)] for name in recording.marked_channels if name in old)
    return replace(recording, info=replace(recording.info, channels=new), marked_channels=marked)
