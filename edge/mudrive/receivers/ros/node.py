"""All that touches ROS. One thread calls everything, and nothing here blocks it for long."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any

from mudrive.errors import MudriveError
from mudrive.receivers.ros.bridge import STILL, GoalState, Orders, Velocity
from mudrive.receivers.ros.places import MapPose

ACTION = "navigate_to_pose"
LOCK_TOPIC = "mudrive/lock"
BRAKE_TOPIC = "mudrive/brake"
# Nav2's smoother and collision monitor come after this topic. They would not see `cmd_vel`.
VELOCITY_TOPIC = "cmd_vel_nav"
MAP_FRAME = "map"
BASE_FRAME = "base_link"
_LOCATE_WITHIN_S = 10.0  # guessed: discovery takes a second or two
_LOCATE_EVERY_S = 0.1


@cache
def _ros(module: str) -> Any:
    """ROS is the user's own, so it is looked for only when it is needed."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        remedy = f"Install ros-$ROS_DISTRO-{package.replace('_', '-')}."
        if package == "rclpy":
            remedy = (
                "Install ROS 2 Jazzy or Kilted, source its setup.bash, and run mudrive on the "
                "Python that it was built for: see docs/ros2.md."
            )
        elif package == "nav2_msgs":
            remedy += " For motions alone, give --no-nav2."
        raise MudriveError(f"Cannot load {package} ({error}). {remedy}") from error


class RosNode:
    def __init__(self, node: Any, executor: Any) -> None:
        self.node, self._executor = node, executor

    def spin(self, seconds: float) -> None:
        until = time.monotonic() + seconds
        while (left_s := until - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=left_s)


@contextmanager
def ros_node(name: str, arguments: Sequence[str]) -> Iterator[RosNode]:
    rclpy = _ros("rclpy")
    try:
        # rclpy's own handler would shut ROS down before the goal could be cancelled.
        no_handler = _ros("rclpy.signals").SignalHandlerOptions.NO
        rclpy.init(args=["mudrive", *arguments], signal_handler_options=no_handler)
        node = rclpy.create_node(name)
    except RuntimeError as error:
        raise MudriveError(
            f"ROS did not start ({error}). Check its arguments and set-up."
        ) from error
    try:
        executor = _ros("rclpy.executors").SingleThreadedExecutor()
        executor.add_node(node)
        yield RosNode(node, executor)
    finally:
        node.destroy_node()
        rclpy.shutdown()


class MuxedBase:
    """The base, behind twist_mux.

    Velocities are Twist or TwistStamped, by distribution and setting, and the wrong type delivers
    nothing. So they are sent as whichever twist_mux listens for.
    """

    def __init__(self, node: Any) -> None:
        self._node, self._geometry = node, _ros("geometry_msgs.msg")
        self._bool = _ros("std_msgs.msg").Bool
        self._lock = node.create_publisher(self._bool, LOCK_TOPIC, 1)
        self._brake: Any = None
        self._drive: Any = None

    def fault(self) -> str | None:
        if not (self._brake or self._find_mux()) or not (
            self._lock.get_subscription_count() and self._brake.get_subscription_count()
        ):
            return (
                f"twist_mux is not listening to {LOCK_TOPIC} and {BRAKE_TOPIC}, so nothing could "
                "stop the base. Start it with firmware_notes/ros2/twist_mux.yaml."
            )
        if not self._drive.get_subscription_count():
            return (
                f"Nothing listens to {self._drive.topic_name} for {self._drive.msg_type.__name__}, "
                "which twist_mux takes. Start Nav2, with its enable_stamped_cmd_vel the same as "
                "twist_mux's use_stamped."
            )
        return None

    def obey(self, orders: Orders) -> None:
        self._lock.publish(self._bool(data=orders.is_locked))
        if self._brake and orders.is_locked:  # a lock sends no zero of its own
            self._publish(self._brake, STILL)
        if self._drive and orders.velocity:
            self._publish(self._drive, orders.velocity)

    def _find_mux(self) -> bool:
        topic = self._node.resolve_topic_name(BRAKE_TOPIC)
        for listener in self._node.get_subscriptions_info_by_topic(topic):
            is_stamped = listener.topic_type.endswith("/TwistStamped")
            kind = self._geometry.TwistStamped if is_stamped else self._geometry.Twist
            self._brake = self._node.create_publisher(kind, BRAKE_TOPIC, 1)
            self._drive = self._node.create_publisher(kind, VELOCITY_TOPIC, 1)
            return True
        return False

    def _publish(self, publisher: Any, velocity: Velocity) -> None:
        message = twist = publisher.msg_type()
        if isinstance(message, self._geometry.TwistStamped):
            message.header.stamp = self._node.get_clock().now().to_msg()
            message.header.frame_id, twist = BASE_FRAME, message.twist
        twist.linear.x, twist.angular.z = velocity
        publisher.publish(message)


