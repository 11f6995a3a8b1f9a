"""The recordings in a folder, without the files that only accompany them."""

import logging
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from mudrive.errors import MudriveError
from mudrive.recording.text_table import TextTable
from mudrive.signal.names import listing
from mudrive_train.readers import arrays, bids, mne_files, sd_card, xdf
from mudrive_train.readers.events_table import TEXT_ENDINGS, is_events_table

ENDINGS = (*TEXT_ENDINGS, *xdf.ENDINGS, *mne_files.ENDINGS, *arrays.ENDINGS, ".dat")

_log = logging.getLogger("mudrive")
_FEWEST_ROWS = 32  # guessed


def with_folders_listed(sources: Sequence[Any]) -> list[Any]:
    """Each folder is replaced by its recordings."""
    listed: list[Any] = []
    for source in sources:
        is_folder = isinstance(source, str | os.PathLike) and Path(source).is_dir()
        listed += recordings_in(Path(source)) if is_folder else [source]
    return listed


def recordings_in(folder: Path) -> list[Path]:
    """At any depth, in the order of their names, where run2 comes before run10."""
    files = sorted(_files_under(folder), key=_natural_order)
    likely = [
        each for each in files if each.name.lower().removesuffix(".gz").endswith((*ENDINGS, ".zip"))
    ]
    likely = [each for each in likely if not _is_a_part(each)]
    if in_bids := [
        each for each in likely if each.name.startswith("sub-") and bids.is_bids_recording(each)
    ]:
        likely = in_bids
    found = [each for each in likely if not _holds_no_signal(each)]
    if not found:
        held = listing((each.name for each in files), 6)
        raise MudriveError(
            f"{folder} holds no recording that mudrive reads. Its files are: {held}."
        )
    if others := [each.name for each in likely if each not in found]:
        _log.info(
            "%s: taken for notes or cues, and not for signal: %s.", folder, listing(others, 8)
        )
    if len(found) > 1:
        _log.info(
            "%s: %d recordings, in this order: %s.",
            folder,
            len(found),
            listing((each.name for each in found), 8),
        )
    return found


def _files_under(folder: Path) -> Iterator[Path]:
    """Beside a BIDS data set's people lie copies of their signal, such as `derivatives`."""
    for parent, folders, files in os.walk(folder):
        start = (
            "sub-" if bids.ROOT_FILE in files and any(n.startswith("sub-") for n in folders) else ""
        )
        folders[:] = [
            name
            for name in folders
            if name.startswith(start) and not name.startswith((".", "__MACOSX"))
        ]
        yield from (Path(parent, name) for name in files if not name.startswith("."))


def _natural_order(path: Path) -> list[Any]:
    pieces = re.split(r"([0-9]+)", path.as_posix().casefold())
    return [int(piece) if at % 2 else piece for at, piece in enumerate(pieces)]


def _is_a_part(path: Path) -> bool:
    """BrainVision's samples, the later parts of a FIF, and a packed copy of a file beside it."""
    whole = re.sub(
        r"(?i)-\d+(?=\.fif)|\.gz$", "", re.sub(r"(?i)\.dat$", ".vhdr", path.name), count=1
    )
    return whole != path.name and path.with_name(whole).is_file()


def _holds_no_signal(path: Path) -> bool:
    if path.suffix.lower() not in TEXT_ENDINGS or sd_card.is_hexadecimal(path):
        return False
    with path.open("rb") as file:
        head = file.read(1 << 20)
    if len(head) < 1 << 20 and len(head.splitlines()) < _FEWEST_ROWS:
        return True
    try:
        TextTable(path)
    except MudriveError as error:
        return "no table of numbers" in str(error)
    return is_events_table(path)
