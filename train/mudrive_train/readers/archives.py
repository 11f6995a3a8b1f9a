"""Unpacks `.zip` and `.gz` files into a scratch folder, within the limit on a recording's size."""

import gzip
import logging
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from mudrive.errors import MudriveError
from mudrive.recording import files

_log = logging.getLogger("mudrive")
_BLOCK_BYTES = 1 << 20


@contextmanager
def unzipped(path: Path) -> Iterator[Path]:
    """A folder with the archive's files. Messages name them as if the archive were that folder."""
    files.check_readable(path)
    with tempfile.TemporaryDirectory(prefix="mudrive-") as folder:
        with _naming_the_cause(path), zipfile.ZipFile(path) as archive:
            # zipfile gives no more of a member than its stated size, and keeps it in the folder.
            _check_unpacked(path, sum(member.file_size for member in archive.infolist()))
            archive.extractall(folder)
        with _shown_as(folder, str(path)):
            yield Path(folder)


@contextmanager
def gunzipped(path: Path) -> Iterator[Path]:
    """The file, unpacked. Messages name the packed one."""
    with tempfile.TemporaryDirectory(prefix="mudrive-") as folder:
        plain = Path(folder, path.stem)
        with plain.open("wb") as target:
            measure_gzip(path, target)
        with _shown_as(str(plain), str(path)):
            yield plain


def measure_gzip(path: Path, target: IO[bytes] | None = None) -> None:
    """Refuse one that unpacks to too much. The size that it states cannot be trusted."""
    with _naming_the_cause(path), gzip.open(path) as packed:
        while block := packed.read(_BLOCK_BYTES):
            _check_unpacked(path, packed.tell())
            if target:
                target.write(block)


def _check_unpacked(path: Path, size: int) -> None:
    if size > files.MOST_BYTES:
        raise MudriveError(
            f"{path} unpacks to over the limit of {files.MOST_BYTES >> 30} GB. Split it."
        )


@contextmanager
def _naming_the_cause(path: Path) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError) as error:
        raise MudriveError(
            f"{path} cannot be unpacked ({str(error)[:120]}). If it was cut off, copy it again. "
            "If it has a password, unpack it yourself."
        ) from error


@contextmanager
def _shown_as(scratch: str, shown: str) -> Iterator[None]:
    def rename(record: logging.LogRecord) -> bool:
        record.msg, record.args = record.getMessage().replace(scratch, shown), None
        return True

    # The innermost archive's name must be put back first.
    _log.filters.insert(0, rename)
    try:
        yield
    except MudriveError as error:
        raise MudriveError(str(error).replace(scratch, shown)) from error
    finally:
        _log.removeFilter(rename)