class Nav2Goal:
    def __init__(self, response: Any) -> None:
        self.state = GoalState.SENT
        self._handle: Any = None
        self._is_abandoned = False
        response.add_done_callback(self._on_response)

    def abandon(self) -> None:
        self._is_abandoned = True
        if self.state is GoalState.RUNNING:
            self._handle.cancel_goal_async()

    def _on_response(self, response: Any) -> None:
        self._handle = response.result()
        self.state = GoalState.RUNNING if self._handle.accepted else GoalState.FAILED
        if self._handle.accepted:
            self._handle.get_result_async().add_done_callback(self._on_result)
        if self._is_abandoned:
            self.abandon()

    def _on_result(self, result: Any) -> None:
        has_arrived = result.result().status == _ros("action_msgs.msg").GoalStatus.STATUS_SUCCEEDED
        self.state = GoalState.ARRIVED if has_arrived else GoalState.FAILED


class Nav2:
    def __init__(self, node: Any) -> None:
        self._action = _ros("nav2_msgs.action").NavigateToPose
        self._client = _ros("rclpy.action").ActionClient(node, self._action, ACTION)
        parts = self._action.Impl
        self._cancel = node.create_client(parts.CancelGoalService, f"{ACTION}/_action/cancel_goal")
        self._result = node.create_client(parts.GetResultService, f"{ACTION}/_action/get_result")
        self._unfinished: list[Any] = []
        kept_for_latecomers = _ros("rclpy.qos").qos_profile_action_status_default
        node.create_subscription(
            parts.GoalStatusMessage,
            f"{ACTION}/_action/status",
            self._on_status,
            kept_for_latecomers,
        )

    def is_up(self) -> bool:
        return bool(self._client.server_is_ready() and self._cancel.service_is_ready())

    def cancel_all(self) -> Callable[[], bool]:
        """A goal drives on until its cancel is done, so each one's result is waited for."""
        results: list[Any] = []

        def ask_for_results(cancelled: Any) -> None:
            for goal in (*cancelled.result().goals_canceling, *self._unfinished):
                request = self._result.srv_type.Request(goal_id=goal.goal_id)
                results.append(self._result.call_async(request))
            results.append(cancelled)

        # An empty request names every goal, whoever sent it.
        self._cancel.call_async(self._cancel.srv_type.Request()).add_done_callback(ask_for_results)
        return lambda: bool(results) and all(result.done() for result in results)

    def go_to(self, spot: MapPose) -> Nav2Goal:
        goal = self._action.Goal()
        goal.pose.header.frame_id = spot.frame  # its stamp stays zero, which means the latest
        at, facing = goal.pose.pose.position, goal.pose.pose.orientation
        at.x, at.y = spot.x, spot.y
        facing.z, facing.w = math.sin(spot.yaw / 2), math.cos(spot.yaw / 2)
        return Nav2Goal(self._client.send_goal_async(goal))

    def _on_status(self, goals: Any) -> None:
        self._unfinished = [
            goal.goal_info
            for goal in goals.status_list
            if goal.status in (goal.STATUS_ACCEPTED, goal.STATUS_EXECUTING, goal.STATUS_CANCELING)
        ]


def locate(ros: RosNode) -> MapPose:
    """Where the chair stands on the map."""
    tf2, latest = _ros("tf2_ros"), _ros("rclpy.time").Time()
    transforms = tf2.Buffer()
    tf2.TransformListener(transforms, ros.node)
    until = time.monotonic() + _LOCATE_WITHIN_S
    while not transforms.can_transform(MAP_FRAME, BASE_FRAME, latest):
        if time.monotonic() > until:
            raise MudriveError(
                f"Nothing says where {BASE_FRAME} is in {MAP_FRAME}. Start the robot's "
                "localisation, and give it its first pose."
            )
        ros.spin(_LOCATE_EVERY_S)
    found = transforms.lookup_transform(MAP_FRAME, BASE_FRAME, latest).transform
    at, turn = found.translation, found.rotation
    yaw = math.atan2(2 * (turn.w * turn.z + turn.x * turn.y), 1 - 2 * (turn.y**2 + turn.z**2))
    return MapPose(MAP_FRAME, round(at.x, 3), round(at.y, 3), round(yaw, 3))
