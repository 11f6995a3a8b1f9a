"""Runs a calibration: takes signal, steps through the cues by sample, and writes as it goes."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mudrive.errors import MudriveError
from mudrive.recording.plain_csv import is_reserved_column
from mudrive.recording.recorder import Recorder
from mudrive.signal.arrays import Floats
from mudrive.signal.info import GAP_S, Marker
from mudrive.signal.names import check_distinct, tidy_channel
from mudrive.sources.simulated import SimulatedSource
from mudrive.sources.source import Chunk, Source
from mudrive_train.calibration.schedule import Phase, Plan

SETUP, RUNNING, PAUSED, DONE = "setup", "running", "paused", "done"


class Calibrator:
    """Nothing is written during set-up and breaks, so that moving about is not learnt as rest."""

    def __init__(self, source: Source, path: Path, plan: Plan, durable: bool = True) -> None:
        self.stage = SETUP
        self.trials_begun = 0
        self.plan = plan
        self._source, self._path, self._durable = source, path, durable
        self._phases = deque(plan.phases(source.info.sfreq))
        self.minutes = sum(phase.samples for phase in self._phases) / source.info.sfreq / 60
        self._phase, self._left = Phase(None, 0), 0
        self._pause_wanted = False
        self._rows: list[int] = []
        self._recorder: Recorder | None = None
        self._missing_s = 0.0

    @property
    def task(self) -> str | None:
        return self._phase.task if self.stage == RUNNING else None

    def start(self, names: Sequence[str]) -> None:
        """`names` has an entry for each input; an empty one is left out of the file."""
        info = self._source.info
        rows = [row for row, name in enumerate(names) if name.strip()]
        channels = tuple(tidy_channel(names[row]) for row in rows)
        if len(names) != len(info.channels) or len(rows) < 2:
            raise MudriveError(f"Name at least two of the {len(info.channels)} electrodes.")
        check_distinct(channels, "The list")
        if reserved := [name for name in channels if is_reserved_column(name)]:
            raise MudriveError(f"{reserved[0]!r} names another column of the file. Try C3 or Cz.")
        inputs = tuple(row + 1 for row in rows)
        described = replace(info, channels=channels, inputs=inputs, task_s=self.plan.task_s)
        self._recorder = Recorder(self._path, described, self._durable)
        self._rows, self.stage = rows, RUNNING

    def pause(self, at_once: bool = False) -> None:
        """A task under way is finished first, so that its cue has its signal."""
        self._pause_wanted = self.stage == RUNNING
        if self.stage == RUNNING and (at_once or not self._phase.task):
            self._enter_break()

    def resume(self) -> None:
        if self.stage == PAUSED:
            self.stage, self._missing_s = RUNNING, self._missing_s + 2 * GAP_S
            if self._phases and self._phases[0].task:
                self._phases.appendleft(
                    Phase(None, round(self.plan.rest_s * self._source.info.sfreq))
                )

    def finish(self) -> None:
        self.stage, recorder, self._recorder = DONE, self._recorder, None
        if recorder:
            recorder.close()

    def take(self, chunk: Chunk) -> None:
        if self.stage == RUNNING:
            self._missing_s += chunk.missing_s
            self._advance(chunk.samples[self._rows])

    def _advance(self, samples: Floats) -> None:
        """A phase begins only with a chunk's first sample: the page cannot show it any earlier."""
        assert self._recorder
        markers = []
        if self._left <= 0:
            if self._phase.pause or self._pause_wanted:
                return self._enter_break()
            if not self._phases:
                return self.finish()
            self._enter(self._phases.popleft())
            if self._phase.task:
                markers = [Marker(0, self._phase.task)]
                self.trials_begun += 1
        self._recorder.write(samples, markers, self._missing_s)
        self._left, self._missing_s = self._left - samples.shape[1], 0.0
        return None

    def _enter_break(self) -> None:
        self._enter(Phase(None, 0))
        self.stage, self._pause_wanted = PAUSED, False

    def _enter(self, phase: Phase) -> None:
        self._phase, self._left = phase, phase.samples
        if isinstance(self._source, SimulatedSource):
            self._source.subject.imagine(phase.task, self.plan.tasks)
