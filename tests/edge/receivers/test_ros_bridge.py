"""The bridge's decisions, with no ROS and on an injected clock."""

import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mudrive import MudriveError
from mudrive.clock import VirtualClock
from mudrive.outputs.frame import Frame
from mudrive.receivers.ros.bridge import (
    SET_OFF_WITHIN_S,
    STILL,
    TICK_S,
    Bridge,
    GoalState,
    Orders,
    Speeds,
)
from mudrive.receivers.ros.places import MapPose

PLACES = {"kitchen": MapPose("map", 1.0, 2.0, 0.0), "desk": MapPose("map", 3.0, 4.0, 0.0)}
LIVE = (GoalState.SENT, GoalState.RUNNING)


class Goal:
    def __init__(self, spot, move, state=GoalState.SENT):
        self.spot, self.move, self.state, self.is_cancelled = spot, move, state, False

    def abandon(self):
        self.is_cancelled = True


class World:
    """A Nav2 that does each thing only when it is told to, and holds a killed bridge's goal."""

    def __init__(self, places=lambda: PLACES, has_nav2=True):
        self.goals = [Goal(None, None, GoalState.RUNNING)]
        self.up, self.fault, self.move, self.reports = True, None, None, []
        self.clock, self._moves = VirtualClock(), 0
        self.bridge = Bridge(
            self.clock.now, self if has_nav2 else None, places, self._report, Speeds()
        )

    def _report(self, move, arrived):
        self.reports.append((move, arrived))

    def is_up(self):
        return self.up

    def cancel_all(self):
        known = self.goals_in(GoalState.RUNNING)
        for goal in known:
            goal.abandon()
        return lambda: all(goal.state not in LIVE for goal in known)

    def go_to(self, spot):
        self.goals.append(Goal(spot, self.move))
        return self.goals[-1]

    def goals_in(self, *states):
        return [goal for goal in self.goals if goal.state in states]

    def do(self, *steps):
        for step in steps:
            self._change(step)
            self.clock.sleep(TICK_S)
            orders = self.bridge.tick(self.move, self.fault)
        return orders

    def _change(self, step):
        if step in ("accept", "refuse"):
            for goal in self.goals_in(GoalState.SENT):
                goal.state = GoalState.RUNNING if step == "accept" else GoalState.FAILED
        elif step in ("arrive", "abort", "finish_cancels"):
            for goal in self.goals_in(GoalState.RUNNING):
                if goal.is_cancelled or step != "finish_cancels":
                    goal.state = GoalState.ARRIVED if step == "arrive" else GoalState.FAILED
        elif step in ("up", "down"):
            self.up = step == "up"
        elif step in ("wired", "unwired"):
            self.fault = None if step == "wired" else "No mux."
        elif step == "hang":
            self.clock.sleep(SET_OFF_WITHIN_S)
        elif step != "tick":
            self._moves += 1
            self.move = None if step == "stop" else Frame(self._moves, 0, step, 300)


COMMANDS = ["stop", "kitchen", "kitchen", "desk", "attic", "forward", "left"]
EVENTS = ["accept", "finish_cancels"] * 3 + ["arrive", "abort", "refuse", "tick"]
TROUBLE = ["up", "up", "down", "wired", "wired", "unwired"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(COMMANDS + EVENTS + TROUBLE), min_size=15, max_size=60))
def test_the_base_is_unlocked_only_for_the_wearers_move_with_no_other_goal_alive(steps):
    world = World()
    for step in steps:
        orders, move = world.do(step), world.move
        is_going = move and move not in dict(world.reports)
        alive = world.goals_in(*LIVE)
        if orders.is_locked:
            assert orders.velocity in (None, STILL)
        else:
            assert is_going and world.up and not world.fault
            if move.command in PLACES:
                assert [(goal.move, goal.spot) for goal in alive] == [(move, PLACES[move.command])]
            else:
                assert not alive and orders.velocity == Speeds().of(move.command)
        ours = [goal for goal in alive if goal.move]
        assert all(goal.is_cancelled or (is_going and goal.move == move) for goal in ours)
    arrivals = {goal.move for goal in world.goals_in(GoalState.ARRIVED)}
    assert all(move in arrivals for move, arrived in world.reports if arrived)
    assert len(dict(world.reports)) == len(world.reports)
    assert len({goal.move for goal in world.goals}) == len(world.goals)


@given(st.lists(st.sampled_from([*COMMANDS, *EVENTS, *TROUBLE, "hang"]), max_size=40))
def test_whatever_came_before_the_next_trip_arrives(steps):
    world = World()
    world.do(*steps, "stop", "up", "wired", "accept", "finish_cancels")
    assert world.do("desk", "finish_cancels", "accept") == Orders(is_locked=False)
    assert world.do("arrive") == Orders() and world.reports[-1] == (world.move, True)


def test_a_goal_left_by_a_killed_bridge_is_cancelled_once_nav2_is_found():
    world = World()
    world.do("down")
    assert not world.goals[0].is_cancelled
    world.do("up")
    assert world.goals[0].is_cancelled


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        (["attic"], "No place has that name. The places are: kitchen, desk."),
        (["desk", "refuse"], "refused"),
        (["desk", "accept", "abort"], "gave it up"),
        (["desk", "accept", "down"], "Nav2 is not running"),
        (["forward", "unwired"], "No mux."),
        (["desk", "hang"], "did not answer within 3 s"),
    ],
)
def test_a_failure_is_reported_once_with_its_cause_and_stays_locked(steps, words, caplog):
    world = World()
    assert world.do("tick", "finish_cancels", *steps).is_locked
    assert world.do("up", "wired", "accept") == Orders()
    assert world.reports == [(world.move, False)] and words in caplog.text


def test_a_goal_that_is_never_answered_does_not_hold_up_every_move():
    world = World()
    assert world.do("tick", "finish_cancels", "desk", "hang", "forward").is_locked
    assert not world.do("hang", "forward").is_locked and world.goals[-1].is_cancelled


def test_a_file_that_has_been_spoilt_fails_the_trip_and_not_the_bridge():
    def spoilt():
        raise MudriveError("Cannot read the places.")

    world = World(spoilt)
    assert world.do("desk", "finish_cancels") == Orders() and world.reports == [(world.move, False)]


def test_without_nav2_motions_go_at_once_and_end_with_a_zero_and_places_fail():
    world = World(has_nav2=False)
    assert world.do("hands") == Orders(False, (0.3, 0))
    assert world.do("right") == Orders(False, (0, -0.4))
    assert [world.do("stop"), world.do("tick")] == [Orders(True, STILL), Orders()]
    assert world.do("desk") == Orders() and world.reports == [(world.move, False)]


def test_the_shipped_settings_neither_spin_nor_reverse_on_a_trip():
    folder = Path(__file__).parents[3] / "firmware_notes/ros2"
    tree, nav2 = (folder / "chair_tree.xml").read_text(), (folder / "nav2.yaml").read_text()
    structure = {"root", "BehaviorTree", "RecoveryNode", "PipelineSequence", "RateController"}
    assert set(re.findall(r"<(\w+)", tree)) - structure == {
        "ComputePathToPose",
        "FollowPath",
        "Wait",
    }
    assert all(line in nav2 for line in ("behavior_plugins: [wait]", "vx_min: 0.0", "chair_tree"))
