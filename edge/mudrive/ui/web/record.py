"""Joins a source, a Calibrator and the record page."""

import math
import time
from collections.abc import Sequence
from typing import Any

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
from mudrive.ui.web.server import Page

# The cues go on by themselves this long after the board or the page has come back.
_GO_ON_AFTER_S = 10.0
_MEASURING = "Measuring impedance."


class RecordSession:
    """`source` must be open."""

    def __init__(
        self,
        source: Source,
        calibrator: Calibrator,
        page: Page,
        names: Sequence[str],
    ) -> None:
        self._source, self._calibrator, self._page = source, calibrator, page
        self._link, self._monitor = Link(source, Clock()), ElectrodeMonitor(source.info, names)
        self._measure_impedances = getattr(source, "impedances", None)
        self._electrodes: list[dict[str, Any]] = []
        self._impedances: list[str] = []
        self._monitor_due = 0.0
        self._bad_at_start: dict[str, str] = {}
        self._failed: dict[str, str] = {}
        self._told_of: set[str] = set()
        self._ending = False
        self._refusal = ""
        calibrator.on_phase = self._sound

    def end(self, reason: str) -> None:
        self._ending = True

    def run(self) -> dict[str, Any]:
        """Until the plan or the user ends it. It returns the page's last state."""
        try:
            while not self._ending and self._calibrator.stage != DONE:
                self._read()
                for action in self._page.actions():
                    self._obey(action)
                if not self._page.watched:  # a cue that nobody sees would be a false label
                    self._calibrator.pause(_GO_ON_AFTER_S)
                if time.monotonic() >= self._monitor_due:
                    self._watch_electrodes()
                if self._calibrator.stage != DONE:
                    self._page.state = self._state()
        except SourceEnded:
            pass
        finally:
            self._calibrator.finish()
        self._page.voice.say("The recording is over.")
        return self._state()

    def _read(self) -> None:
        for chunk in self._link.read(TICK_S):
            self._monitor.take(chunk)
            self._calibrator.take(chunk)
        if self._link.lost:
            self._calibrator.pause(_GO_ON_AFTER_S, at_once=True)

    def _obey(self, action: dict[str, Any]) -> None:
        calibrator, names = self._calibrator, action.get("names")
        if calibrator.stage == SETUP and isinstance(names, list):
            if len(names) == len(self._monitor.names):
                self._monitor.names = [str(name) for name in names]
            if action["do"] == "start":
                self._start(anyway=bool(action.get("anyway")))
        elif action["do"] == "finish":
            self._ending = True
        elif action["do"] == "pause":
            calibrator.pause()
        elif action["do"] == "resume" and not self._link.lost:
            calibrator.resume()
        elif action["do"] == "impedance" and calibrator.stage != RUNNING:
            self._measure()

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
        self._link.lost = _MEASURING
        self._page.state = self._state()
        self._source.close()
        try:
            self._impedances = [describe_impedance(ohms) for ohms in self._measure_impedances()]
        except MudriveError as error:
            self._link.lost = str(error).rstrip(".")

    def _watch_electrodes(self) -> None:
        self._monitor_due = time.monotonic() + REFRESH_S
        self._failed = {}
        if self._calibrator.stage != RUNNING:
            self._electrodes, self._told_of = self._monitor.describe(), set()
            return
        # Talking and clenching are noisy on purpose.
        faults = self._monitor.faults(ignore_noise=self._calibrator.in_span)
        self._failed = dict(faults.items() - self._bad_at_start.items())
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
        elif begun.kind == BREAK:
            voice.say("Take a break.")
        elif ended.kind == BREAK:
            voice.say("The break is over. Keep still.")

    def _message(self) -> str:
        if self._link.lost == _MEASURING:
            return _MEASURING
        if self._link.lost:
            return f"The board is lost: {self._link.lost}. Reconnecting."
        if self._failed:
            (name, state), *others = sorted(self._failed.items())
            also = f" Check {listing(dict(others))} too." if others else ""
            return f"✗ {name} is {state}. {REMEDIES[state]}{also}"
        return self._refusal

    def _state(self) -> dict[str, Any]:
        calibrator, plan = self._calibrator, self._calibrator.plan
        activity, left_s = calibrator.phase.activity, calibrator.phase_left_s
        return {
            "stage": calibrator.stage,
            "phase": calibrator.phase.kind,
            "title": activity.title if activity else "",
            "detail": activity.instruction if activity and not activity.is_trial else "",
            "trial": calibrator.trials_begun,
            "trials": max(plan.trials * len(plan.tasks), calibrator.trials_begun),
            "plan": plan.describe(calibrator.planned_s) if calibrator.stage == SETUP else "",
            "break_s": math.ceil(left_s) if math.isfinite(left_s) else None,
            "names": self._monitor.names,
            "may_rename": not plan.done,
            "electrodes": self._electrodes if calibrator.stage in (SETUP, PAUSED) else [],
            "hertz": self._monitor.hertz,
            "has_impedance": self._measure_impedances is not None,
            "impedances": self._impedances,
            "measuring": self._link.lost == _MEASURING,
            "lost": self._link.lost not in (None, _MEASURING),
            "message": self._message(),
            "simulated": self._source.info.board == SIMULATED,
        }
