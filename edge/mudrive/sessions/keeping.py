"""Joins a running loop to what is kept of it: the log, the recording and its markers."""

import logging
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from hashlib import sha256
from pathlib import Path

from mudrive.loop import Observers
from mudrive.model.decoder import Decoder
from mudrive.model.verdict import PLACES
from mudrive.policies.exercise.session import Exercise
from mudrive.policies.policy import Policy
from mudrive.sessions.exercise_markers import ExerciseMarkers
from mudrive.sessions.practice_markers import PracticeMarkers
from mudrive.sessions.recorder import Recorder, origin_of
from mudrive.sessions.rolling_log import RollingLog
from mudrive.sessions.trials import TrialKeeper
from mudrive.signal.info import Provenance, SignalInfo
from mudrive.sources.source import Chunk, Source

Write = Callable[[Chunk], None]

_log = logging.getLogger("mudrive")


def keep_log(
    files: ExitStack,
    observers: Observers,
    folder: Path,
    most_mb: float,
    info: SignalInfo,
    wait: bool,
) -> None:
    """If the disk is full or too slow, the log ends with a warning and the loop goes on."""
    log = RollingLog(folder, info, most_mb)
    recorder = Recorder(folder, log.write, log.close, wait=wait)
    recorder.on_failure = lambda cause: _log.warning("The log in %s has ended: %s.", folder, cause)
    files.callback(recorder.close)
    observers.on_status.append(recorder.add)
    observers.on_chunk.append(recorder.add)


@dataclass(frozen=True)
class Sitting:
    """An exercise or a practice. `rows` are the model's channels in the source."""

    source: Source
    decoder: Decoder
    rows: Sequence[int]
    policy: Policy
    has_device: bool

    def record(self, files: ExitStack, path: Path, wait: bool, end: Callable[[str], None]) -> Write:
        """It keeps the model's channels under their names, so that it trains with its own."""
        card, model = self.decoder.card, Path(self.decoder.origin)
        made = Provenance(
            "exercise" if isinstance(self.policy, Exercise) else "practice",
            origin_of(self.source),
            model.name if model.is_file() else None,
            sha256(model.read_bytes()).hexdigest() if model.is_file() else None,
            self.has_device,
        )
        info = replace(self.source.info, task_s=card.task_s, provenance=made)
        rows = dict(zip(card.channels, self.rows, strict=True))
        recorder = Recorder.of_channels(path, info, rows, wait)
        recorder.on_failure = lambda cause: end("the recording failed")
        files.callback(recorder.check)
        files.callback(recorder.close)
        return recorder.add

    def mark(
        self, files: ExitStack, observers: Observers, write: Write | None, starts_armed: bool
    ) -> ExerciseMarkers | PracticeMarkers:
        """An exercise's trials are judged alike whether or not they are saved."""
        write = write or (lambda _: None)
        markers: ExerciseMarkers | PracticeMarkers
        if isinstance(self.policy, Exercise):
            keeper = TrialKeeper(self.source.info, self.rows)
            markers = ExerciseMarkers(write, keeper, self.policy, starts_armed, self.has_device)
        else:
            markers = PracticeMarkers(write, self.policy.use != PLACES)
        files.enter_context(closing(markers))
        observers.on_status.append(markers.on_status)
        observers.on_chunk.append(markers.on_chunk)
        return markers
