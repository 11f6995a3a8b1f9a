"""Changes a model and the files beside it: one command at a time, and all of them or none."""

import logging
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from mudrive.errors import MudriveError
from mudrive.recording.files import atomic_path
from mudrive.recording.locks import try_lock

_LOCK_RETRY_S = 0.2  # guessed

_log = logging.getLogger("mudrive")


@contextmanager
def sole_writer(model: Path) -> Iterator[None]:
    """Wait for any other command that is changing the model or its history, and keep others out."""
    with _explaining_failure(model):
        lock = model.with_name(f".{model.stem}.lock").open("ab")
    with lock:
        if not try_lock(lock):
            _log.info("Waiting for another mudrive, which is changing %s.", model)
            while not try_lock(lock):
                time.sleep(_LOCK_RETRY_S)
        yield


def write_together(model: Path, files: Mapping[Path, bytes]) -> None:
    """Each file takes its name in turn, but only once there has been room for them all."""
    with _explaining_failure(model), ExitStack() as stack:
        for path, content in reversed(list(files.items())):
            stack.enter_context(atomic_path(path)).write_bytes(content)


@contextmanager
def _explaining_failure(model: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise MudriveError(
            f"Cannot write in {model.absolute().parent}: {error.strerror or error}. {model.name} "
            "was not changed. Put that right, and give the command again."
        ) from error
