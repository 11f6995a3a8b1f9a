"""`mudrive ros2` on real rclpy, fed by the outputs of `run` but no model."""

import signal
import threading
import time

import pytest

from mudrive.outputs import make_output
from mudrive.outputs.dispatcher import Dispatcher
from mudrive.receivers.ros.places import MapPose, read_places
from tests.ros.rig import PLACES, needs_ros
from tests.support.processes import eventually

pytestmark = [needs_ros, pytest.mark.slow]


class Sender:
    def __init__(self, rig):
        self.command, self.replies = "stop", []
        self._outputs = rig.enter_context(Dispatcher([make_output(rig.spec, [])]))
        self._ending = threading.Event()
        rig.callback(self._ending.set)
        threading.Thread(target=self._renew, daemon=True).start()
        rig.hear("Ready.")

    def _renew(self):
        while not self._ending.wait(0.01):
            self._outputs.post(self.command)
            self.replies += self._outputs.take_replies()

    def send(self, command):
        """After a stop. Returns when that was."""
        self.command = "stop"
        time.sleep(0.25)
        self.replies, self.command = [], command
        return time.monotonic()

    def arrives(self):
        return eventually(lambda: self.replies)[0].has_arrived


@pytest.fixture
def sender(rig):
    rig.start_robot()
    rig.start_bridge()
    return Sender(rig)


def test_a_place_becomes_a_goal_and_its_end_is_reported(rig, sender):
    for _ in range(2):
        since = sender.send("desk")
        assert sender.arrives() and rig.wait_for("succeed", since)
        assert [goal["spot"] for goal in rig.seen("goal", since)] == [list(PLACES["desk"])]
    for place in ("refused", "blocked", "attic"):
        since = sender.send(place)
        assert not sender.arrives()
        assert bool(rig.seen("moving", since)) == (place == "blocked")
    rig.hear("No place has that name. The places are: desk, kitchen")


def test_stop_brakes_before_nav2_has_cancelled_and_the_old_trip_never_resumes(rig, sender):
    sender.send("kitchen")
    assert rig.time_the_stop("a stop frame", lambda: setattr(sender, "command", "stop")) < 0.5
    assert rig.wait_for("still")["at"] < rig.wait_for("canceled")["at"]
    rig.wait_for("moving", sender.send("kitchen"))
    since = sender.send("left")
    turning = rig.wait_for("moving", since)
    assert turning["velocity"] == [0, 0.4] and turning["at"] > rig.wait_for("canceled", since)["at"]


def test_a_goal_that_outlives_a_killed_bridge_is_cancelled_by_the_next(rig, sender):
    sender.send("kitchen")
    assert rig.time_the_stop("killing the bridge", rig.bridge.kill) < 0.5
    assert not rig.seen("canceled")
    since = time.monotonic()
    rig.start_bridge()
    assert rig.wait_for("canceled") and not sender.arrives() and not rig.seen("moving", since)


def test_a_bridge_that_freezes_stops_the_base_and_does_not_go_on(rig, sender):
    sender.send("kitchen")
    assert rig.time_the_stop("a freeze", lambda: rig.bridge.send_signal(signal.SIGSTOP)) < 0.5
    since = time.monotonic()
    rig.bridge.send_signal(signal.SIGCONT)
    assert rig.wait_for("canceled") and not sender.arrives() and not rig.seen("moving", since)


def test_ctrl_c_cancels_and_reports_before_it_exits(rig, sender):
    sender.send("kitchen")
    assert rig.time_the_stop("Ctrl+C", lambda: rig.bridge.send_signal(signal.SIGINT)) < 0.5
    assert rig.bridge.wait(10) == 0 and rig.wait_for("canceled") and not sender.arrives()


@pytest.mark.parametrize("kind", ["Twist", "TwistStamped"])
def test_motions_go_as_the_type_that_the_robot_takes_even_without_nav2(rig, kind):
    rig.start_robot(mux=kind, nav2="none")
    remap = ["--", "--ros-args", "-r", "cmd_vel_nav:=cmd_vel_checked"]
    rig.start_bridge("--no-nav2", "--speed", 0.2, "--turn", 0.5, *remap)
    sender = Sender(rig)
    ways = {"forward": [0.2, 0], "back": [-0.1, 0], "left": [0, 0.5], "right": [0, -0.5]}
    for motion, velocity in ways.items():
        assert rig.wait_for("moving", sender.send(motion))["velocity"] == velocity
    sender.send("desk")
    assert not sender.arrives()


@pytest.mark.parametrize(
    ("mux", "nav2", "words"),
    [
        ("none", "Twist", "twist_mux is not listening"),
        ("TwistStamped", "Twist", "Nothing listens to /cmd_vel_nav for TwistStamped"),
    ],
)
def test_a_robot_that_is_wired_wrongly_gets_no_goal(rig, mux, nav2, words):
    rig.start_robot(mux, nav2)
    rig.wait_for("up")
    rig.start_bridge(until=words)
    with Dispatcher([make_output(rig.spec, [])]) as outputs:
        [reply] = eventually(lambda: outputs.post("desk") or outputs.take_replies())
    rig.hear(f"Cannot go on with desk. {words}")
    assert not reply.has_arrived and not rig.seen("goal")


def test_a_helper_names_a_place_while_the_bridge_runs(rig, sender):
    naming = rig.mudrive("--name", "window")
    assert naming.wait(40) == 0 and "Saved window" in naming.stderr.read()
    assert read_places(rig.places) == PLACES | {"window": MapPose("map", 0.3, 2.0, -2.5)}
    sender.send("window")
    assert sender.arrives() and rig.wait_for("goal")["spot"] == ["map", 0.3, 2.0, -2.5]
    assert rig.mudrive("--name", "window", "--replace").wait(40) == 0
    assert read_places(rig.places)["window"].x > 0.55


def test_a_chair_that_does_not_know_where_it_is_names_nothing(rig):
    naming = rig.mudrive("--name", "window")
    assert naming.wait(60) == 1 and "localisation" in naming.stderr.read()
    assert read_places(rig.places) == PLACES
