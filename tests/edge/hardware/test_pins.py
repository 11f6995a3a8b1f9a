import re
import sys
from unittest.mock import MagicMock

import pytest
from gpiozero import Device
from gpiozero.pins.mock import MockFactory

from mudrive import MudriveError
from mudrive.commands import checks
from mudrive.hardware import pins
from mudrive.hardware.pins import LatchedInput, check_pins, claim_pin
from mudrive.outputs import make_output, output_pins


@pytest.fixture(autouse=True)
def mock_pins(monkeypatch):
    monkeypatch.setattr(Device, "pin_factory", factory := MockFactory())
    yield
    factory.reset()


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
    numbers = {int(pin) for pin in re.findall(r"=(\d+)", str(refusal.value).partition("like")[2])}
    assert len(numbers) == 7 and not numbers & {*range(9), 23, 24, 25}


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


@pytest.fixture
def pi_5(monkeypatch, tmp_path):
    """gpiozero's own lgpio driver, on a stand-in for lgpio whose header is chip 15."""
    lgpio = MagicMock(error=OSError, chips={0: "gpio-brcmstb", 4: "other", 15: "pinctrl-rp1"})
    for number in (*lgpio.chips, 11):
        (tmp_path / f"gpiochip{number}").touch()

    def open_chip(number):
        if number not in lgpio.chips:
            raise OSError("can not open gpiochip")
        return number

    lgpio.gpiochip_open = open_chip
    lgpio.gpio_get_chip_info = lambda handle: [0, 54, "", lgpio.chips[handle]]
    monkeypatch.setitem(sys.modules, "lgpio", lgpio)
    monkeypatch.setattr("gpiozero.pins.local.get_pi_revision", lambda: 0xD04170)
    monkeypatch.setattr("platform.machine", lambda: "aarch64")
    monkeypatch.setattr(pins, "DEVICES", tmp_path)
    monkeypatch.setattr(Device, "pin_factory", None)
    monkeypatch.delenv("GPIOZERO_PIN_FACTORY", raising=False)
    yield lgpio
    if Device.pin_factory:
        Device.pin_factory.close()
    sys.modules.pop("gpiozero.pins.lgpio", None)


def doctors_finding():
    return next(each for each in checks.examine(None, None, None) if each.name == "pins")


def test_a_pi_5s_header_is_found_by_its_label(pi_5):
    with claim_pin(17, "output"):
        assert pi_5.gpio_claim_output.call_args.args[:2] == (15, 17)


def test_doctor_opens_the_chip_and_touches_no_pin(pi_5):
    assert doctors_finding()[1:3] == ("ok", "lgpio opens gpiochip15")
    assert not pi_5.gpio_claim_input.called and not pi_5.gpio_claim_output.called


def test_doctor_warns_of_pins_that_do_not_open(pi_5, monkeypatch):
    monkeypatch.setenv("GPIOZERO_PIN_FACTORY", "lgpio")
    pi_5.chips.clear()
    found = doctors_finding()
    assert found.state == "warn" and "can not open" in found.detail and "gpio group" in found.fix
