"""What the benchmarks share. It needs only the plain install."""

import platform
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from mudrive.signal.arrays import Floats
from mudrive.simulation.subject import SimulatedSubject

Step = Callable[[Floats], object]
_ROUNDS, _HOPS_A_ROUND = 30, 100
# Prints the peak memory of the Python program that follows, as it exits.
_WEIGHED = """
import atexit, re, runpy, sys
atexit.register(lambda: print(
    re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1], file=sys.stderr))
sys.argv = sys.argv[1:]
runpy.run_module(sys.argv[0], run_name="__main__")
"""


def machine() -> str:
    described = Path("/proc/cpuinfo").read_text().splitlines()
    names = [
        line.partition(":")[2].strip() for line in described if line.lower().startswith("model")
    ]
    return f"{max(names, key=len)}, {platform.machine()}, Python {platform.python_version()}"


def simulated_hops(channels: Sequence[str], sfreq: float, hop: int) -> list[Floats]:
    subject = SimulatedSubject(channels, sfreq, seed=1)
    return [subject.generate(hop) for _ in range(_ROUNDS * _HOPS_A_ROUND)]


def alternate(steps: Mapping[str, Step], hops: Sequence[Floats]) -> dict[str, Floats]:
    """Microseconds for each hop. The steps take turns, so that all meet the same machine."""
    took: dict[str, list[int]] = {name: [] for name in steps}
    for first in range(0, len(hops), _HOPS_A_ROUND):
        for name, step in steps.items():
            for block in hops[first : first + _HOPS_A_ROUND]:
                start = time.perf_counter_ns()
                step(block)
                took[name].append(time.perf_counter_ns() - start)
    return {name: np.array(each[_HOPS_A_ROUND:]) / 1000 for name, each in took.items()}


def weigh(module: str, *arguments: object) -> tuple[float, float]:
    """Seconds that `python -m module` takes in a new process, and its peak resident MB (Linux)."""
    start = time.perf_counter()
    command = [sys.executable, "-c", _WEIGHED, module, *map(str, arguments)]
    ended = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    if ended.returncode:
        raise RuntimeError(ended.stderr)
    return time.perf_counter() - start, int(ended.stderr.split()[-1]) / 1024


def table(header: Sequence[object], rows: Sequence[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def movement_of(data_set: str) -> str:
    """Only for the tables, which never pool the two. No model is told."""
    return "executed" if data_set in ("daisy-xdf", "ganglion") else "imagined"
