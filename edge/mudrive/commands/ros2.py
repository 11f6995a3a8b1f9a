"""`mudrive ros2`: frames in, Nav2 goals and velocities out."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mudrive.clock import Clock
from mudrive.errors import MudriveError
from mudrive.receivers.receiver import Receiver
from mudrive.receivers.ros.bridge import TICK_S, Bridge, Speeds
from mudrive.receivers.ros.node import MuxedBase, Nav2, RosNode, locate, ros_node
from mudrive.receivers.ros.places import check_place_name, read_places, save_place
from mudrive.recording.files import check_destination
from mudrive.safety.signals import EXIT_WITHIN_S, ending_on_signals
from mudrive.signal.names import listing
from mudrive.ui.printing import say

FASTEST_M_PER_S = 1.4  # walking pace
FASTEST_RAD_PER_S = 1.5  # guessed: a quarter turn in a second
_LINGER_S = 0.3  # guessed: for the last cancel and zeros to get out
_SETTLED_S = 1.0  # guessed: how long a state lasts before it is said, as discovery is gradual


def ros2(
    ros_arguments: Annotated[
        list[str] | None, Argument(metavar="[-- --ros-args ...]", help="Passed on to ROS.")
    ] = None,
    listen: Annotated[
        str, Option(help="Where frames come in: udp:HOST:PORT or serial:PORT.")
    ] = "udp:127.0.0.1:9000",
    places: Annotated[Path, Option(help="The file of named places.")] = Path("places.json"),
    name: Annotated[
        str | None, Option(help="Save where the chair stands under this name, and exit.")
    ] = None,
    replace: Annotated[bool, Option("--replace", help="Let --name move a place.")] = False,
    speed: Annotated[float, Option(help="Metres a second, for motions.")] = Speeds.forward,
    turn: Annotated[float, Option(help="Radians a second, for motions.")] = Speeds.turn,
    no_nav2: Annotated[
        bool, Option("--no-nav2", help="Motions alone, for a robot that has no Nav2.")
    ] = False,
) -> None:
    """Drive a ROS 2 robot: places become Nav2 goals, and motions velocities."""
    arguments = ros_arguments or []
    if arguments[:1] not in ([], ["--ros-args"]):
        raise MudriveError(
            f"Cannot use {arguments[0]!r}. Name a place with --name, and put what is for ROS "
            "after `-- --ros-args`."
        )
    if name is not None:
        return _name_place(places, name, replace, arguments)
    if replace:
        raise MudriveError("--replace needs --name, for the place to move.")
    for flag, value, most in (("speed", speed, FASTEST_M_PER_S), ("turn", turn, FASTEST_RAD_PER_S)):
        if not 0 < value <= most:
            raise MudriveError(f"--{flag} must be over 0 and at most {most:g}, not {value:g}.")
    known = listing(read_places(places))
    receiver = Receiver(listen, report_faults=True)
    with ros_node("mudrive", arguments) as ros:
        nav2 = None if no_nav2 else Nav2(ros.node)
        # The file is read for each trip, so a place can be named while this runs.
        bridge = Bridge(
            Clock().now, nav2, partial(read_places, places), receiver.report, Speeds(speed, turn)
        )
        with receiver:
            say(f"Listening on {listen}." + (f" Places in {places}: {known}." if nav2 else ""))
            _serve(ros, receiver, bridge, nav2)


def _serve(ros: RosNode, receiver: Receiver, bridge: Bridge, nav2: Nav2 | None) -> None:
    base, clock = MuxedBase(ros.node), Clock()
    interruptions: list[str] = []
    said, latest, changed_at = "", "", 0.0
    with ending_on_signals(interruptions.append, EXIT_WITHIN_S):
        try:
            while not interruptions:
                fault = base.fault()
                base.obey(bridge.tick(receiver.move, fault))
                if (state := _describe(fault, nav2, receiver)) != latest:
                    latest, changed_at = state, clock.now()
                if latest != said and clock.now() - changed_at > _SETTLED_S:
                    say(said := latest)
                ros.spin(TICK_S)
        finally:
            if move := receiver.move:
                receiver.report(move, arrived=False)
            base.obey(bridge.tick(None))
            ros.spin(_LINGER_S)
    say(f"The base is locked: {interruptions[0]}.")


def _describe(fault: str | None, nav2: Nav2 | None, receiver: Receiver) -> str:
    if fault:
        return f"Not ready. {fault}"
    if nav2 and not nav2.is_up():
        return "Not ready. Nav2 is not running. If the robot has none, give --no-nav2."
    return "Ready." if receiver.alive else "The robot is ready. Waiting for `mudrive run`."


def _name_place(path: Path, name: str, replace: bool, arguments: list[str]) -> None:
    check_place_name(name)
    check_destination(path)
    if name in read_places(path) and not replace:
        raise MudriveError(f"{path} already has {name}. Give --replace to move it here.")
    with ros_node("mudrive_naming", arguments) as ros:
        spot = locate(ros)
    save_place(path, name, spot)
    say(f"Saved {name} in {path}: x {spot.x:g} m, y {spot.y:g} m, facing {spot.yaw:g} rad.")
