"""A virtual wheelchair among walls, seen from above. Lengths are in metres, with y downward."""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple


class Wall(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    def distance_to(self, x: float, y: float) -> float:
        across = max(self.left - x, 0, x - self.left - self.width)
        down = max(self.top - y, 0, y - self.top - self.height)
        return math.hypot(across, down)


class Spot(NamedTuple):
    name: str
    x: float
    y: float


class Pose(NamedTuple):
    """`heading` is in radians, clockwise from the x axis."""

    x: float
    y: float
    heading: float


class Trip(NamedTuple):
    seconds: float
    bumps: int


@dataclass(frozen=True)
class Room:
    """A `VirtualChair` visits the `goals` in turn, over and over. `signs` are only drawn."""

    width: float
    height: float
    walls: tuple[Wall, ...]
    start: Pose
    goals: tuple[Spot, ...]
    signs: tuple[Spot, ...] = ()
    goal_radius: float = 0.7


TWO_ROOMS = Room(
    width=9.0,
    height=6.0,
    walls=(
        Wall(0, 0, 9, 0.14),
        Wall(0, 5.86, 9, 0.14),
        Wall(0, 0, 0.14, 6),
        Wall(8.86, 0, 0.14, 6),
        Wall(4.43, 0, 0.14, 1.1),
        Wall(4.43, 2.9, 0.14, 3.1),
    ),
    start=Pose(2.1, 4.4, -math.pi / 2),
    goals=(Spot("goal", 6.9, 4.0), Spot("goal", 2.1, 4.4)),
    signs=(Spot("door", 4.5, 2.0),),
)

CHAIR_RADIUS = 0.4  # guessed
FORWARD_SPEED = 0.6  # guessed; metres a second
_SPEEDS = {"forward": FORWARD_SPEED, "back": -0.4}  # guessed
_TURNS = {"left": -math.pi / 8, "right": math.pi / 8}  # derived: two steps of 2 s turn a corner
_CLEAR_OF_WALL = 0.08  # guessed
_SLICE_S = 0.02  # derived: far less than it takes to cross a wall
_TRAIL_STEP = 0.1  # guessed
_TRAIL_POINTS = 300  # guessed


class VirtualChair:
    """It knows no clock: time passes only in `drive`. `trip` is under way, and `trips` are over."""

    def __init__(self, room: Room = TWO_ROOMS) -> None:
        self.room, self.pose = room, room.start
        self.trip = Trip(0.0, 0)
        self.trips: list[Trip] = []
        self.trail = deque([room.start[:2]], _TRAIL_POINTS)
        self.touching = False

    @property
    def goal(self) -> Spot:
        return self.room.goals[len(self.trips) % len(self.room.goals)]

    def drive(self, command: str, seconds: float) -> None:
        """Any command that is no motion stands still, while the trip's time runs on."""
        slices = math.ceil(seconds / _SLICE_S)
        for _ in range(slices):
            self._move(command, seconds / slices)

    def _move(self, command: str, seconds: float) -> None:
        x, y, heading = self.pose
        self.trip = self.trip._replace(seconds=self.trip.seconds + seconds)
        self.pose = Pose(x, y, heading + _TURNS.get(command, 0) * seconds)
        if length := _SPEEDS.get(command, 0) * seconds:
            self._roll_to(x + length * math.cos(heading), y + length * math.sin(heading))

    def _roll_to(self, x: float, y: float) -> None:
        """Pushing on against a wall is one bump, until the chair has got clear of it."""
        distances = (wall.distance_to(x, y) for wall in self.room.walls)
        clearance = min(distances, default=math.inf) - CHAIR_RADIUS
        if clearance < 0:
            self.trip = self.trip._replace(bumps=self.trip.bumps + (not self.touching))
            self.touching = True
            return
        self.touching &= clearance < _CLEAR_OF_WALL
        self.pose = self.pose._replace(x=x, y=y)
        if math.dist((x, y), self.trail[-1]) >= _TRAIL_STEP:
            self.trail.append((x, y))
        if math.dist((x, y), (self.goal.x, self.goal.y)) < self.room.goal_radius:
            self.trips.append(self.trip)
            self.trip, self.trail = Trip(0.0, 0), deque([(x, y)], _TRAIL_POINTS)
