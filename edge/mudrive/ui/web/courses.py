"""Where the practice's chair drives, and how it is scored: through a door, or about a flat.

A chair moves by the signal's time, and only while it is armed.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from mudrive.simulation.flat import NavigatingChair
from mudrive.simulation.room import Room, Trip, VirtualChair
from mudrive.status import ASLEEP, AWAKE, TRAVELLING, WAKING, Status

_ARRIVAL_SHOWN_S = 8.0  # guessed


class Course(Protocol):
    """`results` has a few words on each trip that is over."""

    room: Room
    results: list[str]

    def follow(self, last: Status, status: Status) -> None:
        """Drive as `last` said, for the time until `status`."""

    def state(self) -> dict[str, Any]:
        """What the page shows of it."""


class DoorCourse:
    """The wearer steers. `on_goal` is called at each goal."""

    def __init__(self, on_goal: Callable[[], None]) -> None:
        self._chair, self._on_goal = VirtualChair(), on_goal
        self.room = self._chair.room
        self.results: list[str] = []

    def follow(self, last: Status, status: Status) -> None:
        if last.armed:
            self._chair.drive(last.command, status.t - last.t)
        for trip in self._chair.trips[len(self.results) :]:
            self.results.append(_describe(trip))
            self._on_goal()

    def state(self) -> dict[str, Any]:
        chair, last = self._chair, "".join(self.results[-1:])
        has_arrived = last and chair.trip.seconds < _ARRIVAL_SHOWN_S
        return {
            "chair": chair.pose._asdict() | {"touching": chair.touching},
            "trail": [(round(x, 2), round(y, 2)) for x, y in chair.trail],
            "signs": [*self.room.signs, chair.goal],
            "places": [],
            "goal": chair.goal,
            "trip": f"Through the door to the goal: {_describe(chair.trip)}.",
            "trips": last and f"Goals: {len(self.results)}. Last trip: {last}.",
            "arrival": f"★ Goal reached in {last}" if has_arrived else "",
        }


@dataclass
class _Errand:
    """From the start of a try until it sleeps again."""

    place: str | None = None
    choosing_s: float = 0.0
    under_way_s: float = 0.0
    stops: int = 0

    def __str__(self) -> str:
        if self.place is None:
            return f"Choosing: {_minutes(self.choosing_s)}"
        return (
            f"To {self.place}: {_minutes(self.choosing_s)} to choose, "
            f"{_minutes(self.under_way_s)} on the way, {_count(self.stops, 'stop')}"
        )


class FlatCourse:
    """The chair finds its own way, and calls `arrived` as a robot would."""

    def __init__(self, places: Sequence[str], arrived: Callable[[], None]) -> None:
        self._chair, self._arrived = NavigatingChair(places), arrived
        self.room = self._chair.room
        self.results: list[str] = []
        self._errand: _Errand | None = None
        self._arrival, self._arrived_at = "", 0.0

    def follow(self, last: Status, status: Status) -> None:
        self._chair.drive(last.command, status.t - last.t)
        self._score(last, status)
        # It says so until the trip ends, since a stop may come between the report and its turn.
        if self._chair.is_at(status.command):
            self._arrived()
        if status.t - self._arrived_at > _ARRIVAL_SHOWN_S:
            self._arrival = ""

    def _score(self, last: Status, status: Status) -> None:
        if last.state == ASLEEP:
            return
        errand = self._errand = self._errand or _Errand()
        if last.state == WAKING:
            errand.choosing_s += status.t - last.t
            if status.state == AWAKE:
                [errand.place] = status.scene.progress
        else:
            errand.under_way_s += status.t - last.t
            errand.stops += (last.state, status.state) == (TRAVELLING, AWAKE)
        if status.state == ASLEEP:
            self._errand = None
            if self._chair.is_at(last.command):
                self.results.append(str(errand))
                self._arrival, self._arrived_at = f"★ Arrived at {errand.place}", status.t

    def state(self) -> dict[str, Any]:
        chair, errand = self._chair, self._errand
        between_trips = self.results[-1] if self.results else "Choose a place"
        return {
            "chair": chair.pose._asdict() | {"touching": False},
            "trail": chair.trail,
            "signs": self.room.signs,
            "places": self.room.goals,
            "goal": chair.spots[errand.place] if errand and errand.place else None,
            "trip": f"{errand or between_trips}.",
            "trips": f"Arrivals: {len(self.results)}." if self.results else "",
            "arrival": self._arrival,
        }


def _describe(trip: Trip) -> str:
    return f"{_minutes(trip.seconds)}, {_count(trip.bumps, 'bump')}"


def _minutes(seconds: float) -> str:
    return "{}:{:02d}".format(*divmod(int(seconds), 60))


def _count(number: int, thing: str) -> str:
    return f"{number} {thing}{'' if number == 1 else 's'}"
