"""The health checks on real runs: `python -m benchmarks.health TASKS.json...`.

It gives how much of each test run they block, and how many of the faults put into those runs they
stop within 2 s and for as long as they last.
"""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.timing import table
from mudrive.signal.arrays import Floats, hop_size
from mudrive.signal.health import Quarantine, SignalHealth
from mudrive.signal.profile import SignalProfile
from mudrive_train.comparison.tasks import read_tasks
from mudrive_train.dataset.session import Session

_WINDOW_HOPS, _FAULT_HOPS = 20, 100
_random = np.random.default_rng(0)


def _noise(shape: tuple[int, ...]) -> Floats:
    return _random.normal(0, _random.uniform(1, 5), shape)


def _half_shared_noise(channels: int, samples: int) -> Floats:
    rows = _noise((channels + 1, samples))
    return (rows[1:] + rows[0]) / np.sqrt(2)


def _on_one(signal: Floats, row: Floats) -> Floats:
    return np.vstack([signal[:-1], row])


# Each takes signal (channels, samples) and 1 uV of mains, and gives what comes in its place.
FAULTS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "off the head": lambda x, hum: _noise(x.shape),
    "off the head, with mains": lambda x, hum: _noise(x.shape) + _random.uniform(20, 500) * hum,
    "off the head, half of the noise shared": lambda x, hum: _half_shared_noise(*x.shape),
    "one electrode gives only noise": lambda x, hum: _on_one(x, _noise(hum.shape)),
    "one lead off": lambda x, hum: _on_one(x, x[-1] + _random.uniform(1e3, 5e3) * hum),
    "one channel copies another": lambda x, hum: _on_one(x, x[0]),
    "all channels are copies": lambda x, hum: x[0] + 0 * x,
}


def scored_sessions(lists: list[Path]) -> Iterator[tuple[str, Session, Session]]:
    """For each fold of continuous recordings: its set, its training session, and one to score."""
    for task in (task for path in lists for task in read_tasks(path) if task.duration):
        for fitted, scored in task.sessions():
            yield task.set, fitted, scored
        if idle := task.idle_session(fitted):
            yield f"{task.set}, rest", fitted, idle


def blocked_hops(signal: Floats, session: Session, profile: SignalProfile | None) -> np.ndarray:
    stream, hop = session.stream, hop_size(session.stream.sfreq)
    health = SignalHealth(stream.channels, stream.sfreq, session.rail, profile)
    quarantine = Quarantine(_WINDOW_HOPS)
    blocks = np.split(signal, signal.shape[1] // hop, axis=1)
    return np.array([bool(quarantine.update(health.check(block))) for block in blocks])


def is_stopped(fault: str, signal: Floats, session: Session, profile: SignalProfile | None) -> bool:
    """The fault begins with no step in the signal, which would give it away as motion."""
    sfreq, hop = session.stream.sfreq, session.stream.hop
    onset = 100 + int(_random.integers(20))
    spoilt = signal[:, : (onset + _FAULT_HOPS) * hop] - signal[:, onset * hop, None]
    hum = np.sin(2 * np.pi * 50 * np.arange(_FAULT_HOPS * hop) / sfreq)
    spoilt[:, onset * hop :] = FAULTS[fault](spoilt[:, onset * hop :], hum)
    return bool(blocked_hops(spoilt, session, profile)[onset + int(2 * sfreq / hop) - 1 :].all())


def main(lists: list[Path]) -> None:
    shares: dict[str, list[list[float]]] = defaultdict(list)
    stopped: dict[str, list[list[bool]]] = defaultdict(list)
    for name, fitted, scored in scored_sessions(lists):
        profiles = (fitted.profile, None)
        for signal in (
            each for each in scored.stretches if each.shape[1] > 30 * scored.stream.sfreq
        ):
            shares[name].append([blocked_hops(signal, scored, each).mean() for each in profiles])
            for fault in FAULTS:
                stopped[fault].append(
                    [is_stopped(fault, signal, scored, each) for each in profiles]
                )
    rows = [
        [name, len(runs), *(f"{x:.1%}" for x in (*np.mean(runs, axis=0), np.max(runs, axis=0)[0]))]
        for name, runs in shares.items()
    ]
    table(["Set", "Runs", "Time blocked", "With no profile", "In the worst run"], rows)
    rows = [[fault, len(runs), *np.sum(runs, axis=0)] for fault, runs in stopped.items()]
    table(["Fault", "Runs", "Stopped", "With no profile"], rows)


if __name__ == "__main__":
    main([Path(name) for name in sys.argv[1:]])
