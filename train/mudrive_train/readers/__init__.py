"""Every file format in, one Recording out."""

import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from mudrive.errors import MudriveError
from mudrive.recording.files import check_readable
from mudrive.recording.text_table import TextTable
from mudrive.signal import names
from mudrive_train.readers import (
    archives,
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
from mudrive_train.readers.bids import find_bids_table, with_channels_table
from mudrive_train.readers.bookkeeping import bookkeeping_among
from mudrive_train.readers.cue_checks import warn_of_spellings, with_cues_checked
from mudrive_train.readers.events_table import (
    TEXT_ENDINGS,
    has_column,
    tables_beside,
    with_events_table,
)
from mudrive_train.readers.folders import recordings_in, with_folders_listed
from mudrive_train.readers.marked import with_marked_spans
from mudrive_train.readers.options import ReadOptions
from mudrive_train.readers.paired_markers import with_pairs_joined
from mudrive_train.readers.recording import Recording
from mudrive_train.readers.resampling import resampled
from mudrive_train.readers.trial_files import as_one_trial

MOST_CHANNELS = 512

_log = logging.getLogger("mudrive")


def read_recordings(sources: Sequence[Any], options: ReadOptions | None = None) -> list[Recording]:
    """Read paths, and MNE's Raw and Epochs objects. A Recording passes through.

    A folder or a `.zip` gives every recording in it.
    """
    with ExitStack() as archives_open:
        opened = [each for source in sources for each in _opened(source, archives_open)]
        tables = options and options.events
        if tables and len(tables) != len(opened):
            raise MudriveError(
                f"There are {len(opened)} files and {len(tables)} --events. Give one for each, in "
                "order. If each file is one trial, give the classes that are in the files' names "
                "instead, like --trial-files left,right."
            )
        recordings = []
        for index, (source, shown) in enumerate(opened):
            table = tables[index] if tables else None
            recording = _read_one(source, options or ReadOptions(), table, index + 1)
            recordings.append(_from_archive(recording, *shown) if shown else recording)
        return recordings


def read_recording(
    source: Any, options: ReadOptions | None = None, events: Path | None = None
) -> Recording:
    """Read one source, which may be a folder or a `.zip` that holds only one recording."""
    found = read_recordings(
        [source], replace(options or ReadOptions(), events=[events] if events else None)
    )
    if len(found) > 1:
        raise MudriveError(
            f"{source} holds {len(found)} recordings, and one is needed here. Name it, after "
            "unpacking if it is in an archive."
        )
    return found[0]


def _opened(source: Any, stack: ExitStack) -> Iterator[tuple[Any, tuple[Path, Path] | None]]:
    """Each recording, and for one from a `.zip`, the scratch folder and the archive."""
    for each in with_folders_listed([source]):
        if isinstance(each, str | os.PathLike) and Path(each).suffix.lower() == ".zip":
            folder = stack.enter_context(archives.unzipped(Path(each)))
            yield from ((file, (folder, Path(each))) for file in recordings_in(folder))
        else:
            yield each, None


def _from_archive(recording: Recording, folder: Path, archive: Path) -> Recording:
    def shown(*texts: str) -> tuple[str, ...]:
        return tuple(text.replace(str(folder), str(archive)) for text in texts)

    old = recording.decisions
    decisions = replace(
        old, cue_sources=shown(*old.cue_sources), cue_candidates=shown(*old.cue_candidates)
    )
    return replace(recording, origin=shown(recording.origin)[0], decisions=decisions)


def _read_one(source: Any, options: ReadOptions, events: Path | None, number: int) -> Recording:
    """An MNE Raw or Epochs is left as it was, and named by `number`."""
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    events = events or (path and find_bids_table(path, "events"))
    column = options.marker_column
    if events and column and has_column(events, column):
        options = replace(options, marker_column=None)
    else:
        column = None
    if path:
        recording = _read_file(path, options)
        if table := find_bids_table(path, "channels"):
            recording = with_channels_table(recording, table, options.names_of_eeg())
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
        recording = with_marked_spans(with_events_table(recording, events, column))
    elif options.trial_files:
        recording = as_one_trial(recording, Path(recording.origin), options.trial_files)
    elif path and not recording.epoched and not recording.event_counts():
        recording = _with_table_beside(recording, path)
    bookkeeping = recording.bookkeeping | bookkeeping_among(recording.event_counts())
    warn_of_spellings(recording)
    recording = with_cues_checked(replace(recording, bookkeeping=bookkeeping))
    if options.paired_markers:
        recording = with_pairs_joined(recording)
    return resampled(recording, options.resample_rate() or recording.info.sfreq)


def _with_table_beside(recording: Recording, path: Path) -> Recording:
    """A table that does not fit is only named, since nobody asked for it."""
    own, tables = tables_beside(path)
    if own:
        try:
            return with_marked_spans(with_events_table(recording, own))
        except MudriveError as error:
            _log.warning("Not used for the cues: %s", error)
    candidates = (*recording.decisions.cue_candidates, *(f"the table {each}" for each in tables))
    return replace(recording, decisions=replace(recording.decisions, cue_candidates=candidates))


def _read_file(path: Path, options: ReadOptions) -> Recording:
    check_readable(path)
    name = path.name.lower()
    for endings, read in _READERS.items():
        if name.endswith(endings):
            if name.endswith((".gz", ".xdfz")):
                archives.measure_gzip(path)
            return read(path, options)
        if name.removesuffix(".gz").endswith(endings):
            with archives.gunzipped(path) as plain:
                check_readable(plain)
                return replace(read(plain, options), origin=str(path))
    raise MudriveError(
        f"{path} is of no known kind. mudrive reads {names.listing(chain(*_READERS))}, also as "
        ".gz, or in a folder or a .zip that holds no other archive. Export it as EDF or CSV from "
        "the program that wrote it, or open it with MNE and save it as FIF."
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
    TEXT_ENDINGS: _read_text,
    xdf.ENDINGS: xdf.read,
    mne_files.ENDINGS: mne_files.read,
    arrays.ENDINGS: arrays.read,
    (".dat",): bci2000.read,
}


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
