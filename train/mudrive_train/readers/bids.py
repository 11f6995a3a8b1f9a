"""The tables that BIDS keeps with a recording, beside it or in a folder above it."""

import csv
import logging
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from mudrive.errors import MudriveError
from mudrive.recording.text_encoding import detect_encoding
from mudrive.signal.names import channel_key, listing
from mudrive_train.readers.recording import Recording

_log = logging.getLogger("mudrive")
ROOT_FILE = "dataset_description.json"
_RECORDING = re.compile(r"(.+)_eeg\.\w+(\.gz)?")
_INNER_FOLDER = re.compile(r"eeg|(sub|ses)-\w+")


def is_bids_recording(path: Path) -> bool:
    return bool(_RECORDING.fullmatch(path.name))


def people_among(origins: Iterable[str]) -> list[str]:
    named = (re.match(r"sub-[^\W_]+", Path(origin).name) for origin in origins)
    return sorted({found[0] for found in named if found})


def find_bids_table(recording: Path, kind: str) -> Path | None:
    """The table of `events` or of `channels`.

    One applies if the recording's name has every part of its own, such as `task-mi`. The nearest
    wins, and then the one with most parts.
    """
    named = _RECORDING.fullmatch(recording.name)
    if not named:
        return None
    if (beside := recording.with_name(f"{named[1]}_{kind}.tsv")).is_file():
        return beside
    parts = {*named[1].split("_"), kind}
    for folder in recording.absolute().parents if named[1].startswith("sub-") else ():
        tables = (
            each for each in folder.glob(f"*{kind}.tsv") if set(each.stem.split("_")) <= parts
        )
        if table := max(tables, key=lambda each: (each.name.count("_"), each.name), default=None):
            return table
        if not _INNER_FOLDER.fullmatch(folder.name):
            break
    return None


def with_channels_table(recording: Recording, path: Path, also_eeg: list[str]) -> Recording:
    """Leave out the channels whose type is not EEG, and mark those whose status is `bad`."""
    with path.open(encoding=detect_encoding(path), newline="") as file:
        rows = csv.DictReader(file, delimiter="\t", restval="")
        described = {channel_key(row.get("name", "")): row for row in rows}
    info, forced = recording.info, set(map(channel_key, also_eeg))
    kept, marked, others = [], [], []
    for at, name in enumerate(info.channels):
        row = described.get(channel_key(name), {})
        kind = row.get("type", "").strip().upper()
        if kind in ("EEG", "", "N/A") or channel_key(name) in forced:
            kept.append(at)
            marked += [name] * (row.get("status") == "bad" or name in recording.marked_channels)
        else:
            others.append((name, f"of type {kind} in {path.name}"))
    if not kept:
        raise MudriveError(f"{path} gives no channel the type EEG. Name them with --also-eeg.")
    recording = replace(recording, marked_channels=tuple(marked))
    if not others:
        return recording
    _log.warning(
        "%s: not EEG, so left out: %s.", recording.origin, listing((name for name, _ in others), 12)
    )
    return replace(
        recording,
        info=replace(
            info,
            channels=tuple(info.channels[at] for at in kept),
            inputs=info.inputs and tuple(info.inputs[at] for at in kept),
        ),
        stretches=tuple(replace(each, signal=each.signal[kept]) for each in recording.stretches),
        decisions=replace(recording.decisions, left_out=(*recording.decisions.left_out, *others)),
    )
