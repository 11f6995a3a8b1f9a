"""Joins a source, a Calibrator and the record page."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from mudrive.clock import Clock
from mudrive.errors import MudriveError
from mudrive.hardware.boards import SIMULATED
from mudrive.loop import TICK_S
from mudrive.sessions.calibration.calibrator import DONE, PAUSED, RUNNING, SETUP, Calibrator
from mudrive.sessions.calibration.schedule import BREAK, GO, READY, REST, Phase
from mudrive.signal.names import listing
from mudrive.signal.quality import REMEDIES
from mudrive.sources.link import Link
from mudrive.sources.source import Source, SourceEnded
from mudrive.ui.web.electrodes import REFRESH_S, ElectrodeMonitor, describe_impedance
from mudrive.ui.web.server import LEAVE, Page

# The cues go on by themselves this long after the board or the page has come back.
_GO_ON_AFTER_S = 10.0  # guessed
# With this much signal at once, cues would pass faster than a page can show them.
_BACKLOG_S = 1.0  # guessed


class Hindrance(NamedTuple):
    """What keeps cues from being given. Its `heading` is also spoken."""

    heading: str
    remedy: str


_MEASURING = Hindrance("Measuring impedance", "")
_LOST = Hindrance("The board is lost", "Check its battery and its dongle. Reconnecting.")
_NO_SIGNAL = Hindrance("No electrode has a signal", "Check the cap, and the leads on the ears.")
_UNSEEN = Hindrance("The page was hidden", "")
_SILENT = Hindrance("The sound is off", "A browser keeps a new page silent until a key is pressed.")


class RecordSession:
    """`source` must be open."""

    def __init__(
        self,
        source: Source,
        calibrator: Calibrator,
        page: Page,
        names: Sequence[str],
        may_rename: bool = True,
    ) -> None:
        self._source, self._calibrator, self._page = source, calibrator, page
        self._clock, self._may_rename = Clock(), may_rename
        self._link, self._monitor = Link(source, self._clock), ElectrodeMonitor(source.info, names)
        self._measure_impedances = getattr(source, "impedances", None)
        self._electrodes: list[dict[str, Any]] = []
        self._monitor_due = 0.0
        self._bad_at_start: dict[str, str] = {}
        self._failed: dict[str, str] = {}
        self._told_of: set[str] = set()
        self._hindrance: Hindrance | None = None
        self._paused_by: Hindrance | None = None
        self._is_measuring = self._ending = False
        self._refusal = ""
        calibrator.on_phase = self._sound
        calibrator.on_repeat = lambda: page.voice.say("Signal lost. Once more.")

    def end(self, reason: str) -> None:
        self._ending = True

    @property
    def is_over(self) -> bool:
        return self._ending or self._calibrator.stage == DONE

    def run(self) -> dict[str, Any]:
        """Until the plan or the user ends it. It returns the page's last state."""
        try:
            while not self.is_over:
                self.step()
        except SourceEnded:
            pass
        finally:
            self._calibrator.finish()
        self._page.voice.say("The recording is over.")
        return self._state()

    def step(self) -> None:
        """The page is heard before the signal is taken, so that no cue is given to nobody."""
        calibrator, chunks = self._calibrator, self._link.read(TICK_S)
        self._is_measuring &= bool(self._link.lost)
        actions = list(self._page.actions())
        has_left = any(action["do"] == LEAVE for action in actions)
        self._wait_for(self._find_hindrance(has_left))
        for action in actions:
            self._obey(action)
        if sum(chunk.samples.shape[1] for chunk in chunks) > _BACKLOG_S * self._source.info.sfreq:
            calibrator.pause(_GO_ON_AFTER_S, at_once=True)
            calibrator.must_wait = True
        for chunk in chunks:
            self._monitor.take(chunk)
            calibrator.take(chunk)
        if self._clock.now() >= self._monitor_due:
            self._watch_electrodes()
        if calibrator.stage != DONE:
            self._page.state = self._state()

    def _find_hindrance(self, has_left: bool) -> Hindrance | None:
        if self._link.lost:
            return _MEASURING if self._is_measuring else _LOST
        if self._calibrator.has_no_signal:
            return _NO_SIGNAL
        if has_left or not self._page.watched:
            return _UNSEEN
        return _SILENT if self._page.is_silent and self._calibrator.stage != SETUP else None

    def _wait_for(self, hindrance: Hindrance | None) -> None:
        calibrator, was_paused = self._calibrator, self._calibrator.stage == PAUSED
        is_news, self._hindrance = hindrance != self._hindrance, hindrance
        if hindrance and hindrance in (_LOST, _NO_SIGNAL) and was_paused and is_news:
            self._page.voice.say(f"{hindrance.heading}.")
        if hindrance and calibrator.stage == RUNNING:
            self._paused_by = hindrance
        if hindrance:
            calibrator.pause(_GO_ON_AFTER_S, at_once=True)
        # A question over the cues stops them. It leaves a break as it is, but for its very end.
        calibrator.must_wait = self._page.is_asking
        if calibrator.must_wait:
            calibrator.pause(0, at_once=True)

    def _obey(self, action: dict[str, Any]) -> None:
        calibrator = self._calibrator
        if calibrator.stage == SETUP and self._may_rename:
            self._rename(action)
        if action["do"] == "start" and calibrator.stage == SETUP:
            self._start(anyway=bool(action.get("anyway")))
        elif action["do"] == "finish":
            self._ending = True
        elif action["do"] == "pause":
            calibrator.pause()
        elif action["do"] == "resume" and self._hindrance in (None, _SILENT):
            calibrator.resume()
        elif action["do"] == "impedance" and calibrator.stage != RUNNING:
            self._measure()

    def _rename(self, action: dict[str, Any]) -> None:
        """A page sends only the name that was typed, so that it cannot undo another tab's."""
        names, row = action.get("names"), action.get("row")
        if isinstance(names, list) and len(names) == len(self._monitor.names):
            self._monitor.names = [str(name) for name in names]
        elif isinstance(row, int) and 0 <= row < len(self._monitor.names):
            self._monitor.names[row] = str(action.get("name", ""))

    def _start(self, anyway: bool) -> None:
        self._bad_at_start = self._monitor.faults()
        try:
            if self._bad_at_start and not anyway:
                raise MudriveError(f"The signal is bad at {listing(self._bad_at_start)}.")
            self._calibrator.start(self._monitor.names)
            self._refusal = ""
        except MudriveError as error:
            self._refusal = str(error)

    def _measure(self) -> None:
        """The measuring current swamps the EEG, so the stream is stopped, and then reopened."""
        if not self._measure_impedances or self._link.lost:
            return
        self._link.lost, self._hindrance = "it is being measured", _MEASURING
        self._page.state = self._state()
        self._source.close()
        try:
            self._monitor.ohms = list(self._measure_impedances())
            self._is_measuring = True
        except MudriveError as error:
            self._link.lost, self._hindrance = str(error).rstrip("."), _LOST

    def _watch_electrodes(self) -> None:
        self._monitor_due = self._clock.now() + REFRESH_S
        self._failed = {}
        if self._calibrator.stage != RUNNING:
            self._electrodes, self._told_of = self._monitor.describe(), set()
            return
        faults = self._monitor.faults()
        # An electrode that has recovered is news again when it next fails.
        self._told_of &= faults.keys()
        self._bad_at_start = {
            name: was for name, was in self._bad_at_start.items() if name in faults
        }
        excused = "noisy" if self._calibrator.in_span else None  # as talking and clenching are
        news = faults.items() - self._bad_at_start.items()
        self._failed = {name: state for name, state in news if state != excused}
        untold = self._failed.keys() - self._told_of
        if untold and self._calibrator.phase.kind == REST:  # words must not cover a cue
            self._page.voice.say(f"Check electrode {listing(sorted(untold), 3)}.")
            self._told_of |= untold

    def _sound(self, ended: Phase, begun: Phase) -> None:
        voice = self._page.voice
        if ended.kind == GO:
            voice.tone("end")
            if ended.activity and ended.activity.afterwards:
                voice.say(ended.activity.afterwards)
        if begun.kind == READY and begun.activity:
            voice.tone("ready")
            voice.say(begun.activity.instruction)
        elif begun.kind == GO:
            voice.tone("go")
        elif begun.kind == BREAK and self._paused_by:
            voice.say(f"Paused. {self._paused_by.heading}.")
        elif begun.kind == BREAK:
            voice.say("Take a break.")
        elif ended.kind == BREAK:
            voice.say(f"{'Going on' if self._paused_by else 'The break is over'}. Keep still.")
            self._paused_by = None

    def _message(self) -> str:
        if (hindrance := self._hindrance) and hindrance != _UNSEEN:
            return f"{hindrance.heading}. {hindrance.remedy}".strip()
        if self._failed:
            (name, state), *others = sorted(self._failed.items())
            also = f" Check {listing(dict(others))} too." if others else ""
            return f"✗ {name} is {state}. {REMEDIES[state]}{also}"
        return self._refusal

    def _countdown(self) -> str:
        left_s = self._calibrator.phase_left_s
        if not math.isfinite(left_s):
            return "It waits for you."
        if self._hindrance == _SILENT:
            return "Press Enter to go on."
        if self._hindrance in (_LOST, _NO_SIGNAL):
            return (
                f"It goes on by itself when the {'board' if self._link.lost else 'signal'} is back."
            )
        if not left_s and self._calibrator.must_wait:
            return "It waits for your answer."
        return f"It goes on by itself in {math.ceil(left_s)} s."

    def _state(self) -> dict[str, Any]:
        calibrator, plan = self._calibrator, self._calibrator.plan
        activity, left_s = calibrator.phase.activity, calibrator.phase_left_s
        return {
            "stage": calibrator.stage,
            "phase": calibrator.phase.kind,
            "title": activity.title if activity else "",
            "detail": activity.instruction if activity and not activity.is_trial else "",
            "trial": calibrator.trial,
            "saved": calibrator.trials_saved,
            "trials": max(plan.trials * len(plan.tasks), calibrator.trial),
            "plan": plan.describe(calibrator.planned_s) if calibrator.stage == SETUP else "",
            "break_s": math.ceil(left_s) if math.isfinite(left_s) else None,
            "heading": "Paused" if self._paused_by else "Take a break",
            "countdown": self._countdown(),
            "may_go": self._hindrance not in (_MEASURING, _LOST, _NO_SIGNAL),
            "names": list(self._monitor.names),
            "may_rename": self._may_rename,
            "electrodes": self._electrodes if calibrator.stage in (SETUP, PAUSED) else [],
            "hertz": self._monitor.hertz,
            "has_impedance": self._measure_impedances is not None,
            "impedances": [describe_impedance(ohms) for ohms in self._monitor.ohms],
            "measuring": self._hindrance == _MEASURING,
            "lost": self._hindrance == _LOST,
            "cause": f"The cause: {self._link.lost}." if self._hindrance == _LOST else "",
            "message": self._message(),
            "simulated": self._source.info.board == SIMULATED,
        }
