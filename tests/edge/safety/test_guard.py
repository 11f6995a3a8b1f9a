import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mudrive.reasons import Code, Reason
from mudrive.safety.guard import Dose, Guard, GuardLimits

# Eighths of a second add up exactly, so each limit can be tested on both of its sides.
HOP_S = 0.125
STALE_S, SETTLE_S, LONGEST_S, REST_S = 0.375, 1.0, 3.0, 2.0
SWITCH, LOST = Reason(Code.ARM_SWITCH, "switch open"), Reason(Code.SOURCE_LOST, "source lost")
BUTTON = Reason(Code.EMERGENCY_STOP, "pressed")


class Bench:
    def __init__(self, start=100.0, rest_s=REST_S, dose=()):
        self.now = start
        self.guard = Guard(
            lambda: self.now, GuardLimits(STALE_S, SETTLE_S, LONGEST_S, rest_s, Dose(*dose))
        )

    def hops(self, seconds, proposal=None, trouble=None, resting=None):
        for _ in range(round(seconds / HOP_S)):
            self.now += HOP_S
            self.guard.received(HOP_S)
            decision = self.guard.decide(
                proposal, trouble, not proposal if resting is None else resting
            )
        return decision

    def hop(self, proposal=None, trouble=None):
        return self.hops(HOP_S, proposal, trouble)

    def silence(self, seconds, proposal="left"):
        self.now += seconds
        return self.guard.decide(proposal, None, False)

    def arm_and_rest(self):
        self.guard.arm()
        self.hops(REST_S + HOP_S)


@pytest.fixture
def ready():
    bench = Bench()
    bench.arm_and_rest()
    return bench


@pytest.fixture
def moving(ready):
    assert ready.hop("left") == ("left", None)
    return ready


def test_it_starts_disarmed():
    bench = Bench()
    assert (bench.guard.armed, bench.guard.lapse) == (False, None)
    assert bench.hops(3) == bench.hop("left") == ("stop", "not armed")


def test_disarmed_it_names_trouble_but_not_warming_up():
    assert Bench().hop(None, "flat channel").reason == "not armed; flat channel"
    assert Bench().hop(None, "flat channel").reason.code == "not_armed"
    assert Bench().hop(None, "warming up").reason == "not armed"


def test_with_nothing_proposed_it_says_so(ready):
    assert ready.hop() == ("stop", "no intent")
    assert ready.hop("left", "flat channel") == ("stop", "flat channel")


def test_a_mode_that_asks_for_no_long_rest_moves_after_one_hop_of_it():
    bench = Bench(rest_s=0.0)
    bench.guard.arm()
    assert bench.hop("left").command == "stop"
    bench = Bench(rest_s=0.0)
    bench.guard.arm()
    bench.hop()
    assert bench.hop("left") == ("left", None)


@pytest.mark.parametrize("rest_s, command", [(REST_S, "stop"), (REST_S + HOP_S, "left")])
def test_only_rest_that_follows_arming_counts(rest_s, command):
    bench = Bench()
    bench.hops(5)
    bench.guard.arm()
    bench.hops(rest_s)
    assert bench.hop("left").command == command


@pytest.mark.parametrize(
    "breaking",
    [{"trouble": "lost packets"}, {"resting": False}, {"proposal": "left", "resting": True}],
)
def test_the_rest_after_arming_must_be_clean_and_unbroken(breaking):
    bench = Bench()
    bench.guard.arm()
    bench.hops(1.5)
    bench.hops(3, **breaking)
    bench.hops(1.5)
    assert bench.hop("left") == ("stop", "armed, and waiting for the wearer to rest first")


def test_every_arming_asks_for_rest_but_a_second_press_changes_nothing(moving):
    moving.guard.arm()
    assert moving.hop("left").command == "left"
    moving.guard.disarm()
    assert moving.hop("left") == ("stop", "not armed")
    moving.guard.arm()
    assert moving.hop("left").command == "stop"


def test_a_fault_latches_and_keeps_its_reason_until_armed_again(moving):
    moving.guard.fault("output failed")
    moving.guard.disarm()
    moving.hops(3)
    assert moving.hop("left", "flat channel") == ("stop", "output failed")
    moving.arm_and_rest()
    assert moving.hop("right").command == "right"


def test_it_counts_each_change_between_armed_and_disarmed():
    guard, counts = Bench().guard, []
    for action in (guard.disarm, guard.arm, guard.arm, guard.disarm, guard.disarm, guard.arm):
        action()
        counts.append(guard.armings)
    assert counts == [0, 1, 1, 2, 2, 3]


