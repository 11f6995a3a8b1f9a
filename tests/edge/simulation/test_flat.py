import math
from itertools import product

from hypothesis import given
from hypothesis import strategies as st

from mudrive.policies.dialogue.trip import MAX_PLACES, TRIP_S
from mudrive.simulation.flat import NavigatingChair
from mudrive.simulation.room import CHAIR_RADIUS, FORWARD_SPEED

PLACES = [f"place {number}" for number in range(MAX_PLACES)]
HOP_S = 0.25


def drive_clear_of_walls(chair, command, seconds):
    for _ in range(math.ceil(seconds / HOP_S)):
        before = chair.pose
        chair.drive(command, HOP_S)
        x, y, _ = chair.pose
        assert math.dist((x, y), before[:2]) <= FORWARD_SPEED * HOP_S + 1e-9
        assert min(wall.distance_to(x, y) for wall in chair.room.walls) > CHAIR_RADIUS
        if chair.pose == before:
            return


def test_every_place_is_reached_from_every_place_in_half_the_time_allowed():
    for start, place in product(["stop", *PLACES], PLACES):
        chair = NavigatingChair(PLACES)
        chair.drive(start, TRIP_S)
        drive_clear_of_walls(chair, place, TRIP_S / 2)
        assert [each for each in PLACES if chair.is_at(each)] == [place]


@given(st.lists(st.tuples(st.sampled_from(PLACES), st.floats(0, 25)), min_size=1, max_size=5))
def test_a_change_of_mind_anywhere_still_arrives(legs):
    chair = NavigatingChair(PLACES)
    for place, seconds in legs:
        drive_clear_of_walls(chair, place, seconds)
    drive_clear_of_walls(chair, legs[0][0], TRIP_S / 2)
    assert chair.is_at(legs[0][0])


def test_it_stands_still_on_stop_and_goes_on_from_there():
    stopped, unstopped = NavigatingChair(PLACES), NavigatingChair(PLACES)
    stopped.drive(PLACES[0], 5)
    pose = stopped.pose
    stopped.drive("stop", 30)
    assert stopped.pose == pose != stopped.room.start
    stopped.drive(PLACES[0], 9)
    unstopped.drive(PLACES[0], 14)
    assert math.dist(stopped.pose, unstopped.pose) < 1e-9
