"""Stand-ins for Nav2, twist_mux and a base, on real rclpy and wired by the shipped settings.

It prints a JSON line for each event. They keep the habits of the real ones that matter: a goal
outlives its client and drives on for a while after a cancel, and a lock sends no zero.
"""

import argparse
import json
import math
import time
from functools import partial
from pathlib import Path

import rclpy
import yaml
from geometry_msgs.msg import TransformStamped, Twist, TwistStamped
from nav2_msgs.action import NavigateToPose
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.task import Future
from std_msgs.msg import Bool

SETTINGS = Path(__file__).parents[3] / "firmware_notes/ros2"
BASE_TIMEOUT_S = 0.2  # what docs/ros2.md asks of a base
CANCEL_TAKES_S = 0.6
TRIP_SPEED = 0.4
# A goal's y says what becomes of it. Its x is the length of the trip.
REFUSED_Y, BLOCKED_Y = -1, -2


def tell(event, **fields):
    print(json.dumps({"event": event, "at": time.monotonic(), **fields}), flush=True)


def settings(file, node):
    return yaml.safe_load((SETTINGS / file).read_text())[node]["ros__parameters"]


def twist_in(message):
    return getattr(message, "twist", message)


class Base:
    def __init__(self, node):
        self.velocity, self.metres = [0, 0], 0.0
        self._commanded_at = self._stepped_at = time.monotonic()
        self._pose = node.create_publisher(TransformStamped, "stand_in_tf", 1)
        node.create_timer(0.01, self._step)
        node.create_timer(0.2, self._publish_pose)

    def command(self, twist):
        self._commanded_at = time.monotonic()
        self._set([twist.linear.x, twist.angular.z])

    def _set(self, velocity):
        if velocity != self.velocity:
            self.velocity = velocity
            tell("moving" if any(velocity) else "still", velocity=velocity)

    def _step(self):
        now = time.monotonic()
        self.metres += self.velocity[0] * (now - self._stepped_at)
        self._stepped_at = now
        if now - self._commanded_at > BASE_TIMEOUT_S:
            self._set([0, 0])

    def _publish_pose(self):
        pose = TransformStamped(child_frame_id="base_link")
        pose.header.frame_id = "map"
        pose.transform.translation.x, pose.transform.translation.y = self.metres + 0.3, 2.0
        pose.transform.rotation.z, pose.transform.rotation.w = math.sin(-1.25), math.cos(-1.25)
        self._pose.publish(pose)


class Mux:
    def __init__(self, node, kind, base):
        given = settings("twist_mux.yaml", "twist_mux")
        self._inputs, self._locks = given["topics"].values(), given["locks"].values()
        self._base, self._last = base, {}
        for each in self._inputs:
            node.create_subscription(kind, each["topic"], partial(self._on_velocity, each), 1)
        for each in self._locks:
            node.create_subscription(Bool, each["topic"], partial(self._keep, each), 1)

    def _keep(self, handle, message):
        self._last[handle["topic"]] = (time.monotonic(), message)

    def _alive(self, handle):
        at, message = self._last.get(handle["topic"], (-math.inf, Bool()))
        return None if 0 < handle["timeout"] < time.monotonic() - at else message

    def _on_velocity(self, handle, message):
        self._keep(handle, message)
        locked = [each for each in self._locks if getattr(self._alive(each), "data", True)]
        rivals = [each for each in self._inputs if self._alive(each) is not None]
        if all(handle["priority"] >= each["priority"] for each in locked + rivals):
            self._base.command(twist_in(message))


class Smoother:
    """And the collision monitor, with nothing in the way."""

    def __init__(self, node, kind, is_heard):
        topic = settings("nav2.yaml", "collision_monitor")["cmd_vel_out_topic"]
        topic = topic if is_heard else "unheard"  # one process cannot give a topic two types
        checked = node.create_publisher(kind, topic, 1)
        node.create_subscription(kind, "cmd_vel_nav", lambda message: checked.publish(message), 1)


class Navigator:
    def __init__(self, node, kind, base):
        self._kind, self._base, self._waiting = kind, base, []
        self._velocity = node.create_publisher(kind, "cmd_vel_nav", 1)
        self._server = ActionServer(
            node,
            NavigateToPose,
            "navigate_to_pose",
            self._drive,
            goal_callback=self._judge,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )
        rate = settings("nav2.yaml", "controller_server")["controller_frequency"]
        node.create_timer(1 / rate, self._cycle)

    def _judge(self, goal):
        at, facing = goal.pose.pose.position, goal.pose.pose.orientation
        yaw = round(2 * math.atan2(facing.z, facing.w), 3)
        tell("goal", spot=[goal.pose.header.frame_id, at.x, at.y, yaw])
        return GoalResponse.REJECT if at.y == REFUSED_Y else GoalResponse.ACCEPT

    def _cycle(self):
        while self._waiting:
            self._waiting.pop().set_result(None)

    async def _drive(self, goal):
        at, start, ends_at = goal.request.pose.pose.position, self._base.metres, math.inf
        while self._base.metres - start < at.x and time.monotonic() < ends_at:
            if goal.is_cancel_requested:
                ends_at = min(ends_at, time.monotonic() + CANCEL_TAKES_S)
            self._publish(TRIP_SPEED)
            self._waiting.append(cycle := Future(executor=rclpy.get_global_executor()))
            await cycle
        self._publish(0.0)
        ending = "abort" if at.y == BLOCKED_Y else "succeed"
        ending = "canceled" if goal.is_cancel_requested else ending
        tell(ending)
        getattr(goal, ending)()
        return NavigateToPose.Result()

    def _publish(self, speed):
        message = self._kind()
        twist_in(message).linear.x = speed
        self._velocity.publish(message)


def main():
    parser = argparse.ArgumentParser()
    kinds = {"Twist": Twist, "TwistStamped": TwistStamped, "none": None}
    parser.add_argument("--mux", type=kinds.__getitem__)
    parser.add_argument("--nav2", type=kinds.__getitem__)
    options = parser.parse_args()
    rclpy.init()
    node = rclpy.create_node("robot")
    base = Base(node)
    if options.mux:
        Mux(node, options.mux, base)
    if options.nav2:
        Smoother(node, options.nav2, is_heard=options.mux is options.nav2)
        Navigator(node, options.nav2, base)
    tell("up")
    rclpy.spin(node)


if __name__ == "__main__":
    main()
