"""Where the demo keeps its files. It replaces only what an earlier demo wrote, byte for byte."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from hashlib import sha256
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self

from mudrive.errors import MudriveError
from mudrive.recording.files import write_atomically

FOLDER = "mudrive-demo"
_CHECKSUMS = ".demo-checksums"


class DemoFolder:
    """`names` are the files that are to be written in it."""

    def __init__(self, path: Path, names: Sequence[str]) -> None:
        self.path, self._names = path, names

    @classmethod
    def at(cls, path: Path, names: Sequence[str]) -> Self:
        folder = cls(path, names)
        folder._check_is_free()
        return folder

    @classmethod
    def first_free(cls, names: Sequence[str]) -> Self:
        paths = (Path(FOLDER if number == 1 else f"{FOLDER}-{number}") for number in count(1))
        return next(folder for path in paths if not (folder := cls(path, names))._in_the_way())

    @contextmanager
    def filling(self) -> Iterator[Path]:
        """Yield a scratch folder, whose files take their places only if the block succeeds."""
        self.path.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=self.path, prefix=".mudrive-") as scratch:
            yield Path(scratch)
            self._check_is_free()
            files = [Path(scratch) / name for name in self._names]
            # The old checksums stay, in case this is cut short with old files still in place.
            checksums = sorted(self._checksums() | set(map(_checksum, files)))
            write_atomically(self.path / _CHECKSUMS, "\n".join(checksums).encode())
            for file in files:
                file.replace(self.path / file.name)

    def _check_is_free(self) -> None:
        if path := self._in_the_way():
            raise MudriveError(
                f"{path} is not the demo's own, and will not be overwritten. Give --keep another "
                "folder."
            )

    def _in_the_way(self) -> Path | None:
        if self.path.exists() and not self.path.is_dir():
            return self.path
        own = self._checksums()
        for path in (self.path / name for name in self._names):
            if path.exists() and not (path.is_file() and _checksum(path) in own):
                return path
        return None

    def _checksums(self) -> set[str]:
        path = self.path / _CHECKSUMS
        return set(path.read_text("ascii", "replace").split()) if path.is_file() else set()


def _checksum(path: Path) -> str:
    return sha256(path.read_bytes()).hexdigest()
