"""One suite for every output, each seen from the device's side."""

import os
import re
import select
import socket
import threading
import uuid
from binascii import crc_hqx
from contextlib import ExitStack
from pathlib import Path

import pylsl
import pytest
from gpiozero import Device
from gpiozero.pins.mock import MockFactory

from mudrive import MudriveError
from mudrive.clock import VirtualClock
from mudrive.outputs import OUTPUTS, make_output
from mudrive.outputs.dispatcher import Dispatcher
from mudrive.outputs.frame import encode
from tests.support.cyton_emulator import open_pty
from tests.support.processes import eventually

COMMANDS = ["left", "right"]


class FrameEnd:
    """Checks every frame against the documented format."""

    def __init__(self, spec, descriptor):
        self.spec, self._descriptor, self._received = spec, descriptor, b""

    def heard(self):
        while select.select([self._descriptor], [], [], 0)[0]:
            self._received += os.read(self._descriptor, 4096)
        commands = []
        for index, line in enumerate(self._received.split(b"\n")[:-1]):
            frame = re.fullmatch(rb"\$(MD1,(\d+),\d+,300,(\w+))\*([0-9A-F]{4})", line)
            assert int(frame[2]) == index and int(frame[4], 16) == crc_hqx(frame[1], 0xFFFF)
            commands.append(frame[3].decode())
        return commands


def serial_end(stack):
    master, slave = open_pty()
    stack.callback(os.close, master)
    stack.callback(os.close, slave)
    return FrameEnd(f"serial:{os.ttyname(slave)}", master)


def udp_end(stack):
    listener = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    listener.bind(("127.0.0.1", 0))
    return FrameEnd(f"udp:127.0.0.1:{listener.getsockname()[1]}", listener.fileno())


class GpioEnd:
    spec = "gpio:left=17,right=27,heartbeat=22"

    def __init__(self, stack):
        self._pins = {name: Device.pin_factory.pin(n) for name, n in (("left", 17), ("right", 27))}
        self._beat = Device.pin_factory.pin(22)
        self._heard = []
        change = self._beat._change_state
        self._beat._change_state = lambda level: change(level) and not self._on_beat()

    def _on_beat(self):
        high = [name for name, pin in self._pins.items() if pin.state]
        self._heard.append("+".join(high) or "stop")

    def heard(self):
        return list(self._heard)


class LslEnd:
    def __init__(self, stack):
        self._name = f"mudrive-test-{uuid.uuid4().hex}"
        self.spec, self._inlet, self._heard = f"lsl:{self._name}", None, []

    def heard(self):
        if not self._inlet:
            self._inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", self._name, timeout=20)[0])
        self._heard += [sample[0] for sample in self._inlet.pull_chunk()[0]]
        return list(self._heard)


ENDS = {"serial": serial_end, "udp": udp_end, "gpio": GpioEnd, "lsl": LslEnd}


@pytest.fixture(autouse=True)
def mock_pins(monkeypatch):
    monkeypatch.setattr(Device, "pin_factory", MockFactory())
    yield
    Device.pin_factory.reset()


@pytest.fixture(params=OUTPUTS)
def end(request):
    with ExitStack() as stack:
        yield ENDS[request.param](stack)


def shows(end, command):
    return eventually(lambda: end.heard()[-1:] == [command])


class Faulty:
    name = "faulty"

    def __init__(self, send):
        self.send = send

    def open(self):
        pass

    def close(self):
        pass


def test_it_begins_with_stop_follows_commands_and_ends_with_stop(end):
    with Dispatcher([make_output(end.spec, COMMANDS)], VirtualClock()) as outputs:
        assert shows(end, "stop") and set(end.heard()) == {"stop"}
        for command in ("left", "right", "stop", "left"):
            outputs.post(command)
            assert shows(end, command)
    assert shows(end, "stop")
    assert set(end.heard()) == {"stop", *COMMANDS}


def test_it_repeats_a_command_until_the_loop_fails_to_renew_it(end):
    clock = VirtualClock()
    with Dispatcher([make_output(end.spec, COMMANDS)], clock) as outputs:
        outputs.post("left")
        assert eventually(lambda: end.heard().count("left") >= 4)
        clock.sleep(0.25)
        assert shows(end, "stop")


def test_another_output_that_blocks_does_not_delay_its_stop(end):
    clock, blocked, release = VirtualClock(), threading.Event(), threading.Event()
    stuck = Faulty(lambda command: command == "left" and (blocked.set(), release.wait()))
    with Dispatcher([stuck, make_output(end.spec, COMMANDS)], clock) as outputs:
        outputs.post("left")
        assert shows(end, "left") and blocked.wait(20)
        outputs.post("stop")
        assert shows(end, "stop")
        clock.sleep(0.25)
        # The clock's jump can also catch the sound output in the middle of a send.
        assert eventually(lambda: outputs.take_failure() == "output faulty failed: it is blocked")
        release.set()


def test_an_output_that_fails_is_reported_and_comes_back_with_stop():
    clock, sent, working = VirtualClock(), [], [True]
    outputs = Dispatcher(
        [Faulty(lambda command: sent.append(command) if working else 1 / 0)], clock
    )
    [courier] = outputs.couriers
    working.clear()
    courier.deliver()
    assert "division" in outputs.take_failure()
    working.append(True)
    clock.sleep(1)
    outputs.post("left")
    courier.deliver()
    assert sent == ["stop"] and outputs.take_failure() and not outputs.take_failure()


def test_an_unplugged_serial_port_is_a_failure():
    master, slave = open_pty()
    with Dispatcher([make_output(f"serial:{os.ttyname(slave)}", COMMANDS)]) as outputs:
        os.close(master)
        os.close(slave)
        assert "failed" in eventually(outputs.take_failure)


def test_a_serial_port_that_nobody_reads_fails_instead_of_queueing_old_commands():
    with ExitStack() as stack:
        output = make_output(serial_end(stack).spec, COMMANDS)
        output.open()
        stack.callback(output.close)
        with pytest.raises(OSError):
            for _ in range(100_000):
                output.send("left")


def test_the_documented_frame():
    protocol = (Path(__file__).parents[3] / "firmware_notes/protocol.md").read_bytes()
    assert encode(7, 700, "left") in protocol
    assert encode(2**16 + 1, 2**32 + 2, "stop").startswith(b"$MD1,1,2,300,stop*")


@pytest.mark.parametrize(
    "spec, commands, remedy",
    [
        ("serial:x", ["a*b\n$MD1"], "--map"),
        ("udp:127.0.0.1", COMMANDS, "udp:127.0.0.1:5005"),
        ("gpio:left=17,right=27", COMMANDS, "heartbeat"),
        ("gpio:left=17,right=17,heartbeat=22", COMMANDS, "different pin"),
        ("morse:x", COMMANDS, "serial:PORT"),
    ],
)
def test_a_wrong_output_is_explained(spec, commands, remedy):
    with pytest.raises(MudriveError, match=remedy):
        make_output(spec, commands)
