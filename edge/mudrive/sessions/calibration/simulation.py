"""A whole calibration of the simulated subject, with nobody watching."""

from collections.abc import Sequence
from pathlib import Path

from mudrive.clock import VirtualClock
from mudrive.hardware.boards import CYTON
from mudrive.sessions.calibration.calibrator import DONE, Calibrator
from mudrive.sessions.calibration.schedule import Plan
from mudrive.signal.montage import motor_montage
from mudrive.sources.simulated import SimulatedSource


def simulate_calibration(
    path: Path, plan: Plan, channels: Sequence[str] = motor_montage(8), sfreq: float = CYTON.sfreq
) -> None:
    source = SimulatedSource(VirtualClock(), channels, sfreq, seed=plan.seed or 0)
    calibrator = Calibrator(source, path, plan, fast=True)
    calibrator.start(channels)
    while calibrator.stage != DONE:
        calibrator.resume()
        for chunk in source.read(timeout=1):
            calibrator.take(chunk)
