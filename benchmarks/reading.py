"""Processor time and memory to read a recording, at its usual size and at ten times that.

python -m benchmarks.reading
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.timing import machine, table
from mudrive.signal.info import SignalInfo
from mudrive.signal.montage import motor_montage
from mudrive_train.readers import read_recording
from mudrive_train.readers.recording import Event, Recording
from mudrive_train.readers.writing import write_recording

SFREQ, USUAL_S, RUN_S, PAUSE_S, TRIAL_S = 250, 320, 80, 20, 8
NAMES = motor_montage(8)
# Each file's name, and the library call that does nothing but parse it.
FILES = {
    "mudrive's CSV": ("own.csv", "pandas"),
    "CSV with stamps in lumps, a counter and labels": ("other.csv", "pandas"),
    "OpenBCI GUI": ("gui.txt", "pandas"),
    "Cyton SD card": ("sd.txt", None),
    "XDF": ("a.xdf", "pyxdf"),
    "EDF+D": ("a.edf", "mne"),
    "FIF": ("a_raw.fif", "mne"),
    "BCI2000": ("a.dat", None),
    "MATLAB": ("a.mat", "scipy.io"),
}
_PARSERS: dict[str, Callable[[Any, Path], object]] = {
    "pandas": lambda pandas, path: pandas.read_csv(path, comment="#"),
    "pyxdf": lambda pyxdf, path: pyxdf.load_xdf(path),
    "mne": lambda mne, path: mne.io.read_raw(path, preload=True, verbose="error"),
    "scipy.io": lambda scipy_io, path: scipy_io.loadmat(path),
}


def write_files(folder: Path, seconds: int) -> None:
    """One recording in every format. A longer one has more pauses and more cues too."""
    from scipy.io import savemat

    writers = import_module("tests.support.file_writers")
    n = np.arange(seconds * SFREQ)
    times = n / SFREQ + n // (RUN_S * SFREQ) * PAUSE_S
    signal, cues = writers.noise(8, len(n)), n[SFREQ :: TRIAL_S * SFREQ]
    rows, codes, column = dict(zip(NAMES, signal, strict=True)), 1 + np.arange(len(cues)) % 2, 0 * n
    column[cues] = codes
    events = [Event(int(at), str(code)) for at, code in zip(cues, codes, strict=True)]
    made = Recording.continuous("made up", SignalInfo(SFREQ, NAMES), signal, times, events)
    write_recording(made, folder / "own.csv")
    write_recording(made, folder / "a_raw.fif")
    lumps = (1.7e9 + times[n // 125 * 125 + 124]).round(3)
    labels = np.array(["", "left", "right"])[column]
    writers.write_csv(folder / "other.csv", {"Time": lumps, "n": n % 256, **rows, "hand": labels})
    gui = {"Sample Index": n % 256} | {f"EXG Channel {at}": row for at, row in enumerate(signal)}
    writers.write_csv(folder / "gui.txt", gui | {"Timestamp": lumps, "Marker Channel": column})
    counts = (10 * signal).astype(int)
    (folder / "sd.txt").write_text("\n".join(writers.sd_card_lines(counts)))
    markers = writers.xdf_stream("cues", times[cues], list(map(str, codes)))
    writers.write_xdf(folder / "a.xdf", writers.xdf_stream("amp", times, signal, SFREQ), markers)
    onsets = times[::SFREQ].astype(int).tolist()
    writers.write_edf(
        folder / "a.edf", rows, seconds, list(zip(times[cues], codes, strict=True)), onsets
    )
    states, settings = {"StimulusCode": (8, column)}, [f"int SamplingRate= {SFREQ}"]
    writers.write_bci2000(folder / "a.dat", counts, states, settings)
    savemat(folder / "a.mat", {"X": signal.T, "trial": cues + 1, "y": codes, "fs": SFREQ})


def _resident_mb(field: str) -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1024


def measure_here(warm_up: Path, path: Path, peer: str | None) -> tuple[float, float]:
    """Seconds, and the MB that the peak adds, once a tiny file has loaded every library (Linux)."""

    def read(file: Path) -> object:
        return _PARSERS[peer](import_module(peer), file) if peer else read_recording(file)

    read(warm_up)
    before = _resident_mb("VmRSS")
    took: list[float] = []
    Path("/proc/self/clear_refs").write_text("5")  # which resets the peak
    peak = 0.0
    while len(took) < 5 and sum(took) < 1.5:
        start = time.process_time()
        read(path)
        took.append(time.process_time() - start)
        peak = peak or _resident_mb("VmHWM")
    return min(took), peak - before


def measure(warm_up: Path, path: Path, peer: str | None = None) -> tuple[float, float]:
    command = [sys.executable, "-m", "benchmarks.reading", str(warm_up), str(path), peer or ""]
    seconds, megabytes = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    return seconds, megabytes


def main() -> None:
    print(machine(), end="\n\n")
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folders = [Path(name) / size for size in ("tiny", "usual", "large")]
        for folder, length in zip(folders, (16, USUAL_S, 10 * USUAL_S), strict=True):
            folder.mkdir()
            write_files(folder, length)
        for title, (file, peer) in FILES.items():
            tiny, usual, large = (folder / file for folder in folders)
            (seconds, megabytes), (long_s, long_mb) = measure(tiny, usual), measure(tiny, large)
            beside = f"{seconds / measure(tiny, usual, peer)[0]:.1f} x {peer}" if peer else ""
            growth = (f"{long_s / seconds:.1f} x", f"{long_mb / megabytes:.1f} x")
            rows.append((title, f"{seconds:.3f}", f"{megabytes:.0f}", beside, *growth))
    table(
        ("Format", "Seconds", "MB", "Beside a bare parser", "Time at 10 x", "Memory at 10 x"), rows
    )


if __name__ == "__main__":
    if sys.argv[1:]:
        print(json.dumps(measure_here(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3] or None)))
    else:
        main()
