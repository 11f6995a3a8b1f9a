"""The whole `run` process beside a BrainFlow, scipy and MNE script, in real time (Linux).

`python -m benchmarks.live [SECONDS]`. Each process has an emulated Cyton and a serial output of its
own, and all run at once. `run` is armed, writes its JSON lines, and its subject drives or rests.
"""

import json
import os
import pickle
import re
import selectors
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import made_up
from benchmarks.timing import machine, table
from mudrive.model.card import PROMPTED, SELF_PACED
from mudrive.policies.dialogue.steps import DEFAULT_MOTIONS
from mudrive.signal.montage import motor_montage
from mudrive.simulation.subject import SimulatedSubject
from mudrive.simulation.wearer import Wearer
from mudrive.status import Scene
from mudrive_train.comparison.peers import Peer
from mudrive_train.settings import Settings
from mudrive_train.training import train
from tests.support.cyton_emulator import UV_PER_COUNT, CytonEmulator, open_pty, packet

_SFREQ, _HOP, _WARM_UP_S, _TURN_S = 250.0, 25, 12.0, 5.0
_SCRIPT = "BrainFlow + scipy + MNE"
_DRIVING, _RESTING = "`run`, self-paced, driving", "`run`, self-paced, at rest"
_PROMPTED, _ASLEEP = "`run`, prompted, driving", "`run`, prompted, at rest"


class Contender:
    """A process, the board that feeds it, and the device that listens to it."""

    def __init__(
        self, stack: ExitStack, arguments: list[str], takes_turns: bool, answers: bool
    ) -> None:
        self._subject, self._takes_turns = (
            SimulatedSubject(motor_montage(8), _SFREQ, 1),
            takes_turns,
        )
        self._wearer = Wearer(self._subject.imagine, DEFAULT_MOTIONS * 1000 if answers else ())
        self._packets: list[bytes] = []
        self._hop_ended_at: list[float] = []
        self._frames: list[tuple[float, str]] = []
        self._changes: list[tuple[int, str]] = []
        self._command = "stop"
        board = stack.enter_context(CytonEmulator(self))
        self.device, port = open_pty()
        ports = {"board": board.port, "device": os.ttyname(port)}
        command = [sys.executable, "-m", *(word.format(**ports) for word in arguments)]
        quiet = subprocess.DEVNULL
        self.process = stack.enter_context(
            subprocess.Popen(command, stdin=quiet, stdout=subprocess.PIPE, stderr=quiet, bufsize=0)
        )
        stack.callback(self.process.kill)

    def __getitem__(self, span: slice) -> list[bytes]:
        """The emulator asks for each packet at the moment that it sends it."""
        while len(self._packets) < span.stop:
            if self._takes_turns:
                turn = int(len(self._packets) / _SFREQ / _TURN_S)
                self._subject.imagine([None, "hands", None, "feet"][turn % 4] if turn > 1 else None)
            counts = np.round(self._subject.generate(_HOP) / UV_PER_COUNT).T
            self._packets += [packet(n, row) for n, row in enumerate(counts, len(self._packets))]
        self._hop_ended_at += [time.monotonic()] * (span.stop // _HOP - span.start // _HOP)
        return self._packets[span]

    def hear_device(self) -> None:
        now, received = time.monotonic(), os.read(self.device, 4096).decode()
        self._frames += [(now, command) for command in re.findall(r",(\w+)\*", received)]

    def hear_lines(self) -> None:
        assert self.process.stdout
        for text in self.process.stdout.read(65536).splitlines():
            line = json.loads(text)
            if line["command"] != self._command and line["probabilities"]:
                self._changes.append((round(line["t"] * _SFREQ / _HOP) - 1, line["command"]))
            self._command = line["command"]
            if "state" in line:
                scene = Scene(line["state"], line["prompt"], line["options"])
                self._wearer.hear(line["t"], scene, line["command"])

    def delays_ms(self) -> list[float]:
        """From the last sample of each hop that changed the command, to the frame that said so."""
        ends = ((self._hop_ended_at[hop], command) for hop, command in self._changes)
        found = (
            next((at - end for at, sent in self._frames if at > end and sent == command), None)
            for end, command in ends
        )
        return [1000 * delay for delay in found if delay]

    def usage(self) -> Any:
        """Seconds of processor time, and wake-ups, of all its threads so far."""
        threads = Path(f"/proc/{self.process.pid}/task").glob("*/schedstat")
        totals = np.sum([list(map(int, path.read_text().split())) for path in threads], axis=0)
        return totals[[0, 2]] / [1e9, 1]

    def megabytes(self) -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.findall(r"VmRSS:\s*(\d+)", status)[0]) / 1024


def commands(folder: Path) -> dict[str, list[str]]:
    session = made_up.session(made_up.recording(8, _SFREQ, trials=40))
    examples = train(session, Settings("csp")).assessment.examples
    pipeline = Peer("mne").fit(examples.windows, examples.labels).pipeline_
    saved = folder / "mne.pickle"
    saved.write_bytes(pickle.dumps((pipeline, 8, _SFREQ, examples.windows.length * _HOP)))
    found = {_SCRIPT: ["benchmarks.board_script", str(saved), "{board}", "{device}"]}
    options = "--source cyton:{board} --output serial:{device} --arm --allow-unfit --sound off"
    for mode, names in {PROMPTED: [_PROMPTED, _ASLEEP], SELF_PACED: [_DRIVING, _RESTING]}.items():
        (model := folder / f"{mode}.onnx").write_bytes(train(session, Settings(mode=mode)).model)
        found |= {name: ["mudrive", "run", str(model), *options.split()] for name in names}
    return found


def measure(commands: dict[str, list[str]], seconds: float) -> list[list[str]]:
    with ExitStack() as stack, selectors.DefaultSelector() as selector:
        contenders = {
            name: Contender(stack, words, name in (_SCRIPT, _DRIVING), name == _PROMPTED)
            for name, words in commands.items()
        }
        for each in contenders.values():
            assert each.process.stdout
            selector.register(each.device, selectors.EVENT_READ, each.hear_device)
            selector.register(each.process.stdout, selectors.EVENT_READ, each.hear_lines)
        usages = []
        for duration in (_WARM_UP_S, seconds):
            end = time.monotonic() + duration
            while time.monotonic() < end:
                for key, _ in selector.select(0.1):
                    key.data()
            usages.append({name: each.usage() for name, each in contenders.items()})
        used = {name: (usages[1][name] - usages[0][name]) / seconds for name in contenders}
        script, rows = contenders[_SCRIPT], []
        for name, each in contenders.items():
            (share, wakes), delays = used[name], each.delays_ms()
            timing = (
                "{:.1f} ms, {:.1f} ms".format(*np.percentile(delays, [50, 99])) if delays else "-"
            )
            rows.append(
                [
                    name,
                    f"{share:.2%} ({share / used[_SCRIPT][0]:.0%})",
                    f"{wakes:.0f}",
                    f"{each.megabytes():.0f} MB ({each.megabytes() / script.megabytes():.0%})",
                    timing + (f" ({len(delays)} changes)" if delays else ""),
                ]
            )
        return rows


def main(seconds: float) -> None:
    print(machine(), end="\n\n")
    with tempfile.TemporaryDirectory() as scratch:
        rows = measure(commands(Path(scratch)), seconds)
    header = ["of a core (of the script's)", "wake-ups a second", "resident memory"]
    table(["", *header, "sample to frame: median, 99th percentile"], rows)


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 300.0)