def test_it_cannot_be_armed_until_every_hold_is_gone(moving):
    for reason in (SWITCH, LOST, BUTTON):
        moving.guard.hold(reason, True)
    for reason in (BUTTON, LOST, SWITCH):
        moving.arm_and_rest()
        assert moving.hop("left") == ("stop", reason) and not moving.guard.armed
        moving.guard.hold(reason, False)
    assert moving.hop("left") == ("stop", "not armed")
    moving.arm_and_rest()
    moving.guard.hold(SWITCH, False)
    assert moving.hop("left").command == "left"


def test_an_obstacle_vetoes_one_command_and_the_vetoed_move_stays_stopped(moving):
    moving.guard.obstacle("left", True)
    moving.guard.obstacle("back", True)
    assert moving.hop("left") == ("stop", "an obstacle blocks left")
    moving.guard.obstacle("left", False)
    assert moving.hop("left").command == "stop"
    assert [moving.hop(way).command for way in ("right", "back", "left")] == [
        "right",
        "stop",
        "left",
    ]


def test_no_policy_gets_more_moves_than_the_dose_and_arming_does_not_renew_it():
    bench = Bench(dose=(2, 0.0))
    bench.arm_and_rest()
    assert [bench.hops(0.5, way).command for way in ("left", "right")] == ["left", "right"]
    bench.guard.disarm()
    bench.arm_and_rest()
    assert bench.hop("right") == ("stop", "every action that is allowed has been given")


@pytest.mark.parametrize("rest_s, command", [(2 - 2 * HOP_S, "stop"), (2 - HOP_S, "left")])
def test_a_move_that_comes_too_soon_is_refused_and_does_not_start_late(rest_s, command):
    bench = Bench(dose=(9, 2.0))
    bench.arm_and_rest()
    assert bench.hop("left").command == "left"
    bench.hops(rest_s)
    assert bench.hops(1, "left").command == command


def test_one_sensor_cannot_clear_what_another_sees(moving):
    moving.guard.obstacle("right", True, "camera")
    moving.guard.obstacle("right", False, "pin")
    assert moving.hop("right").reason.code == "obstacle"


def test_silence_stops_at_its_limit_and_clears_after_a_clean_window(moving):
    assert moving.silence(STALE_S - 0.0625).command == "left"
    assert moving.silence(0.0625) == ("stop", "no fresh samples: the board went silent")
    assert moving.guard.lapses == 1
    assert "silent" in moving.hops(SETTLE_S, "left").reason and moving.guard.lapses == 2
    assert moving.hop("left").command == "left"


@pytest.mark.parametrize("seconds, reason", [(STALE_S, None), (0.38, "backlog of old signal")])
def test_a_burst_is_old_signal(moving, seconds, reason):
    moving.now += HOP_S
    moving.guard.received(seconds)
    assert moving.guard.decide("left", None, False).reason == reason


def test_the_first_samples_are_no_backlog():
    guard = Bench().guard
    guard.received(STALE_S)
    assert guard.lapse is None


@pytest.mark.parametrize("rate, reason", [(1.09, "no intent"), (1.2, "backlog of old signal")])
def test_a_backlog_that_drains_in_small_pieces_is_not_acted_on(ready, rate, reason):
    for _ in range(100):
        ready.now += HOP_S
        ready.guard.received(HOP_S * rate)
        decision = ready.guard.decide(None, None, True)
    assert decision.reason == reason


def test_a_huge_backlog_that_has_drained_is_soon_forgotten(ready):
    ready.guard.received(600.0)
    assert "backlog" in ready.hops(4.5).reason
    assert ready.hops(0.5).reason == "no intent"


def test_a_command_ends_at_its_limit(moving):
    assert moving.hops(LONGEST_S - HOP_S, "left").command == "left"
    assert moving.hop("left") == ("stop", "command lasted past its limit; rest to go on")
    assert moving.hop("right").command == "stop"


def test_brief_trouble_does_not_renew_the_limit(moving):
    moving.hops(1.5, "left")
    moving.hops(1.25, None, "lost packets")
    assert moving.hop("left").command == "left"
    assert moving.hop("left").command == "stop"


@pytest.mark.parametrize("rest_s, command", [(1.0, "stop"), (1.0 + HOP_S, "left")])
def test_after_the_limit_only_a_second_of_real_rest_allows_another_command(moving, rest_s, command):
    moving.hops(LONGEST_S, "left")
    moving.hops(2, None, "flat channel")
    moving.hops(2, resting=False)
    moving.hops(rest_s)
    assert moving.hop("left").command == command


def test_each_command_has_a_limit_of_its_own(moving):
    moving.hops(2, "left")
    assert moving.hops(2, "right").command == "right"


