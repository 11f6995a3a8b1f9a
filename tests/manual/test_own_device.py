"""The code of docs/own-device.md, with only its addresses and its source changed."""

import os
import re
import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager
from itertools import groupby

import pytest
from gpiozero import Device
from gpiozero.pins.mock import MockFactory, MockPWMPin
from paho.mqtt.client import CallbackAPIVersion, Client

from tests.support.manual import ROOT, replaced, runs
from tests.support.ports import free_port
from tests.support.processes import eventually

PAGE = (ROOT / "docs/own-device.md").read_text(encoding="utf-8")
MOSQUITTO = shutil.which("mosquitto", path=os.environ["PATH"] + os.pathsep + "/usr/sbin")


@contextmanager
def running(*command, stdout=subprocess.DEVNULL):
    with subprocess.Popen(command, stdout=stdout, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


@runs("docs/own-device.md#a-receiver-in-python")
def test_the_receiver_follows_the_pages_pulse(cli, code, mode):
    port = str(free_port())
    [pulse] = re.findall(r"(?m)^mudrive (pulse .*)", PAGE)
    code = replaced(code, "9000", port)
    with running(sys.executable, "-c", code, stdout=subprocess.PIPE) as program:
        assert program.stdout.readline() == "stop\n"
        assert cli(*replaced(pulse, "9000", port).split()).code == 0
        program.kill()
        printed = program.stdout.read().split()
    assert [command for command, _ in groupby(printed)] == ["stop", "forward", "stop"]


@pytest.fixture
def base_pins(monkeypatch):
    """The left motor's forward and backward pins, the right motor's, and the heartbeat."""
    monkeypatch.setattr(Device, "pin_factory", MockFactory(pin_class=MockPWMPin))
    return [Device.pin_factory.pin(number) for number in (17, 27, 22, 10, 9)]


@runs("docs/own-device.md#a-two-motor-base")
def test_the_base_drives_each_way_and_ends_at_rest(base_pins, run_example):
    *motors, heartbeat = base_pins
    duties, beat = [], heartbeat._change_state

    def note_duties(level):
        duties.append(tuple(pin.state for pin in motors))
        return beat(level)

    heartbeat._change_state = note_duties
    run_example(seconds=180)
    at_rest = (0, 0, 0, 0)
    assert set(duties) == {at_rest, (0.4, 0, 0.4, 0), (0, 0.3, 0.3, 0), (0.3, 0, 0, 0.3)}
    assert duties[0] == duties[-1] == at_rest


@runs("docs/own-device.md#a-two-motor-base")
def test_the_base_stops_when_its_loop_raises(base_pins, run_example, code):
    def fail_once_moving(*_):
        if base_pins[0].state:
            raise KeyError("the maker's own mistake")

    # Kept, since gpiozero frees the pins of a device that is collected.
    bases = []
    keeping = replaced(code, "[Base()]", "bases.append(Base()) or bases")
    with pytest.raises(KeyError):
        run_example(keeping, seconds=180, print=fail_once_moving, bases=bases)
    assert not bases[0].wheels.closed and not any(pin.state for pin in base_pins[:4])


@pytest.fixture
def broker(tmp_path):
    """The port of a mosquitto of this test's own, and what a lamp has heard from it."""
    if not MOSQUITTO:
        pytest.skip("needs mosquitto; .ci/run lists the packages")
    port, heard, subscribed = free_port(socket.SOCK_STREAM), [], []
    settings = tmp_path / "mosquitto.conf"
    settings.write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\nlog_dest none\n")
    lamp = Client(CallbackAPIVersion.VERSION2)
    lamp.on_connect = lambda *_: lamp.subscribe("lamp/set")
    lamp.on_subscribe = lambda *_: subscribed.append(True)
    lamp.on_message = lambda _client, _data, message: heard.append(message.payload.decode())
    lamp.reconnect_delay_set(0.05, 0.2)
    with running(MOSQUITTO, "-c", settings):
        lamp.connect_async("127.0.0.1", port)
        lamp.loop_start()
        try:
            eventually(lambda: subscribed)
            yield str(port), heard
        finally:
            lamp.disconnect()
            lamp.loop_stop()


@runs("docs/own-device.md#an-mqtt-lamp")
def test_the_lamp_goes_on_and_ends_off(broker, run_example, code):
    port, heard = broker
    run_example(replaced(code, "1883", port), seconds=30)
    eventually(lambda: "ON" in heard and heard[-1] == "OFF")
    assert heard[0] == "OFF"


@pytest.mark.slow
@runs("docs/own-device.md#an-mqtt-lamp")
def test_the_last_will_puts_the_lamp_out_when_the_program_is_killed(broker, run_example, code):
    port, heard = broker
    code = replaced(code, "1883", port)
    code = replaced(code, '"cyton:/dev/ttyUSB0"', '"sim", allow_unfit=True')
    # Marked, so that an ordinary stop cannot pass for it.
    code = replaced(code, '"OFF", retain', '"OFF by will", retain')
    with running(sys.executable, "-c", code) as program:
        eventually(lambda: "ON" in heard, seconds=60)
        program.kill()
        eventually(lambda: heard[-1] == "OFF by will")
