"""What each method costs to train at the size of the papers' data: 288 trials x 22 channels."""

import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks import made_up
from benchmarks.papers import PUBLISHED
from benchmarks.timing import machine, table, weigh
from mudrive_train import CSP
from mudrive_train.methods import METHODS
from mudrive_train.readers.recording import Recording
from mudrive_train.readers.writing import write_recording


def fixed_parameter_ratios(recording: Recording) -> list[list[str]]:
    [stretch] = recording.stretches
    trials = np.array([stretch.signal[:, event.sample :][:, :1000] for event in stretch.events])
    labels = [event.code for event in stretch.events]
    methods = {name: PUBLISHED[name] for name in ("tfcsp", "fbcsp")}
    methods["csp"] = CSP(normalise=True, n_pairs=4, multiclass="joint")
    took: dict[str, list[float]] = {name: [] for name in methods}
    for _ in range(7):
        for name, method in methods.items():
            start = time.perf_counter()
            method.fit(trials, labels)
            took[name].append(time.perf_counter() - start)
    ours = np.median(took["tfcsp"])
    return [
        [f"TFCSP / {name.upper()}", f"{ours / np.median(took[name]):.2f}", paper]
        for name, paper in (("csp", "1.05"), ("fbcsp", "0.73"))
    ]


def main() -> None:
    print(machine(), end="\n\n")
    recording = made_up.recording(22, 250.0, 288, ("left", "right", "feet", "tongue"))
    table(["fit at fixed parameters", "here", "paper"], fixed_parameter_ratios(recording))
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "made_up_raw.fif"
        write_recording(recording, path)
        command = (
            "mudrive",
            "train",
            path,
            "--window",
            "0:4",
            "-o",
            path.with_suffix(".onnx"),
            "--method",
        )
        rows = [[name, *(f"{cost:.0f}" for cost in weigh(*command, name))] for name in METHODS]
    table(["`train`, with its search", "seconds", "peak MB"], rows)


if __name__ == "__main__":
    main()
