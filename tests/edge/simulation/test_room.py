from hypothesis import given
from hypothesis import strategies as st

from mudrive.simulation.room import CHAIR_RADIUS, TWO_ROOMS, VirtualChair


def driven(*steps):
    chair = VirtualChair()
    for step in steps:
        chair.drive(*step)
    return chair


def test_pushing_against_a_wall_is_one_bump_and_coming_back_is_another():
    push = ("right", 4), ("forward", 10)
    assert driven(*push).trip.bumps == 1 and driven(*push).pose.x < 4.5
    assert driven(*push, ("back", 1), ("forward", 3)).trip.bumps == 2


def test_the_way_through_the_door_reaches_the_goal_and_sets_the_next():
    chair = driven(("forward", 4), ("right", 4), ("forward", 8), ("right", 4), ("forward", 4))
    [trip] = chair.trips
    assert trip.bumps == 0 and 20 < trip.seconds < 24 and chair.goal == TWO_ROOMS.goals[1]


@given(st.lists(st.tuples(st.sampled_from(["forward", "back", "left", "stop"]), st.floats(0, 15))))
def test_no_drive_enters_a_wall(steps):
    x, y, _ = driven(*steps).pose
    assert 0 < x < TWO_ROOMS.width and 0 < y < TWO_ROOMS.height
    assert min(wall.distance_to(x, y) for wall in TWO_ROOMS.walls) >= CHAIR_RADIUS
