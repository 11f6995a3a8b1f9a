"""What the robot may do now. It knows no ROS and no thread, and takes its clock as an argument.

Nav2 drives on when whoever sent its goal has gone. So twist_mux is kept locked, except while the
wearer's move is under way, and is unlocked only once every earlier goal is known to have ended.
"""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple, Protocol

from mudrive.errors import MudriveError
from mudrive.outputs.frame import Frame
from mudrive.outputs.motions import receiver_motion
from mudrive.receivers.ros.places import MapPose
from mudrive.signal.names import listing

log = logging.getLogger(__name__)

TICK_S = 0.02  # derived: a tenth of the lock's timeout in twist_mux.yaml
SET_OFF_WITHIN_S = 3.0  # guessed: for Nav2 to end its old goals and accept the new one


class Velocity(NamedTuple):
    """Metres a second ahead, and radians a second to the left."""

    linear: float
    angular: float


STILL = Velocity(0.0, 0.0)


@dataclass(frozen=True)
class Speeds:
    forward: float = 0.3  # guessed: a slow walk
    turn: float = 0.4  # guessed: a quarter turn in 4 s
    back_share: float = 0.5  # guessed: the wearer cannot see behind

    def of(self, motion: str) -> Velocity:
        return {
            "forward": Velocity(self.forward, 0.0),
            "back": Velocity(-self.forward * self.back_share, 0.0),
            "left": Velocity(0.0, self.turn),
            "right": Velocity(0.0, -self.turn),
        }[motion]


class GoalState(Enum):
    SENT = auto()
    RUNNING = auto()
    ARRIVED = auto()
    FAILED = auto()


class NavigationGoal(Protocol):
    state: GoalState

    def abandon(self) -> None:
        """Cancel it, now or whenever it is accepted."""


class Navigation(Protocol):
    """No call blocks."""

    def is_up(self) -> bool: ...

    def cancel_all(self) -> Callable[[], bool]:
        """What it returns says whether all of those goals have ended."""

    def go_to(self, spot: MapPose) -> NavigationGoal: ...


class Orders(NamedTuple):
    is_locked: bool = True
    velocity: Velocity | None = None  # None leaves the driving to Nav2


class Bridge:
    """Call `tick` every `TICK_S`, and publish what it returns. `navigation` may be None."""

    def __init__(
        self,
        now: Callable[[], float],
        navigation: Navigation | None,
        places: Callable[[], Mapping[str, MapPose]],
        report: Callable[[Frame, bool], None],
        speeds: Speeds,
    ) -> None:
        self._now, self._navigation, self._places = now, navigation, places
        self._report, self._speeds = report, speeds
        self._seen: Frame | None = None
        self._move: Frame | None = None  # what was seen, until it has ended
        self._began_at = 0.0
        self._are_goals_gone: Callable[[], bool] | None = None
        self._goal: NavigationGoal | None = None
        self._abandoned: NavigationGoal | None = None
        self._owes_cancel = True  # a bridge that was killed may have left a goal running
        self._velocity: Velocity | None = None

    def tick(self, move: Frame | None, fault: str | None = None) -> Orders:
        """`move` is the receiver's. `fault` says why the robot is not wired to obey, or to stop."""
        if move != self._seen:
            if self._move:
                log.info("Stopped: %s.", self._move.command)
            self._end()
            self._seen, self._move, self._began_at = move, move, self._now()
        orders = Orders()
        if self._move:
            try:
                orders = self._carry_out(self._move, fault)
            except MudriveError as error:
                log.warning("Cannot go on with %s. %s", self._move.command, error)
                self._report(self._move, False)
                self._end()
        if self._owes_cancel and not self._move and self._navigation and self._navigation.is_up():
            self._navigation.cancel_all()
            self._owes_cancel = False
        was_driving, self._velocity = self._velocity, orders.velocity
        # Nav2's smoother would else hold a motion's velocity until its own timeout.
        return orders._replace(velocity=STILL) if was_driving and not orders.velocity else orders

    def _carry_out(self, move: Frame, fault: str | None) -> Orders:
        if fault:
            raise MudriveError(fault)
        if self._navigation and not self._navigation.is_up():
            raise MudriveError("Nav2 is not running.")
        if motion := receiver_motion(move.command):
            if self._is_clear():
                return Orders(is_locked=False, velocity=self._speeds.of(motion))
        elif goal := self._goal_for(move.command):
            if goal.state is GoalState.RUNNING:
                return Orders(is_locked=False)
            if goal.state is GoalState.FAILED:
                raise MudriveError("Nav2 refused the goal, or gave it up.")
            if goal.state is GoalState.ARRIVED:
                log.info("Arrived: %s.", move.command)
                self._report(move, True)
                self._end()
                return Orders()
        if self._now() - self._began_at > SET_OFF_WITHIN_S:
            self._abandoned = None  # it may never be answered, and must not hold up every move
            raise MudriveError(f"Nav2 did not answer within {SET_OFF_WITHIN_S:g} s.")
        return Orders()

    def _goal_for(self, place: str) -> NavigationGoal | None:
        if not self._navigation:
            raise MudriveError("It is no motion, and a place needs Nav2.")
        if not self._goal and self._is_clear():
            places = self._places()
            if place not in places:
                raise MudriveError(f"No place has that name. The places are: {listing(places)}.")
            log.info("Going to %s.", place)
            self._goal = self._navigation.go_to(places[place])
        return self._goal

    def _is_clear(self) -> bool:
        if not self._navigation:
            return True
        if self._abandoned and self._abandoned.state is GoalState.SENT:
            return False  # a cancel could overtake it
        self._are_goals_gone = self._are_goals_gone or self._navigation.cancel_all()
        return self._are_goals_gone()

    def _end(self) -> None:
        if self._goal:
            self._goal.abandon()
            self._abandoned = self._goal
        self._move = self._goal = self._are_goals_gone = None
