"""Shows a running exercise on its page."""

import time
from collections.abc import Sequence
from typing import Any

from mudrive.controller import Controller
from mudrive.policies.exercise.results import Outcome
from mudrive.policies.exercise.session import RESTING, Exercise
from mudrive.reasons import Code
from mudrive.signal.names import REST, STOP, listing
from mudrive.sources.simulated import SimulatedSource
from mudrive.sources.source import Chunk
from mudrive.status import ACT, Status
from mudrive.ui.web.electrodes import REFRESH_S, ElectrodeMonitor
from mudrive.ui.web.loop_link import PAGE_KEYS
from mudrive.ui.web.server import Page

# The guard's own words are for logs, and may hold a system's error. They go in small print.
_PLAIN_CAUSES = {
    Code.NOT_ARMED: "",
    Code.ENDED: "",
    Code.EMERGENCY_STOP: "emergency stop",
    Code.UNWATCHED: "the page was hidden or reloaded",
    Code.SOURCE_LOST: "the board is lost",
    Code.OUTPUT_FAILED: "the device cannot be reached",
    Code.STALLED: "the computer stalled",
    Code.ARM_SWITCH: "the arm switch is open",
    Code.NO_SOUND: "the sound has failed",
    Code.ERROR: "something went wrong",
}
_MESSAGES = {
    Code.SOURCE_LOST: "✗ The board is lost. Check its battery and its dongle. Reconnecting.",
    Code.OUTPUT_FAILED: "✗ The device cannot be reached. Check its cable and its power.",
    Code.NO_SOUND: "✗ The cues cannot be spoken. Check the loudspeaker.",
}


class ExerciseView:
    """While the guard is disarmed the exercise waits, and the page shows the electrodes."""

    def __init__(
        self, page: Page, controller: Controller, exercise: Exercise, has_device: bool
    ) -> None:
        card, source, info = controller.card, controller.source, controller.source.info
        self._page, self._exercise, self._has_device = page, exercise, has_device
        self._rows = controller.rows
        self._monitor = ElectrodeMonitor(info, card.channels, card.signal)
        self._electrodes: list[dict[str, Any]] = []
        self._refresh_at = 0.0
        self._has_begun = False
        self._paused_by = ""
        self._fixed = {
            "keys": PAGE_KEYS,
            "names": card.channels,
            "inputs": [info.inputs[row] if info.inputs else row + 1 for row in self._rows],
            "hertz": self._monitor.hertz,
            "simulated": isinstance(source, SimulatedSource),
            "plan": (
                f"{exercise.n_cues} cues in all: {listing(exercise.tasks)} and rest. From the go "
                "signal to the end tone, imagine the movement to fill the bar. At rest, relax."
                + " The device moves when the bar is full."
                * has_device
            ),
        }

    def on_chunk(self, chunk: Chunk) -> None:
        self._monitor.take(chunk._replace(samples=chunk.samples[self._rows]))

    def on_status(self, status: Status) -> None:
        scene, outcomes = status.scene, self._exercise.outcomes
        if not status.armed and time.monotonic() >= self._refresh_at:
            self._electrodes = self._monitor.describe()
            self._refresh_at = time.monotonic() + REFRESH_S
        self._has_begun |= status.armed
        self._paused_by = "" if status.armed else _plain_cause(status) or self._paused_by
        level = scene.progress.get(ACT, 0.0)
        result = _describe(outcomes[-1]) if outcomes else ""
        result = "That one does not count." if self._exercise.was_void else result
        self._page.state = self._fixed | {
            "stage": "running" if status.armed else "paused",
            "armed": status.armed,
            "begun": self._has_begun,
            "reason": status.reason,
            "heading": self._heading(),
            "cause": f"The cause: {status.reason}." if status.reason_code in _MESSAGES else "",
            "lost": status.reason_code == Code.SOURCE_LOST,
            "phase": scene.state,
            "title": next(iter(scene.options), ""),
            "level": level,
            "result": result if scene.state == RESTING else "",
            "trial": self._exercise.number,
            "trials": max(self._exercise.n_cues, len(outcomes)),
            "tally": _tally(outcomes),
            "device": self._device(status),
            "acting": status.command != STOP,
            "electrodes": [] if status.armed else self._electrodes,
            "message": _message(status),
        }

    def _heading(self) -> str:
        if not self._has_begun:
            return "Check the electrodes"
        return f"Paused: {self._paused_by}" if self._paused_by else "Paused"

    def _device(self, status: Status) -> str:
        if not self._has_device:
            return ""
        if status.command != STOP:
            return f"▶ Device: {status.command}"
        return "● Device ARMED" if status.armed else "■ Device DISARMED"


def _plain_cause(status: Status) -> str:
    reason = status.reason
    return _PLAIN_CAUSES.get(reason.code, reason.removeprefix("not armed: ")) if reason else ""


def _message(status: Status) -> str:
    if status.reason and status.reason.code in _MESSAGES:
        return _MESSAGES[status.reason.code]
    troubled = status.armed and status.has_bad_signal
    return f"✗ Bad signal: {status.trouble}." if troubled else ""


def _describe(outcome: Outcome) -> str:
    if outcome.spoilt and not outcome.latency_s:
        return "Bad signal spoilt that one."
    if outcome.cue == REST:
        return "✗ That looked like imagery." if outcome.latency_s else "✓ You kept still."
    return f"✓ Caught after {outcome.latency_s:.1f} s." if outcome.latency_s else "✗ Not caught."


def _tally(outcomes: Sequence[Outcome]) -> str:
    tasks = [bool(outcome.latency_s) for outcome in outcomes if outcome.cue != REST]
    return f"Caught {sum(tasks)} of {len(tasks)}"
