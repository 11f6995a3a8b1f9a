import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mudrive.clock import VirtualClock
from mudrive.control.guard import Guard

STALE_S, SETTLE_S, LONGEST_S = 0.3, 1.0, 3.0


class Bench:
    def __init__(self):
        self.clock = VirtualClock()
        self.guard = Guard(self.clock.now, STALE_S, SETTLE_S, LONGEST_S)

    def hops(self, count, intent, trouble=None):
        for _ in range(count):
            self.clock.sleep(0.1)
            self.guard.received(0.1)
            decision = self.guard.decide(intent, trouble)
        return decision


@pytest.fixture
def moving():
    bench = Bench()
    bench.guard.arm()
    assert bench.hops(2, "left") == ("left", None)
    return bench


def test_it_starts_disarmed():
    assert Bench().hops(5, "left") == ("stop", "not armed")


def test_arming_does_not_start_an_intent_that_is_under_way():
    bench = Bench()
    bench.hops(2, "left")
    bench.guard.arm()
    assert bench.hops(5, "left").command == "stop"
    bench.hops(1, None)
    assert bench.hops(1, "left").command == "left"


def test_a_fault_latches_until_armed_again(moving):
    moving.guard.fault("output failed")
    moving.hops(30, None)
    assert moving.hops(1, "left") == ("stop", "output failed")
    moving.guard.arm()
    assert moving.hops(1, "right").command == "right"


def test_it_cannot_be_armed_while_the_emergency_stop_is_pressed(moving):
    moving.guard.set_emergency(True)
    moving.guard.arm()
    assert moving.hops(1, "right") == ("stop", "emergency stop")
    moving.guard.set_emergency(False)
    assert moving.hops(1, "left").command == "stop"


def test_a_short_silence_clears_after_a_clean_window(moving):
    moving.clock.sleep(0.5)
    assert "silent" in moving.hops(9, "left").reason
    assert moving.hops(3, "left").command == "left"


def test_a_backlog_that_drains_in_small_pieces_is_not_acted_on(moving):
    for _ in range(4):
        moving.clock.sleep(0.001)
        moving.guard.received(0.1)
    assert "backlog" in moving.guard.decide("left", None).reason


def test_after_the_limit_only_a_real_rest_allows_another_command(moving):
    assert "limit" in moving.hops(30, "left").reason
    moving.hops(3, None)
    moving.hops(20, None, "flat channel")
    assert moving.hops(1, "left").command == "stop"
    moving.hops(12, None)
    assert moving.hops(1, "left").command == "left"


STEPS = st.one_of(
    st.sampled_from(["arm"] * 4 + ["disarm", "fault", "press", "release"]),
    st.tuples(
        st.sampled_from([0.1] * 6 + [0.0, 0.25, 0.31, 2.0]),
        st.sampled_from([0.1] * 6 + [0.0, 0.5]),
        st.sampled_from([None, "left", "right"]),
        st.sampled_from([None] * 5 + ["railed"]),
        st.sampled_from([1, 1, 12, 40]),
    ),
)


@settings(max_examples=400)
@given(st.lists(STEPS, max_size=40))
def test_no_movement_while_disarmed_or_unhealthy(steps):
    bench = Bench()
    guard, clock = bench.guard, bench.clock
    armed = pressed = False
    heard_at, backlog_at, moving_since, last = 0.0, -99.0, 0.0, "stop"
    for step in steps:
        if isinstance(step, str):
            {
                "arm": guard.arm,
                "disarm": guard.disarm,
                "fault": lambda: guard.fault("fault"),
                "press": lambda: guard.set_emergency(True),
                "release": lambda: guard.set_emergency(False),
            }[step]()
            pressed = {"press": True, "release": False}.get(step, pressed)
            armed = {"arm": not pressed, "release": armed}.get(step, False)
            continue
        wait, seconds, intent, trouble, repeats = step
        for _ in range(repeats):
            clock.sleep(wait)
            if seconds:
                guard.received(seconds)
                heard_at = clock.now()
                backlog_at = clock.now() if seconds > STALE_S else backlog_at
            command, reason = guard.decide(intent, trouble)
            moving_since, last = moving_since if command == last else clock.now(), command
            assert (command == "stop") == bool(reason)
            if command != "stop":
                assert command == intent and armed and not pressed and not trouble
                assert clock.now() - heard_at < STALE_S
                assert clock.now() - backlog_at >= SETTLE_S - 1e-9
                assert clock.now() - moving_since < LONGEST_S
