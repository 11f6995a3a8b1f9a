"""`mudrive pulse`, seen from the device's side."""

import os
import signal
import socket
import subprocess
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from itertools import groupby

import pylsl
import pytest
from gpiozero import Device
from gpiozero.pins.mock import MockFactory

from mudrive import Receiver
from mudrive.outputs.frame import decode
from tests.firmware.test_receiver import LEFT, changes_in, needs_simavr, simulator  # noqa: F401
from tests.support.cyton_emulator import open_pty
from tests.support.ports import free_port
from tests.support.posix import needs_posix
from tests.support.processes import started


@pytest.fixture
def listener():
    with socket.socket(type=socket.SOCK_DGRAM) as opened:
        opened.bind(("127.0.0.1", 0))
        opened.settimeout(30)
        yield opened


def spec_of(listener):
    return f"udp:127.0.0.1:{listener.getsockname()[1]}"


def frames_at(listener):
    listener.setblocking(False)
    frames = []
    while True:
        try:
            frames.append(decode(listener.recv(100)))
        except BlockingIOError:
            return frames


def changes(commands):
    return [command for command, _ in groupby(commands)]


def test_it_sends_stop_the_command_and_stop_and_says_so(cli, listener):
    result = cli("pulse", "feet", "--output", spec_of(listener), "--seconds", 0.3)
    assert result.code == 0 and "`feet` for 0.3 s: the reference receiver goes right" in result.err
    assert changes(frame.command for frame in frames_at(listener)) == ["stop", "feet", "stop"]


@pytest.mark.slow
def test_a_receiver_obeys_the_same_pulse_again_and_again(cli):
    spec, seen, done = f"udp:127.0.0.1:{free_port()}", [], threading.Event()

    def watch():
        while not done.wait(0.005):
            seen.append(receiver.command)

    with Receiver(spec) as receiver:
        threading.Thread(target=watch, daemon=True).start()
        codes = [cli("pulse", "left", "--output", spec, "--seconds", 0.3).code for _ in range(4)]
        done.set()
    assert codes == [0] * 4 and changes(seen).count("left") == 4


def test_only_the_commands_pin_goes_high(cli, monkeypatch):
    monkeypatch.setattr(Device, "pin_factory", MockFactory())
    left, right, heartbeat = (Device.pin_factory.pin(number) for number in (17, 27, 22))
    wiring = "gpio:left=17,right=27,heartbeat=22"
    assert cli("pulse", "right", "--output", wiring, "--seconds", 0.2).code == 0
    assert [change.state for change in right.states] == [False, True, False]
    assert not any(change.state for change in left.states) and len(heartbeat.states) > 4


@pytest.mark.slow
def test_an_lsl_consumer_has_time_to_find_the_stream(cli):
    name = f"mudrive-test-{uuid.uuid4().hex}"

    def consume():
        inlet, heard = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=20)[0]), []
        while len(changes(heard)) < 3:
            heard += inlet.pull_sample(timeout=10)[0]
        return changes(heard)

    with ThreadPoolExecutor() as pool:
        heard = pool.submit(consume)
        assert cli("pulse", "left", "--output", f"lsl:{name}", "--seconds", 0.3).code == 0
    assert heard.result() == ["stop", "left", "stop"]


@needs_simavr
@pytest.mark.slow
@pytest.mark.timeout(60)
def test_an_uno_that_is_deaf_for_its_first_seconds_obeys(simulator):  # noqa: F811
    master, slave = open_pty()
    with started("pulse", "left", "--output", f"serial:{os.ttyname(slave)}"):
        os.read(master, 1)
        time.sleep(2)
        os.read(master, 4096)
        live = [*simulator, "live"]
        with subprocess.Popen(live, stdin=master, stdout=subprocess.PIPE, text=True) as uno:
            try:
                pins = changes_in(uno.stdout)
                assert [next(pins)[1:], next(pins)[1:]] == [(LEFT, 1), (LEFT, 0)]
            finally:
                uno.kill()


@needs_posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=lambda n: n.name)
def test_a_signal_ends_it_with_a_stop(listener, number):
    with started("pulse", "left", "--output", spec_of(listener), "--seconds", 10) as process:
        while (first := decode(listener.recv(100))).command != "left":
            pass
        process.send_signal(number)
        assert process.wait() == 1 and number.name in process.stderr.read()
    last = frames_at(listener)[-1]
    assert last.command == "stop" and last.sent_ms - first.sent_ms < 9000


def test_a_port_that_goes_away_is_an_error():
    master, slave = open_pty()
    with started("pulse", "left", "--output", f"serial:{os.ttyname(slave)}") as process:
        os.read(master, 1)
        os.close(master)
        assert process.wait() == 1 and "cut short" in process.stderr.read()
    os.close(slave)


@pytest.mark.parametrize("seconds", [0, -1, 11, "nan", "inf"])
def test_the_seconds_are_bounded(cli, listener, seconds):
    result = cli("pulse", "left", "--output", spec_of(listener), "--seconds", seconds)
    assert result.refused("at most 10") and frames_at(listener) == []


@pytest.mark.parametrize(
    ("command", "spec", "words"),
    [
        ("turn left", "gpio:left=17,heartbeat=22", "16 letters"),
        ("back", "gpio:left=17,heartbeat=22", "back, left, heartbeat"),
        ("heartbeat", "gpio:left=17,heartbeat=22", "cannot be a command"),
        ("left", "gpio:left=17", "heartbeat"),
        ("left", "wire", "serial:PORT"),
        ("left", "serial:/no/such/port", "Cannot open the port"),
    ],
)
def test_a_mistake_is_named(cli, command, spec, words):
    assert cli("pulse", command, "--output", spec).refused(words)
