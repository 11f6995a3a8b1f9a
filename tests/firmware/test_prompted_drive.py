"""An emulated Cyton, `run` with a prompted model, and the receiver under simavr, in real time."""

import json
import os
import subprocess
import threading

import numpy as np
import pytest

from mudrive.signal.montage import motor_montage
from mudrive.simulation.subject import SimulatedSubject
from mudrive.simulation.wearer import Wearer
from mudrive.status import Scene
from tests.firmware.test_receiver import LEFT, RIGHT, changes_in, needs_simavr, simulator  # noqa: F401
from tests.support.cyton_emulator import UV_PER_COUNT, CytonEmulator, open_pty, packet
from tests.support.processes import eventually, started

pytestmark = [needs_simavr, pytest.mark.slow]


class LivePackets:
    """The emulator's stream, made from the subject at the moment that it is sent."""

    def __init__(self, subject):
        self._subject = subject

    def __getitem__(self, span):
        counts = np.round(self._subject.generate(span.stop - span.start) / UV_PER_COUNT).T
        return [packet(number, row) for number, row in enumerate(counts, span.start)]


@pytest.mark.timeout(400)
def test_it_wakes_turns_both_ways_and_stops_on_a_clench(simulator, prompted_model):  # noqa: F811
    subject = SimulatedSubject(motor_montage(8), 250.0, seed=5)
    wearer, changes = Wearer(subject.imagine, ["left", "right"]), []
    master, slave = open_pty()
    options = ["--arm", "--sound", "off", "--action-s", 4, "--sound", "off", "--stale-ms", 900]
    options += ["--allow-unfit", "--output", f"serial:{os.ttyname(slave)}"]
    live = [*simulator, "live"]
    with (
        subprocess.Popen(live, stdin=master, stdout=subprocess.PIPE, text=True) as uno,
        CytonEmulator(LivePackets(subject)) as board,
        started("run", prompted_model, "--source", f"cyton:{board.port}", *options) as run,
    ):
        threading.Thread(target=lambda: changes.extend(changes_in(uno.stdout)), daemon=True).start()
        try:
            clenched_at = None
            for line in map(json.loads, run.stdout):
                scene = Scene(line["state"], line["prompt"], line["options"])
                wearer.hear(line["t"], scene, line["command"])
                if not clenched_at and changes and changes[-1][1:] == (RIGHT, 1):
                    clenched_at = line["t"]
                    subject.clench(1.5)
                if clenched_at and line["state"] == "asleep":
                    break
            # The step would have lasted for four seconds. The half second is held in test_loop.py.
            assert line["command"] == "stop" and line["t"] - clenched_at < 2
            eventually(lambda: changes[-1][1:] == (RIGHT, 0))
            assert list(dict.fromkeys(pin for _, pin, _ in changes)) == [LEFT, RIGHT]
            assert changes[-1][0] - changes[-2][0] < 3000
        finally:
            uno.kill()
