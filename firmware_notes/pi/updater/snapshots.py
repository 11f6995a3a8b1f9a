"""Sets of files that are put in place, and recorded, so that a power cut leaves each one whole."""

import json
import os
from base64 import b64decode, b64encode
from collections.abc import Iterable
from pathlib import Path

from mudrive.errors import MudriveError
from mudrive.recording.files import write_atomically

# For each path: a file's content, or a link's target, or None where there is nothing.
Snapshot = dict[Path, bytes | Path | None]


def take(paths: Iterable[Path]) -> Snapshot:
    return {
        path: path.readlink() if path.is_symlink() else path.read_bytes() if path.exists() else None
        for path in paths
    }


def differences(snapshot: Snapshot) -> Snapshot:
    present = take(snapshot)
    return {path: wanted for path, wanted in snapshot.items() if wanted != present[path]}


def put_in_place(snapshot: Snapshot) -> None:
    """In order. Each is on the disk before the next is begun."""
    for path, wanted in differences(snapshot).items():
        path.parent.mkdir(parents=True, exist_ok=True)
        if wanted is None:
            path.unlink()
        elif isinstance(wanted, bytes):
            write_atomically(path, wanted)
        else:
            link = path.with_name(f".{path.name}.new")
            link.unlink(missing_ok=True)
            link.symlink_to(wanted)
            link.replace(path)
        _sync(path.parent)


class SnapshotFile:
    def __init__(self, path: Path) -> None:
        self._path = path

    def read(self) -> Snapshot:
        """Empty if none is kept."""
        try:
            entries = json.loads(self._path.read_bytes()) if self._path.exists() else {}
            return {Path(path): _decoded(entry) for path, entry in entries.items()}
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise MudriveError(
                f"{self._path} is damaged, and with it the way back. Delete it to go on."
            ) from error

    def write(self, snapshot: Snapshot) -> None:
        entries = {str(path): _encoded(held) for path, held in snapshot.items()}
        put_in_place({self._path: json.dumps(entries).encode() if entries else None})


def _encoded(held: bytes | Path | None) -> dict[str, str] | None:
    if isinstance(held, bytes):
        return {"content": b64encode(held).decode()}
    return {"link": str(held)} if held else None


def _decoded(entry: dict[str, str] | None) -> bytes | Path | None:
    if entry is None:
        return None
    return Path(entry["link"]) if "link" in entry else b64decode(entry["content"])


def _sync(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