@pytest.mark.parametrize("seconds, armed", [(1.0, True), (1.0625, False)])
def test_a_stall_disarms(moving, seconds, armed):
    reason = moving.silence(seconds).reason
    assert moving.guard.armed == armed == ("stalled" not in reason)


def test_a_key_that_was_typed_during_a_stall_does_not_arm():
    bench = Bench()
    bench.hop()
    bench.now += 5
    bench.guard.arm()
    assert bench.silence(0).reason.startswith("not armed; no fresh samples")
    bench.hops(0.375)
    bench.guard.arm()
    assert not bench.guard.armed
    bench.hop()
    bench.guard.arm()
    assert bench.guard.armed


STEPS = st.one_of(
    st.sampled_from(["arm"] * 4 + ["disarm", "fault", "press", "release", "block", "clear"]),
    st.tuples(
        st.sampled_from([HOP_S] * 8 + [0.0, 0.25, STALE_S, 2.0]),
        st.sampled_from([HOP_S] * 8 + [0.0, 0.5]),
        st.sampled_from([None, None, "left", "right"]),
        st.sampled_from([None] * 5 + ["railed"]),
        st.sampled_from([1, 12, 20, 40]),
    ),
)


@settings(max_examples=200)
@given(st.lists(STEPS, max_size=30))
def test_no_movement_while_disarmed_or_unhealthy(steps):
    bench = Bench(start=0.0)
    guard = bench.guard
    armed = pressed = blocked = False
    heard_at, backlog_at, armed_at, moving_since, last = 0.0, -99.0, 0.0, 0.0, "stop"
    actions = {
        "arm": guard.arm,
        "disarm": guard.disarm,
        "fault": lambda: guard.fault("fault"),
        "press": lambda: guard.hold(BUTTON, True),
        "release": lambda: guard.hold(BUTTON, False),
        "block": lambda: guard.obstacle("left", True),
        "clear": lambda: guard.obstacle("left", False),
    }
    for step in ["arm", (HOP_S, HOP_S, None, None, 20), *steps]:
        if isinstance(step, str):
            actions[step]()
            pressed = {"press": True, "release": False}.get(step, pressed)
            blocked = {"block": True, "clear": False}.get(step, blocked)
            armed_at = armed_at if armed else bench.now
            armed = (
                not pressed if step == "arm" else armed and step in ("release", "block", "clear")
            )
            continue
        wait, seconds, proposal, trouble, repeats = step
        for _ in range(repeats):
            bench.now += wait
            armed = armed and wait <= 1
            if seconds:
                guard.received(seconds)
                heard_at = bench.now
                backlog_at = bench.now if seconds > STALE_S else backlog_at
            command, reason = guard.decide(proposal, trouble, not proposal)
            moving_since, last = moving_since if command == last else bench.now, command
            assert (command == "stop") == bool(reason)
            if command != "stop":
                assert command == proposal and armed and not pressed and not trouble
                assert not (blocked and command == "left")
                assert bench.now - armed_at >= REST_S
                assert bench.now - heard_at < STALE_S
                assert bench.now - backlog_at >= SETTLE_S
                assert bench.now - moving_since < LONGEST_S


def unwatched(bench, seconds, waited_s, proposal=None):
    """The loop sleeps through two more hops than usual."""
    bench.now += waited_s
    bench.guard.received(seconds, unwatched_s=2 * HOP_S)
    return bench.guard.decide(proposal, None, not proposal)


def test_time_that_was_not_watched_is_no_silence_and_no_backlog(ready):
    for _ in range(5):
        assert unwatched(ready, STALE_S + HOP_S, STALE_S + HOP_S) == ("stop", "no intent")
    assert ready.hop("left") == ("left", None) and ready.guard.lapses == 0


@pytest.mark.parametrize(
    "seconds, waited_s, code",
    [
        (HOP_S, STALE_S + 2 * HOP_S, Code.SILENT),
        (STALE_S + 3 * HOP_S, 3 * HOP_S, Code.BACKLOG),
    ],
)
def test_beyond_that_time_it_is(ready, seconds, waited_s, code):
    assert unwatched(ready, seconds, waited_s).reason.code == code


def test_a_look_that_comes_early_is_not_credited_with_time_to_come(ready):
    assert unwatched(ready, HOP_S / 2, HOP_S) == ("stop", "no intent")
    assert ready.silence(STALE_S, None).reason.code == Code.SILENT


def test_nothing_moves_on_signal_whose_age_is_unknown(ready):
    assert unwatched(ready, 3 * HOP_S, 3 * HOP_S, "left").reason.code == Code.BACKLOG
    assert ready.silence(HOP_S, "left").command == "stop"
    assert ready.hop("left") == ("left", None)
