"""A task list: JSON that gives each task's labels, channels, timing and train/test folds."""

import json
import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain
from pathlib import Path

from mudrive.errors import MudriveError
from mudrive.signal.names import listing
from mudrive_train.dataset.fingerprint import check_no_repeats, fingerprint, runs_seen_before
from mudrive_train.dataset.joining import training_session
from mudrive_train.dataset.labels import Labels, given_labels
from mudrive_train.dataset.session import Session
from mudrive_train.readers import read_recording
from mudrive_train.readers.recording import Recording

_log = logging.getLogger("mudrive")


@dataclass(frozen=True)
class Task:
    set: str
    name: str
    labels: str | None
    channels: str | None
    window: tuple[float, float] | None
    duration: float | None
    folds: list[tuple[list[Path], list[Path]]]
    idle: list[Path]

    def sessions(self) -> Iterator[tuple[Session, Session]]:
        """Each fold's training and test sessions, on the same channels."""
        read = cache(read_recording)
        for train, test in self.folds:
            fitted = training_session(list(map(read, train)), self._labels(train), self.channels)
            check_no_repeats(fitted)
            yield fitted, self._scored(fitted, list(map(read, test)), self._labels(test))

    def idle_session(self, fitted: Session) -> Session | None:
        """The task's idle files, which are for scoring alone."""
        idle = list(map(read_recording, self.idle))
        return self._scored(fitted, [], [], idle) if idle else None

    def _labels(self, paths: list[Path]) -> list[Labels]:
        return given_labels([self.labels] if self.labels else [], paths)

    def _scored(
        self,
        fitted: Session,
        recordings: Sequence[Recording],
        labels: Sequence[Labels],
        idle: Sequence[Recording] = (),
    ) -> Session:
        channels, sfreq = ",".join(fitted.stream.channels), fitted.stream.sfreq
        scored = training_session(recordings, labels, channels, True, idle, sfreq)
        if seen := runs_seen_before(scored, fingerprint(fitted)):
            _log.warning(
                "The task %s is trained on signal in %s, so its scores are flattered. Test on "
                "other recordings.",
                self.name,
                listing(seen),
            )
        return scored


def read_tasks(path: Path) -> list[Task]:
    """Files are named relative to the list."""
    try:
        tasks = [_task(entry, path.parent) for entry in json.loads(path.read_bytes())]
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        raise MudriveError(
            f"{path} is no task list ({type(error).__name__}: {error}). It needs a JSON list of "
            "objects with set, name, labels and folds of train and test files."
        ) from error
    for task in tasks:
        for file in chain(task.idle, *chain(*task.folds)):
            if not file.is_file():
                raise MudriveError(f"{path} names {file}, which does not exist. Check the path.")
    return tasks


def _task(entry: dict, folder: Path) -> Task:
    folds = [
        ([folder / name for name in fold["train"]], [folder / name for name in fold["test"]])
        for fold in entry["folds"]
    ]
    if not folds or not all(train and test for train, test in folds):
        raise ValueError("a task or fold without files")
    start, end = map(float, entry.get("window") or (0, 0))
    labels, channels, duration = (entry.get(key) for key in ("labels", "channels", "duration"))
    return Task(
        set=str(entry["set"]),
        name=str(entry["name"]),
        labels=labels and labels.strip(),
        channels=channels and channels.strip(),
        window=(start, end) if end else None,
        duration=duration and float(duration),
        folds=folds,
        idle=[folder / name for name in entry.get("idle") or []],
    )
