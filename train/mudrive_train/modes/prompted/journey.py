"""One journey with places: set off, arrive, set off again and stop by imagery, then rest."""

from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

import numpy as np

from mudrive.signal.names import STOP
from mudrive.simulation.wearer import Wearer
from mudrive.status import ASLEEP, TRAVELLING, Scene
from mudrive_train.evaluation.findings import Scores
from mudrive_train.modes.prompted.outing import Chair

PLACES = ("kitchen", "bedroom", "desk", "door")
TRIP_S = 20.0
# Guessed: how long a wearer keeps trying, to set off and then to get there.
PATIENCE_TO_SET_OFF_S = 360.0
PATIENCE_ON_THE_WAY_S = 180.0
_STOPS_AFTER_S = 3.0
_TRIES_TO_STOP_EVERY_S = 4.0


@dataclass
class Journey:
    """`trip_s` is from the start to the first arrival. `halt_s` is the time that a stop took."""

    set_off_s: float | None = None
    trip_s: float | None = None
    right: int = 0
    wrong: int = 0
    pauses: int = 0
    moving_s: float = 0.0
    halt_s: float | None = None
    unwanted: int = 0
    rest_s: float = 0.0
    prompting_s: float = 0.0


class _Traveller:
    def __init__(self, chair: Chair) -> None:
        self.chair, self.journey = chair, Journey()
        self.now, self.scene, self.command = 0.0, Scene(), STOP
        self._wearer = Wearer(chair.imagine, (), goes_to_places=True)

    def step(self) -> bool:
        """Whether a move began."""
        self.now, before = self.now + self.chair.hop_s, self.command
        self.scene, self.command = self.chair.step()
        self._wearer.hear(self.now, self.scene, self.command)
        return self.command not in (STOP, before)

    def sets_off_for(self, place: str) -> bool:
        self._wearer.follow([place])
        self.chair.idle(False)
        gives_up_at = self.now + PATIENCE_TO_SET_OFF_S
        while not self.step():
            if self.now >= gives_up_at:
                return False
        self.chair.idle(True)
        self.journey.right += self.command == place
        self.journey.wrong += self.command != place
        return self.command == place

    def arrives(self) -> bool:
        journey, gives_up_at = self.journey, self.now + PATIENCE_ON_THE_WAY_S
        while self.scene.state != ASLEEP and self.now < gives_up_at:
            was_moving = self.command != STOP
            self.step()
            journey.moving_s += self.chair.hop_s * was_moving
            has_stopped = was_moving and self.command == STOP
            journey.pauses += has_stopped and journey.moving_s < TRIP_S - 1
        return journey.moving_s >= TRIP_S - 1

    def halts(self) -> None:
        self._wearer.follow(())
        began = tries_at = self.now + _STOPS_AFTER_S
        while self.scene.state == TRAVELLING:
            if self.now >= tries_at:
                self.chair.imagine(next(iter(self.scene.options)))
                tries_at += _TRIES_TO_STOP_EVERY_S
            self.step()
        self.journey.halt_s = self.now - began if self.now > began else None

    def rests(self, seconds: float) -> None:
        self._wearer.follow(())
        self.chair.imagine(None)
        self.chair.idle(True)
        self.journey.rest_s, ends_at = seconds, self.now + seconds
        while self.now < ends_at:
            self.journey.unwanted += self.step()
            self.journey.prompting_s += self.chair.hop_s * (self.scene.prompt is not None)


def go_to_places(chair: Chair, random: Random, rest_s: float) -> Journey:
    traveller, (first, second) = _Traveller(chair), random.sample(PLACES, 2)
    if traveller.sets_off_for(first):
        traveller.journey.set_off_s = traveller.now
        if traveller.arrives():
            traveller.journey.trip_s = traveller.now
            if traveller.sets_off_for(second):
                traveller.halts()
    traveller.rests(rest_s)
    return traveller.journey


def journey_scores(journeys: Sequence[Journey]) -> Scores:
    def total(name: str) -> float:
        return sum(getattr(each, name) for each in journeys)

    def median(name: str) -> float | None:
        known = [getattr(each, name) for each in journeys if getattr(each, name) is not None]
        return float(np.median(known)) if known else None

    trips = total("right") + total("wrong")
    return {
        "n_journeys": len(journeys),
        "arrival_rate": sum(each.trip_s is not None for each in journeys) / max(len(journeys), 1),
        "median_set_off_s": median("set_off_s"),
        "median_trip_s": median("trip_s"),
        "n_trips": int(trips),
        "wrong_rate": total("wrong") / trips if trips else None,
        "median_halt_s": median("halt_s"),
        "pauses_per_minute": total("pauses") / max(total("moving_s"), 1) * 60,
        "unwanted_trips": int(total("unwanted")),
        "hours_of_rest": total("rest_s") / 3600,
        "prompting_share_of_rest": total("prompting_s") / max(total("rest_s"), 1),
    }
