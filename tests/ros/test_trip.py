"""An emulated Cyton, `run --places`, `mudrive ros2` and the stand-in robot, in real time."""

import json
import threading
import time
from itertools import chain, repeat

import pytest

from mudrive.signal.montage import motor_montage
from mudrive.simulation.subject import SimulatedSubject
from mudrive.simulation.wearer import Wearer
from mudrive.status import Scene
from tests.firmware.test_prompted_drive import LivePackets
from tests.ros.rig import PLACES, needs_ros
from tests.support.cyton_emulator import CytonEmulator
from tests.support.processes import eventually, started

pytestmark = [needs_ros, pytest.mark.slow]


@pytest.mark.timeout(900)
def test_a_wearer_arrives_and_the_base_stops_within_half_a_second(rig, prompted_model):
    rig.start_robot()
    rig.start_bridge()
    subject, lines = SimulatedSubject(motor_montage(8), 250.0, seed=5), []
    wearer = Wearer(subject.imagine, chain(["desk"], repeat("kitchen")), goes_to_places=True)
    board = rig.enter_context(CytonEmulator(LivePackets(subject)))
    options = ["--source", f"cyton:{board.port}", "--places", "kitchen,desk", "--output", rig.spec]
    options += ["--arm", "--sound", "off", "--allow-unfit", "--stale-ms", 900]
    run = rig.enter_context(started("run", prompted_model, *options))

    def wear():
        for line in map(json.loads, run.stdout):
            lines.append(line)
            scene = Scene(line["state"], line["prompt"], line["options"])
            wearer.hear(line["t"], scene, line["command"])

    def set_off(place):
        def has_goal():
            assert run.poll() is None, run.stderr.read()
            return rig.seen("goal", since)

        since = time.monotonic()
        assert eventually(has_goal, 200)[0]["spot"] == list(PLACES[place])
        rig.wait_for("moving", since)
        return since

    def is_asleep():
        return (lines[-1]["state"], lines[-1]["command"]) == ("asleep", "stop")

    threading.Thread(target=wear, daemon=True).start()
    set_off("desk")
    rig.wait_for("succeed")
    eventually(is_asleep, 5)  # by the reply, since --trip-s is far off

    since = set_off("kitchen")
    seconds = [rig.time_the_stop("a clench", lambda: subject.clench(1.0))]
    rig.wait_for("canceled", since)

    since = set_off("kitchen")
    seconds.append(rig.time_the_stop("killing the bridge under run", rig.bridge.kill))
    assert lines[-1]["command"] == "kitchen"
    rig.start_bridge(until="Listening")
    eventually(is_asleep)
    rig.wait_for("canceled", since)

    since = set_off("kitchen")
    seconds.append(rig.time_the_stop("killing run", run.kill))
    rig.wait_for("canceled", since)
    assert max(seconds) < 0.5
