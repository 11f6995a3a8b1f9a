"""One writer at a time. The system lets go of a lock when its holder ends, however that is."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from mudrive.errors import MudriveError

# Windows lets nobody else read a locked byte, so the one that is locked lies past any file's end.
_FAR_BYTE = 1 << 40
_HELD_ELSEWHERE = (errno.EACCES, errno.EAGAIN, errno.EDEADLK)


def try_lock(file: IO[bytes]) -> bool:
    """Lock an open file until it is closed. False if another holds it, in any process.

    Others can still read it. On a system or a file system without locks, it is taken to be free.
    """
    try:
        _lock(file.fileno())
    except ImportError:
        pass
    except OSError as error:
        return error.errno not in _HELD_ELSEWHERE
    return True


def is_locked(path: Path) -> bool:
    with suppress(FileNotFoundError), path.open("rb") as file:
        return not try_lock(file)
    return False


@contextmanager
def exclusive(path: Path, refusal: str) -> Iterator[None]:
    """Hold `path`, which is made if need be, or raise a MudriveError that says `refusal`.

    The lock belongs to the file and not to its name. So to guard a file that gets replaced, lock
    another beside it, and never delete that one.
    """
    with path.open("ab") as file:
        if not try_lock(file):
            raise MudriveError(refusal)
        yield


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        position = os.lseek(descriptor, 0, os.SEEK_CUR)
        os.lseek(descriptor, _FAR_BYTE, os.SEEK_SET)
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        finally:
            os.lseek(descriptor, position, os.SEEK_SET)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
