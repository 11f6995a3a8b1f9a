"""Joins a source, a Calibrator and the record page."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from mudrive.control.loop import TICK_S
from mudrive.errors import MudriveError
from mudrive.hardware.boards import SIMULATED, rail_microvolts
from mudrive.signal.quality import REMEDIES, electrode_quality
from mudrive.sources.link import LOST_AFTER_S, RETRY_S
from mudrive.sources.source import Chunk, Source, SourceEnded, SourceLost
from mudrive_train.calibration.calibrator import DONE, PAUSED, SETUP, Calibrator
from mudrive_train.pages.server import Page

_TRACE_S = 4
_MONITOR_EVERY_S = 0.15


class RecordSession:
    """`source` must be open. `next_step` is the command that the last screen shows."""

    def __init__(
        self,
        source: Source,
        calibrator: Calibrator,
        page: Page,
        names: Sequence[str],
        next_step: str,
    ) -> None:
        self._source, self._calibrator, self._page = source, calibrator, page
        self._names, self._next_step = list(names), next_step
        self._recent = np.zeros((len(names), 0))
        self._monitor: list[dict[str, Any]] = []
        self._monitor_due = 0.0
        self._heard_at = time.monotonic()
        self._lost = self._ending = False
        self._message = ""

    def end(self, reason: str) -> None:
        self._ending = True

    def run(self) -> None:
        try:
            while not self._ending and self._calibrator.stage != DONE:
                for chunk in self._read():
                    self._calibrator.take(chunk)
                    keep = round(_TRACE_S * self._source.info.sfreq)
                    self._recent = np.hstack([self._recent, chunk.samples])[:, -keep:]
                for action in self._page.actions():
                    self._obey(action)
                if not self._page.watched:
                    self._calibrator.pause()  # a cue that nobody sees would be a false label
                self._page.state = self._state()
        finally:
            self._calibrator.finish()
        self._page.show_last(self._state())

    def _read(self) -> Sequence[Chunk]:
        try:
            if self._lost:
                time.sleep(RETRY_S)
                self._source.open()
                self._lost, self._message, self._heard_at = False, "", time.monotonic()
            if chunks := self._source.read(TICK_S):
                self._heard_at = time.monotonic()
            elif time.monotonic() - self._heard_at > LOST_AFTER_S:
                raise SourceLost("it went silent")
            return chunks
        except SourceEnded:
            self._ending = True
        except SourceLost as error:
            self._lost, self._message = True, f"The board is lost: {error}. Reconnecting."
            self._calibrator.pause(at_once=True)
            self._source.close()
        except MudriveError:
            if not self._lost:
                raise
        return ()

    def _obey(self, action: dict[str, Any]) -> None:
        calibrator, names = self._calibrator, action.get("names")
        if action["do"] == "finish":
            self._ending = True
        elif action["do"] == "pause":
            calibrator.pause()
        elif action["do"] == "resume" and not self._lost:
            calibrator.resume()
        elif action["do"] == "start" and calibrator.stage == SETUP and isinstance(names, list):
            try:
                calibrator.start([str(name) for name in names])
                self._names, self._message = [str(name) for name in names], ""
            except MudriveError as error:
                self._message = str(error)

    def _state(self) -> dict[str, Any]:
        calibrator, plan = self._calibrator, self._calibrator.plan
        if calibrator.stage in (SETUP, PAUSED) and time.monotonic() >= self._monitor_due:
            self._monitor, self._monitor_due = (
                self._electrodes(),
                time.monotonic() + _MONITOR_EVERY_S,
            )
        return {
            "stage": calibrator.stage,
            "task": calibrator.task,
            "tasks": plan.tasks,
            "trial": calibrator.trials_begun,
            "trials": plan.trials * len(plan.tasks),
            "minutes": round(calibrator.minutes),
            "names": self._names,
            "electrodes": self._monitor if calibrator.stage in (SETUP, PAUSED) else [],
            "message": self._message,
            "simulated": self._source.info.board == SIMULATED,
            "next": self._next_step if calibrator.trials_begun else "",
        }

    def _electrodes(self) -> list[dict[str, Any]]:
        info = self._source.info
        if self._recent.shape[1] < info.sfreq:
            return []
        rail = rail_microvolts(info.board, info.gain)
        qualities = electrode_quality(self._recent[:, -round(2 * info.sfreq) :], info.sfreq, rail)
        # Means over 20 ms shrink the trace, and cancel most of the mains.
        step = max(1, round(info.sfreq / 50))
        whole = np.nan_to_num(self._recent[:, self._recent.shape[1] % step :], posinf=0, neginf=0)
        traces = whole.reshape(len(whole), -1, step).mean(axis=2)
        traces -= np.median(traces, axis=1, keepdims=True)
        return [
            {"state": state, "rms": round(rms), "remedy": REMEDIES.get(state, ""), "trace": trace}
            for (state, rms), trace in zip(qualities, traces.round().tolist(), strict=True)
        ]
