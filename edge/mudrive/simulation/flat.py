"""A small flat with named places, and a virtual chair that finds its own way to them.

Four rooms open on a hall. Outside a room the chair keeps to the middle of the hall and of each
door, so it needs no search, and can set off for any place from wherever it was stopped.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from mudrive.simulation.room import FORWARD_SPEED, Pose, Room, Spot, Wall

Point = tuple[float, float]

# These are all guessed. Depths are metres from the middle of the hall.
_WIDTH = 12.0
_HEIGHT = 8.0
_WALL = 0.14
_DOOR_WIDTH = 1.3
_DOOR_DEPTH = 0.85
_INSIDE_DEPTH = 1.55
_SPOT_DEPTH = 2.45
_SIGN_DEPTH = 3.42
_SPOT_RADIUS = 0.55
_SPOT_OFFSETS = (0.0, -1.95, 1.95)  # from the middle of a room, in the order that they are taken
_TURN_SPEED = math.pi / 2  # radians a second
_HALL_Y = _HEIGHT / 2


class _SideRoom(NamedTuple):
    """`side` is -1 above the hall, and 1 below it."""

    middle_x: float
    door_x: float
    side: int

    @property
    def inside(self) -> Point:
        """Just clear of the door. All the room's spots are in plain sight from here."""
        return self.door_x, self.y_at(_INSIDE_DEPTH)

    def y_at(self, depth: float) -> float:
        return _HALL_Y + self.side * depth

    def holds(self, x: float, y: float) -> bool:
        return abs(x - self.middle_x) < _WIDTH / 4 and self.side * (y - self.inside[1]) >= 0


_ROOMS = (
    _SideRoom(middle_x=9.0, door_x=7.6, side=-1),
    _SideRoom(middle_x=3.0, door_x=4.6, side=1),
    _SideRoom(middle_x=3.0, door_x=2.0, side=-1),
    _SideRoom(middle_x=9.0, door_x=10.2, side=1),
)


def flat_with(places: Sequence[str]) -> Room:
    """Its `goals` are the places, up to 12. Each room gets one before any gets another."""
    free = [(room, room.middle_x + offset) for offset in _SPOT_OFFSETS for room in _ROOMS]
    taken = list(zip(places, free[: len(places)], strict=True))
    return Room(
        width=_WIDTH,
        height=_HEIGHT,
        walls=tuple(_walls()),
        start=Pose(0.9, _HALL_Y, 0.0),
        goals=tuple(Spot(name, x, room.y_at(_SPOT_DEPTH)) for name, (room, x) in taken),
        signs=tuple(Spot(name, x, room.y_at(_SIGN_DEPTH)) for name, (room, x) in taken),
        goal_radius=_SPOT_RADIUS,
    )


def _walls() -> list[Wall]:
    walls = [Wall(0, top, _WIDTH, _WALL) for top in (0, _HEIGHT - _WALL)]
    walls += [Wall(left, 0, _WALL, _HEIGHT) for left in (0, _WIDTH - _WALL)]
    walls += [
        Wall((_WIDTH - _WALL) / 2, top, _WALL, _HALL_Y - _DOOR_DEPTH)
        for top in (0, _HALL_Y + _DOOR_DEPTH)
    ]
    for room in _ROOMS:
        top = room.y_at(_DOOR_DEPTH) - _WALL / 2
        for left, right in (
            (room.middle_x - _WIDTH / 4, room.door_x - _DOOR_WIDTH / 2),
            (room.door_x + _DOOR_WIDTH / 2, room.middle_x + _WIDTH / 4),
        ):
            walls.append(Wall(left, top, right - left, _WALL))
    return walls


def _next_point(x: float, y: float, goal: Spot) -> Point:
    """The end of the next straight stretch."""
    [there] = (room for room in _ROOMS if room.holds(goal.x, goal.y))
    if there.holds(x, y):
        return goal.x, goal.y
    for room in _ROOMS:
        if room.holds(x, y) and (x, y) != room.inside:
            return room.inside
    if x == there.door_x:
        return there.inside
    return (there.door_x if y == _HALL_Y else x), _HALL_Y


class NavigatingChair:
    """It knows no clock: time passes only in `drive`. `trail` is its way to the latest place."""

    def __init__(self, places: Sequence[str]) -> None:
        self.room = flat_with(places)
        self.pose = self.room.start
        self.spots = {spot.name: spot for spot in self.room.goals}
        self._corners: list[Point] = []
        self._heading_for: str | None = None

    @property
    def trail(self) -> list[Point]:
        return [*self._corners, self.pose[:2]]

    def is_at(self, place: str) -> bool:
        return place in self.spots and self.pose[:2] == self.spots[place][1:]

    def drive(self, command: str, seconds: float) -> None:
        """Any command that is no place stands still."""
        if command not in self.spots:
            return
        if command != self._heading_for:
            self._heading_for, self._corners = command, [self.pose[:2]]
        while seconds > 0 and not self.is_at(command):
            point = _next_point(self.pose.x, self.pose.y, self.spots[command])
            seconds = self._roll_to(point, self._turn_to(point, seconds))

    def _turn_to(self, point: Point, seconds: float) -> float:
        """Returns the seconds that are left, as does `_roll_to`."""
        x, y, heading = self.pose
        angle = math.remainder(math.atan2(point[1] - y, point[0] - x) - heading, math.tau)
        turning_s = min(abs(angle) / _TURN_SPEED, seconds)
        self.pose = Pose(x, y, heading + math.copysign(turning_s * _TURN_SPEED, angle))
        return seconds - turning_s

    def _roll_to(self, point: Point, seconds: float) -> float:
        x, y, heading = self.pose
        needed_s = math.dist((x, y), point) / FORWARD_SPEED
        if seconds >= needed_s:
            # It lands on the very point, which `_next_point` and `is_at` rely on.
            self.pose = Pose(*point, heading)
            self._corners.append(point)
            return seconds - needed_s
        share = seconds / needed_s
        self.pose = Pose(x + share * (point[0] - x), y + share * (point[1] - y), heading)
        return 0.0
