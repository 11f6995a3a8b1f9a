"""The scale check on real runs: `python -m benchmarks.scale TASKS.json...`.

Each test run is played to the profile of its training runs, as it is and at wrong scales. So is
each run of another task with the same electrodes, which stands for another cap or another person.
"""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.health import scored_sessions
from benchmarks.timing import table
from mudrive.signal.arrays import Floats
from mudrive.signal.health import SignalHealth
from mudrive.signal.profile import learn_profile
from mudrive.signal.scale import recording_scale
from mudrive_train.dataset.session import Session

_WRONG_SCALES = (1 / 1000, 1 / 45, 1 / 12, 1 / 6, 6, 12, 45, 1000)
_TRIED_S = 8


def stopped_hops(signal: Floats, fitted: Session) -> int:
    stream = fitted.stream
    health = SignalHealth(stream.channels, stream.sfreq, None, fitted.profile)
    blocks = np.split(signal, signal.shape[1] // stream.hop, axis=1)
    return sum("size in training" in (health.check(block) or "") for block in blocks)


def main(lists: list[Path]) -> None:
    folds = list(scored_sessions(lists))
    runs = [
        (scored, signal)
        for _, _, scored in folds
        for signal in scored.stretches
        if signal.shape[1] > 30 * scored.stream.sfreq
    ]
    results: dict[str, list[list[float]]] = defaultdict(list)
    found: dict[float, list[bool]] = defaultdict(list)
    for number, (_, fitted, own) in enumerate(folds):
        stream = fitted.stream
        alike = [
            (scored, signal)
            for scored, signal in runs
            if scored is not own
            and (scored.stream.channels, scored.stream.sfreq) == (stream.channels, stream.sfreq)
        ]
        for scored, signal in [run for run in runs if run[0] is own] + alike[number % 4 :: 4]:
            named = recording_scale([signal], stream.sfreq, fitted.profile)
            hours = signal.shape[1] / stream.sfreq / 3600
            kind = "its own test runs" if scored is own else "other runs, caps and people"
            results[kind].append([hours, stopped_hops(signal, fitted) > 0, named is not None])
            if scored is own:
                start = signal[:, : stream.hops(_TRIED_S) * stream.hop]
                for factor in _WRONG_SCALES:
                    found[factor].append(stopped_hops(start * factor, fitted) > 0)
    rows = [
        [kind, len(each), *(f"{total:.3g}" for total in np.sum(each, axis=0))]
        for kind, each in results.items()
    ]
    table(["Played to a model", "Runs", "Hours", "Stopped", "Named by evaluate"], rows)
    rows = [[f"{factor:.3g}", f"{sum(each)} of {len(each)}"] for factor, each in found.items()]
    table(["Wrong scale", f"Named within {_TRIED_S} s"], rows)
    profiles = (learn_profile([signal], scored.stream.sfreq) for scored, signal in runs)
    levels = [np.median(profile.middle) for profile in profiles if profile]
    print(f"The median channel has {min(levels):.1f} to {max(levels):.1f} uV at 5-25 Hz.")


if __name__ == "__main__":
    main([Path(name) for name in sys.argv[1:]])
