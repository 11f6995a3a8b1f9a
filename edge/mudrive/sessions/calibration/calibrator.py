"""Runs a calibration: takes signal, steps through the plan by sample, and writes as it goes."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from mudrive.errors import MudriveError
from mudrive.recording.csv_format import is_reserved_column
from mudrive.sessions.calibration.activities import CLENCH
from mudrive.sessions.calibration.schedule import (
    BREAK,
    GO,
    OPENING,
    READY,
    RECOVERY,
    REST,
    Phase,
    Plan,
    Step,
)
from mudrive.sessions.recorder import Recorder, origin_of
from mudrive.sessions.trials import CUT_SHORT, TrialKeeper
from mudrive.signal.info import GAP_S, Provenance
from mudrive.signal.names import check_distinct, tidy_channel
from mudrive.sources.simulated import SimulatedSource
from mudrive.sources.source import Chunk, Source

SETUP, RUNNING, PAUSED, DONE = "setup", "running", "paused", "done"


class Calibrator:
    """Nothing is written during set-up and breaks, so that moving about is not learnt as rest.

    `on_phase` is called with the phase that ends and the one that begins, and `on_repeat` when an
    activity is given up with no break. While `must_wait` is set, no break ends by itself.
    """

    def __init__(
        self, source: Source, path: Path, plan: Plan, fast: bool = False, carry_on: bool = False
    ) -> None:
        self.stage = SETUP
        self.plan = plan
        self.trials_saved = plan.trials_done
        self.must_wait = False
        self.phase = Phase(REST, 0)
        self.on_phase: Callable[[Phase, Phase], None] = lambda ended, begun: None
        self.on_repeat: Callable[[], None] = lambda: None
        self._source, self._path, self._fast, self._carry_on = source, path, fast, carry_on
        self._recorder: Recorder | None = None
        self._steps = deque([OPENING, *plan.steps()])
        self._step: Step = ()
        self._phases: deque[Phase] = deque()
        self._samples_left: float = 0
        self._wanted_break: Phase | None = None
        self._keeper = TrialKeeper(source.info, ())
        self._is_asking = False

    @property
    def trial(self) -> int:
        """The number of the task under way, or else of the last one that was saved."""
        return self.trials_saved + (self._keeper.is_open and not self.in_span)

    @property
    def has_no_signal(self) -> bool:
        return self._keeper.has_no_signal

    @property
    def phase_left_s(self) -> float:
        """Infinite in a break that waits to be ended."""
        return max(self._samples_left, 0) / self._source.info.sfreq

    @property
    def planned_s(self) -> float:
        """How long the steps that have not begun will take."""
        return sum(phase.seconds for step in self._steps for phase in step)

    @property
    def complete(self) -> bool:
        return not any(phase.kind == GO for step in self._steps for phase in step)

    @property
    def in_span(self) -> bool:
        """Whether the step under way is an idle stretch or a check."""
        return any(phase.activity and not phase.activity.is_trial for phase in self._step)

    def start(self, names: Sequence[str]) -> None:
        """`names` has an entry for each input; an empty one is left out of the file."""
        made = Provenance("record", origin_of(self._source))
        info = replace(self._source.info, task_s=self.plan.task_s, inputs=(), provenance=made)
        rows = _named_rows(names, len(info.channels))
        self._recorder = Recorder.of_channels(self._path, info, rows, self._fast, self._carry_on)
        self._keeper = TrialKeeper(info, list(rows.values()))
        self.stage = RUNNING

    def pause(self, seconds: float = math.inf, at_once: bool = False) -> None:
        """Take a break, or lengthen this one, so that it ends by itself `seconds` from now.

        Unless `at_once`, a task under way is finished first, so that it need not be given again.
        """
        if self.stage == PAUSED:
            self._samples_left = max(self._samples_left, seconds * self._source.info.sfreq)
        elif self.stage == RUNNING:
            asked_s = self._wanted_break.seconds if self._wanted_break else 0.0
            self._wanted_break = Phase(BREAK, max(seconds, asked_s))
            if at_once or self.in_span or not self._keeper.is_open:
                self._give_up_step()
                self._enter(self._wanted_break)

    def resume(self) -> None:
        self._wanted_break = None
        if self.stage == PAUSED:
            self.stage = RUNNING
            if not self._steps or self._steps[0] != OPENING:
                self._steps.appendleft(OPENING)
            self._samples_left = 0

    def repeat(self) -> None:
        """Give up what is being asked, and ask it again after a moment."""
        if self.stage == RUNNING and self._is_asking:
            self._give_up_step()
            self._step, self._phases = RECOVERY, deque(RECOVERY[1:])
            self._enter(RECOVERY[0])
            self.on_repeat()

    def finish(self) -> None:
        self._give_up_step()
        self.stage = DONE
        if recorder := self._recorder:
            self._recorder = None
            recorder.close()
            recorder.check()

    def take(self, chunk: Chunk) -> None:
        """A phase begins only with a chunk's first sample: the page cannot show it any earlier."""
        if self.stage == PAUSED and self._samples_left <= 0 and not self.must_wait:
            self.resume()
        if chunk.missing_s >= GAP_S and self.phase.kind == READY:
            self.repeat()  # the wearer has waited for a go signal that did not come
        if self.stage == RUNNING and self._samples_left <= 0:
            if (phase := self._next_phase()) is None:
                return self.finish()
            self._enter(phase)
        self._samples_left -= chunk.samples.shape[1]
        if self.stage == RUNNING:
            self._record(chunk)
        elif self.stage == PAUSED:
            self._keeper.pass_over(chunk)
        return None

    def _record(self, chunk: Chunk) -> None:
        assert self._recorder
        self._recorder.check()
        was_open = self._keeper.is_open
        self._recorder.add(self._keeper.take(chunk, ends_trial=self._samples_left <= 0))
        if was_open and self._keeper.fault:
            self.repeat()
        elif was_open and not self._keeper.is_open:
            self._is_asking = False
            self.trials_saved += not self.in_span

    def _give_up_step(self) -> None:
        self._keeper.void(CUT_SHORT)
        if self._is_asking:
            self._is_asking = False
            self._steps.appendleft(self._step)

    def _next_phase(self) -> Phase | None:
        if self._wanted_break:
            return self._wanted_break
        if not self._phases and self._steps:
            self._step = self._steps.popleft()
            self._phases = deque(self._step)
        return self._phases.popleft() if self._phases else None

    def _enter(self, phase: Phase) -> None:
        ended, self.phase = self.phase, phase
        self._samples_left = round(phase.seconds * self._source.info.sfreq, 0)
        self._is_asking = phase.kind in (READY, GO)
        if phase.kind == BREAK:
            self.stage, self._wanted_break = PAUSED, None
            self._phases.clear()
            self._keeper.leave_gap()
        elif phase.kind == GO and phase.marker:
            self._keeper.begin(phase.marker, phase.seconds)
        elif phase.marker:
            self._keeper.mark(phase.marker)
        if isinstance(self._source, SimulatedSource):
            doing = phase.activity if phase.kind == GO else None
            task = doing.marker if doing and doing.is_trial else None
            self._source.subject.imagine(task, self.plan.tasks)
            if doing == CLENCH:
                self._source.subject.clench(phase.seconds)
        self.on_phase(ended, phase)


def _named_rows(names: Sequence[str], count: int) -> dict[str, int]:
    rows = [row for row, name in enumerate(names) if name.strip()]
    channels = [tidy_channel(names[row]) for row in rows]
    if len(names) != count or len(rows) < 2:
        raise MudriveError(f"Name at least two of the {count} electrodes.")
    check_distinct(channels, "The list")
    if reserved := [name for name in channels if is_reserved_column(name)]:
        raise MudriveError(f"{reserved[0]!r} names another column of the file. Try C3 or Cz.")
    return dict(zip(channels, rows, strict=True))
