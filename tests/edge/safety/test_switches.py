import pytest
from gpiozero import Device
from gpiozero.pins.mock import MockFactory

from mudrive.safety.requests import Hold, Obstacle, Request, requests_typed
from mudrive.safety.switches import ArmSwitch, CueButton, pin_switches

OPEN = Hold("not armed: the arm switch is open", True)
CLOSED = OPEN._replace(active=False)
LEVELS = {"C": (True, False), "o": (False, True), "~": (True, True)}


def polled(kind, levels, tick_s=0.025):
    """Each poll's events. C is closed, o is open, and ~ is both since the last poll."""

    class Contact:
        def take_changes(self):
            return LEVELS[levels[len(events)]]

    events = []
    control = kind(Contact(), lambda: round(len(events) * tick_s, 6))
    for _ in levels:
        events.append(list(control()))
    return events


def count(request, events):
    return sum(each.count(request) for each in events)


def test_the_arm_switch_holds_while_open_and_arms_once_it_is_steadily_closed():
    assert polled(ArmSwitch, "ooCCCC") == [[OPEN], [OPEN], [], [], [CLOSED, Request.ARM], []]


def test_an_arm_switch_that_is_closed_at_start_up_neither_arms_nor_holds():
    assert polled(ArmSwitch, "C" * 20) == [[]] * 20


@pytest.mark.parametrize("bounce", ["o", "~", "~o~", "o" * 7, "~" * 20])
def test_a_bounce_of_the_arm_switch_disarms_and_does_not_arm(bounce):
    events = polled(ArmSwitch, "C" + bounce + "C" * 20)
    assert events[1] == [OPEN] and [CLOSED] in events and not count(Request.ARM, events)


@pytest.mark.parametrize(
    "levels, arms",
    [
        ("C" + "o" * 8 + "CCC", 1),
        ("oo~C~oCCCC", 1),
        ("ooCCoooo", 0),
        ("ooCCC" + "o" + "CCCC", 1),
        ("ooCCC" + "o" * 9 + "CCCC", 2),
    ],
)
def test_each_deliberate_closing_arms_once(levels, arms):
    assert count(Request.ARM, polled(ArmSwitch, levels)) == arms


@pytest.mark.parametrize(
    "levels, cues",
    [
        ("oCCC", 1),
        ("o~", 1),
        ("CCC", 0),
        ("oC~oC~o", 1),
        ("C" + "o" * 7 + "C", 0),
        ("C" + "o" * 8 + "C", 1),
    ],
)
def test_the_cue_button_cues_once_a_press(levels, cues):
    assert count(Request.CUE, polled(CueButton, levels)) == cues


@pytest.fixture
def pin(monkeypatch):
    monkeypatch.setattr(Device, "pin_factory", MockFactory())
    return Device.pin_factory.pin


def test_each_pin_has_its_meaning_and_an_open_wire_stops(pin):
    now = [0.0]
    with pin_switches(lambda: now[0], 23, 24, 25, {"left": 5}) as controls:

        def poll():
            now[0] += 1
            return [event for control in controls for event in control()]

        stopped, free = Hold("emergency stop", True), Hold("emergency stop", False)
        assert poll() == [Obstacle("left", True), OPEN, Request.EMERGENCY, stopped]
        for number in (5, 23, 24, 25):
            pin(number).drive_low()
        assert poll() == [Obstacle("left", False), Request.CUE, free]
        assert poll() == [Obstacle("left", False), CLOSED, Request.ARM, free]


def test_a_stop_that_is_pressed_and_released_between_two_polls_is_seen(pin):
    with pin_switches(lambda: 0.0, None, 24, None, {}) as [poll]:
        pin(24).drive_low()
        assert Request.EMERGENCY not in poll()
        pin(24).drive_high()
        pin(24).drive_low()
        assert Request.EMERGENCY in poll()


def test_no_pins_need_no_gpio():
    with pin_switches(lambda: 0.0, None, None, None, {}) as controls:
        assert controls == []


@pytest.mark.parametrize(
    "typed, requests",
    [
        ("ac", [Request.ARM, Request.CUE]),
        ("D", [Request.DISARM]),
        ("\x1b", [Request.EMERGENCY]),
        ("A", []),
        ("xQ", [Request.QUIT]),
        (" a", [Request.EMERGENCY]),
        ("da", [Request.DISARM]),
        ("\x1b[C\x1bq", [Request.EMERGENCY]),
    ],
)
def test_keys(typed, requests):
    assert requests_typed(typed) == requests
