"""The stand-in robot and `mudrive ros2`, each in a process of the ROS environment."""

import json
import os
import socket
import subprocess
import threading
import time
from contextlib import ExitStack
from itertools import count
from pathlib import Path

import pytest

from mudrive.receivers.ros.places import MapPose, save_place
from tests.support.ports import free_port
from tests.support.processes import eventually, started

ENVIRONMENT = Path(os.environ.get("MUDRIVE_ROS", ""))
STAND_INS = Path(__file__).with_name("stand_ins")
USUAL_TYPE = "Twist" if ENVIRONMENT.name == "jazzy" else "TwistStamped"
PROFILES_PREFIX = "FASTRTPS" if ENVIRONMENT.name == "jazzy" else "FASTDDS"
PLACES = {
    "desk": MapPose("map", 0.4, 1.0, 1.5),
    "kitchen": MapPose("map", 1000.0, 0.0, 0.0),
    "refused": MapPose("map", 0.2, -1.0, 0.0),
    "blocked": MapPose("map", 0.2, -2.0, 0.0),
}
needs_ros = pytest.mark.skipif(not ENVIRONMENT.name, reason="run `make ros`")
_DOMAINS = count(1)  # so that no test finds what an earlier one killed


def follow(stream, parse=str):
    lines = []
    threading.Thread(target=lambda: [lines.append(parse(x)) for x in stream], daemon=True).start()
    return lines


class RosRig(ExitStack):
    def __init__(self, folder):
        super().__init__()
        assert [name for _, name in socket.if_nameindex() if name.startswith(("e", "w"))] == []
        self.spec, self.places = f"udp:127.0.0.1:{free_port()}", folder / "places.json"
        for name, spot in PLACES.items():
            save_place(self.places, name, spot)
        self._python = ENVIRONMENT / "bin/python"
        self._environment = {
            "PYTHONPATH": f"{Path(__file__).parents[2] / 'edge'}:{STAND_INS}",
            "AMENT_PREFIX_PATH": str(ENVIRONMENT),
            "ROS_DOMAIN_ID": str(next(_DOMAINS)),
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
            "ROS_HOME": str(folder),
            f"{PROFILES_PREFIX}_DEFAULT_PROFILES_FILE": str(STAND_INS / "loopback.xml"),
            "OPENBLAS_NUM_THREADS": "1",
        }

    def start_robot(self, mux=USUAL_TYPE, nav2=USUAL_TYPE):
        command = [self._python, STAND_INS / "robot.py", "--mux", mux, "--nav2", nav2]
        self.robot = self.enter_context(
            subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=self._environment)
        )
        self.callback(self.robot.kill)
        self.events = follow(self.robot.stdout, json.loads)

    def mudrive(self, *options):
        arguments = ["ros2", "--places", self.places, *options]
        return self.enter_context(started(*arguments, prefix=[self._python], env=self._environment))

    def start_bridge(self, *options, until="robot is ready"):
        self.bridge = self.mudrive("--listen", self.spec, *options)
        self.said = follow(self.bridge.stderr)
        self.hear(until)

    def hear(self, words):
        def is_said():
            assert self.bridge.poll() is None, self.said
            return words in "".join(self.said)

        try:
            eventually(is_said, 40)
        except AssertionError as error:
            raise AssertionError(f"It never said {words!r}: {self.said}") from error

    def seen(self, event, since=0.0):
        return [each for each in self.events if each["event"] == event and each["at"] >= since]

    def wait_for(self, event, since=0.0):
        return eventually(lambda: self.seen(event, since))[0]

    def time_the_stop(self, cause, act):
        """Seconds from `act` until the base stands still, and stays so."""
        eventually(lambda: self.seen("moving") and not self.seen("still", self._last("moving")))
        acted_at = time.monotonic()
        act()
        time.sleep(1.5)
        assert self._last("still") > max(acted_at, self._last("moving")), self.events[-4:]
        seconds = self._last("still") - acted_at
        print(f"\n{ENVIRONMENT.name}: still {seconds:.3f} s after {cause}")
        return seconds

    def _last(self, event):
        return max((each["at"] for each in self.seen(event)), default=0.0)
