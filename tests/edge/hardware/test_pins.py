import re

import pytest
from gpiozero import Device
from gpiozero.pins.mock import MockFactory

from mudrive import MudriveError
from mudrive.hardware.pins import LatchedInput, check_pins, claim_pin
from mudrive.outputs import make_output, output_pins


@pytest.fixture(autouse=True)
def mock_pins(monkeypatch):
    monkeypatch.setattr(Device, "pin_factory", MockFactory())
    yield
    Device.pin_factory.reset()


def test_a_pin_with_two_jobs_is_refused_and_both_are_named():
    gpio = make_output("gpio:left=17,heartbeat=24", ["left"])
    check_pins(output_pins([gpio]) | {"--arm-pin": [23], "--cue-pin": [None], "--x": [None]})
    with pytest.raises(MudriveError, match=r"GPIO 24 is used twice.*gpio:left.*--estop-pin"):
        check_pins(output_pins([gpio]) | {"--estop-pin": [24]})
    with pytest.raises(MudriveError, match="GPIO 17 is used twice"):
        check_pins(output_pins([gpio, gpio]))
    with claim_pin(24, "input"), pytest.raises(MudriveError, match="GPIO 24 is used twice"):
        gpio.open()


def test_the_suggested_outputs_are_no_safety_inputs_and_are_low_at_boot():
    with pytest.raises(MudriveError) as refusal:
        make_output("gpio:a=1", list("abcdef"))
    pins = {int(pin) for pin in re.findall(r"=(\d+)", str(refusal.value).partition("like")[2])}
    assert len(pins) == 7 and not pins & {*range(9), 23, 24, 25}


def test_a_press_between_two_polls_is_seen_once():
    pin = Device.pin_factory.pin(24)
    with LatchedInput(24) as switch:
        pin.drive_low()
        assert switch.take_changes() == (True, False)
        for _ in range(3):
            pin.drive_high()
            pin.drive_low()
        assert switch.closed and switch.take_changes() == (True, True)
        assert switch.take_changes() == (True, False)
