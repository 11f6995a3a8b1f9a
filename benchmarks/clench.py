"""The clench stop on real recordings: `python -m benchmarks.clench FOLDER TASKS.json...`.

FOLDER holds recordings with the markers `jaw`, `blink` and `rest`, named PERSON_RUN. The task lists
give ordinary runs and rest, in which every trip counts as false.
"""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy.signal import butter, sosfiltfilt

from benchmarks.health import scored_sessions
from benchmarks.timing import table
from mudrive.recording.markers import CLENCH
from mudrive.signal.arrays import Floats, hop_size
from mudrive.signal.clench import ClenchDetector, ClenchRule, calibrate_clench
from mudrive_train.readers import read_recording
from mudrive_train.readers.recording import Recording

_ONE_TRIP_S = 1.0
_HOPS_A_LOSS = 10
_NOISE_UV = (12, 20, 30)


def trips(
    signal: Floats, sfreq: float, rule: ClenchRule | None = None, lossy: bool = False
) -> Floats:
    """When each trip begins, in seconds. `lossy` drops a sample a second, and does not say so."""
    hop = hop_size(sfreq)
    if lossy:
        signal = np.delete(signal, np.s_[:: _HOPS_A_LOSS * hop + 1], axis=1)
    detector = ClenchDetector([""] * len(signal), sfreq, rule)
    ends = range(hop, signal.shape[1] + 1, hop)
    times = np.array([end / sfreq for end in ends if detector.check(signal[:, end - hop : end])])
    return times[np.diff(times, prepend=-np.inf) > _ONE_TRIP_S]


def onset(signal: Floats, sfreq: float, start: float, stop: float) -> float:
    """Where 70-110 Hz activity first reaches a fifth of its peak, found without the detector."""
    fast = sosfiltfilt(butter(4, [70, 110], "band", fs=sfreq, output="sos"), signal)
    size = np.median(np.abs(fast[:, round(start * sfreq) : round(stop * sfreq)]), axis=0)
    envelope = np.convolve(size, np.ones(round(sfreq / 25)), "same")
    return start + float(np.argmax(envelope > envelope.max() / 5)) / sfreq


def calibrated_on(recording: Recording) -> ClenchRule | None:
    marked = [
        (part.signal, [(at, CLENCH if code == "jaw" else code) for at, code, _ in part.events])
        for part in recording.stretches
    ]
    return calibrate_clench(marked, recording.info.sfreq)


def score(recording: Recording, rule: ClenchRule | None, noise_uv: float = 0) -> list[str]:
    sfreq, delays = recording.info.sfreq, []
    tripped: dict[str, list[bool]] = defaultdict(list)
    for part in recording.stretches:
        noise = np.random.default_rng(0).normal(0, noise_uv, part.signal.shape)
        times = trips(part.signal + noise, sfreq, rule)
        for at, code, seconds in part.events:
            inside = times[(times > at / sfreq) & (times <= at / sfreq + seconds)]
            tripped[code].append(len(inside) > 0)
            if code == "jaw" and len(inside):
                delays.append(
                    inside[0] - onset(part.signal, sfreq, at / sfreq, at / sfreq + seconds)
                )
    counts = [f"{sum(tripped[code])} of {len(tripped[code])}" for code in ("jaw", "blink", "rest")]
    return [*counts, f"{np.median(delays):.2f}, {max(delays):.2f}" if delays else ""]


def main(folder: Path, lists: list[Path]) -> None:
    runs, rows = {path.stem: read_recording(path) for path in sorted(folder.iterdir())}, []
    for name, recording in runs.items():
        rows.append([name, "default", *score(recording, None)])
        others = [other for other in runs if other != name and other[0] == name[0]]
        source = others[0] if others else name
        if rule := calibrated_on(runs[source]):
            how = f"{rule.times:g} times" if rule.usable else "too weak to use"
            rows.append([name, f"from {source}: {how}", *score(recording, rule)])
            for noise_uv in _NOISE_UV if rule.usable else ():
                rows.append(
                    [name, f"with {noise_uv} uV of noise", *score(recording, rule, noise_uv)]
                )
    table(["Run", "Rule", "Clenches", "Hard blinks", "Rest", "Delay in s: median, most"], rows)
    totals: dict[str, Floats] = defaultdict(lambda: np.zeros(3))
    seen = set()
    for name, _, scored in scored_sessions(lists):
        sfreq = scored.stream.sfreq
        for signal in scored.stretches:
            if (key := signal[0].tobytes()) not in seen:  # tasks share their rest
                seen.add(key)
                counts = [len(trips(signal, sfreq, lossy=lossy)) for lossy in (False, True)]
                totals[name] += [signal.shape[1] / sfreq / 60, *counts]
    totals["all"] = np.sum(list(totals.values()), axis=0)
    header = ["Set", "Minutes", "False stops", "With a sample lost each second"]
    table(header, [[name, *(f"{x:.0f}" for x in each)] for name, each in totals.items()])


if __name__ == "__main__":
    main(Path(sys.argv[1]), [Path(name) for name in sys.argv[2:]])
