"""Checks before a file is read, and writing so that a failure loses nothing."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from mudrive.errors import MudriveError

MOST_BYTES = 4 << 30


def check_readable(path: Path) -> None:
    if not path.is_file():
        raise MudriveError(f"There is no file {path}. Check the path.")
    if not path.stat().st_size:
        raise MudriveError(f"{path} is empty. Copy or record it again.")
    check_size(path)


def check_size(path: Path, side_files: Iterable[Path] = ()) -> None:
    """Some formats keep their samples in files beside the one that is named."""
    files = {each.resolve() for each in (path, *side_files) if each.is_file()}
    if sum(each.stat().st_size for each in files) > MOST_BYTES:
        named = f"{path}, with the files that belong to it," if len(files) > 1 else path
        raise MudriveError(f"{named} is over the limit of {MOST_BYTES >> 30} GB. Split it.")


def check_destination(path: Path, *, overwrite: bool = True) -> None:
    if path.is_dir():
        raise MudriveError(f"{path} is a folder. Give a file name.")
    if not path.parent.is_dir():
        raise MudriveError(f"The folder {path.parent} does not exist. Create it first.")
    if not overwrite and path.exists():
        raise MudriveError(f"{path} exists and will not be overwritten. Choose another name.")


@contextmanager
def atomic_path(path: Path, *, overwrite: bool = True) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` only if the block succeeds."""
    check_destination(path, overwrite=overwrite)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".mudrive-") as folder:
        scratch = Path(folder) / path.name
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        check_destination(path, overwrite=overwrite)
        scratch.replace(path)


def write_atomically(path: Path, content: bytes) -> None:
    with atomic_path(path) as scratch:
        scratch.write_bytes(content)
