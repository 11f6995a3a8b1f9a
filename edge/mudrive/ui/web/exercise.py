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
        level = scene.progress.get(ACT, 0.0)
        result = _describe(outcomes[-1]) if outcomes and scene.state == RESTING else ""
        self._page.state = self._fixed | {
            "stage": "running" if status.armed else "paused",
            "armed": status.armed,
            "begun": self._has_begun,
            "reason": status.reason,
            "phase": scene.state,
            "title": next(iter(scene.options), ""),
            "level": level,
            "result": result,
            "trial": len(outcomes) + (scene.prompt is not None),
            "trials": max(self._exercise.n_cues, len(outcomes)),
            "tally": _tally(outcomes),
            "device": self._device(status),
            "acting": status.command != STOP,
            "electrodes": [] if status.armed else self._electrodes,
            "message": _message(status),
        }

    def _device(self, status: Status) -> str:
        if not self._has_device:
            return ""
        if status.command != STOP:
            return f"▶ Device: {status.command}"
        return "● Device ARMED" if status.armed else "■ Device DISARMED"


def _message(status: Status) -> str:
    if status.reason_code == Code.SOURCE_LOST:
        return f"✗ {status.reason}. Reconnecting."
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
