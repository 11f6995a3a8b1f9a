"""The way back: from `Receiver.report` to the outputs."""

import os
import re
import select
import socket
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mudrive import Controller, MudriveError, Receiver
from mudrive.clock import VirtualClock
from mudrive.outputs import make_output
from mudrive.outputs.dispatcher import Courier
from mudrive.outputs.frame import (
    LONGEST_REPLY,
    Frame,
    Framer,
    Reply,
    decode,
    encode_reply,
    replies_in,
)
from tests.support.cyton_emulator import open_pty
from tests.support.ports import free_port
from tests.support.processes import eventually

COMMANDS = st.sampled_from(["stop", "kitchen", "desk"])


def test_the_protocols_example_is_a_reply():
    notes = (Path(__file__).parents[3] / "firmware_notes/protocol.md").read_bytes()
    [example] = re.findall(rb"(?m)^\$MR1.*\n", notes)
    assert replies_in(example) == [Reply(7, 700, "kitchen", True)]
    assert decode(example) is None


@given(st.binary(max_size=40), st.booleans(), st.integers(0, 30), st.integers(1, 255))
def test_a_reply_is_found_among_other_text_but_not_if_a_byte_is_wrong(noise, arrived, at, flip):
    reply = encode_reply(Frame(65535, 2**32 - 1, "sixteen_letters_", 300), arrived)
    assert len(reply) <= LONGEST_REPLY
    assert replies_in(noise + reply) == [Reply(65535, 2**32 - 1, "sixteen_letters_", arrived)]
    assert replies_in(reply[:at] + bytes([reply[at] ^ flip]) + reply[at + 1 :]) == []


def test_a_reply_from_an_earlier_run_of_the_sender_is_ignored():
    earlier, later = Framer([]), Framer([])
    earlier.backdate(5)
    old, new = decode(earlier.frame("kitchen")), decode(later.frame("kitchen"))
    assert old.sequence == new.sequence
    assert later.reply_to_move(encode_reply(old, True)) is None
    assert later.reply_to_move(encode_reply(new, True))


class Echo:
    """An output whose device answers every frame that it has ever had, over and over."""

    name = "echo"

    def __init__(self):
        self.framer, self.frames, self.replies = Framer([]), [], b""

    def send(self, command):
        self.frames.append(decode(self.framer.frame(command)))

    def read_reply(self):
        return self.framer.reply_to_move(self.replies)

    def open(self): ...

    def close(self): ...


@given(st.lists(COMMANDS | st.sampled_from(["deliver", "answer", "take"]), max_size=60))
def test_a_stale_or_repeated_reply_never_ends_a_later_trip(steps):
    output, posted, first_of_move = Echo(), "stop", 0
    courier, answered = Courier(output, VirtualClock()), 0
    for step in ["kitchen", "deliver", "answer", *steps, "deliver", "take"]:
        if step == "deliver":
            courier.deliver()
        elif step == "answer":
            output.replies = b"".join(encode_reply(frame, True) for frame in output.frames)
            answered = len(output.frames)
        elif step == "take":
            if reply := courier.take_reply():
                assert reply.command == posted != "stop" and reply.sequence >= first_of_move
        else:
            first_of_move = first_of_move if step == posted else len(output.frames)
            courier.post(posted := step)
    assert bool(reply) == (posted != "stop" and answered > first_of_move)


class Cable:
    """An output and the spec of its far end. On serial, `carry` moves the bytes across."""

    def __init__(self, kind, stack):
        self._ends = []
        near = self.spec = f"udp:127.0.0.1:{free_port()}"
        if kind == "serial":
            pairs = [open_pty(), open_pty()]
            for descriptor in (*pairs[0], *pairs[1]):
                stack.callback(os.close, descriptor)
            self._ends = [master for master, _ in pairs]
            near, self.spec = (f"serial:{os.ttyname(slave)}" for _, slave in pairs)
        self.output = make_output(near, [])
        self.output.open()
        stack.callback(self.output.close)

    def beat(self, command):
        self.output.send(command)
        time.sleep(0.01)
        for end in select.select(self._ends, [], [], 0)[0] if self._ends else ():
            # A few bytes at a time, so that replies arrive in pieces.
            size = 4096 if end == self._ends[0] else 25
            os.write(sum(self._ends) - end, os.read(end, size))
        return self.output.read_reply()

    def set_off(self, receiver, place):
        eventually(lambda: [self.beat("stop")] and receiver.alive and not receiver.move)
        return eventually(lambda: [self.beat(place)] and receiver.move)


@pytest.fixture(params=["udp", "serial"])
def cable(request):
    with ExitStack() as stack:
        yield Cable(request.param, stack)


@pytest.mark.parametrize("arrived", [True, False])
def test_a_report_is_repeated_until_the_sender_stops_and_ends_no_later_trip(cable, arrived):
    with Receiver(cable.spec) as receiver:
        first = cable.set_off(receiver, "kitchen")
        assert first.command == "kitchen" and cable.beat("kitchen") is None
        receiver.report(first, arrived)
        for _ in range(3):
            assert eventually(lambda: cable.beat("kitchen"))[2:] == ("kitchen", arrived)
        second = cable.set_off(receiver, "kitchen")
        receiver.report(first, arrived)
        assert second != first and not any(cable.beat("kitchen") for _ in range(15))
        receiver.report(second)
        receiver.report(first, False)
        assert eventually(lambda: cable.beat("kitchen")).has_arrived


@pytest.mark.parametrize("report_faults", [True, False])
def test_a_trip_that_a_lost_link_has_stopped_is_reported_if_asked(cable, report_faults):
    with Receiver(cable.spec, report_faults=report_faults) as receiver:
        cable.set_off(receiver, "kitchen")
        eventually(lambda: not receiver.alive)
        if report_faults:
            assert eventually(lambda: cable.beat("kitchen"))[2:] == ("kitchen", False)
        else:
            assert not any(cable.beat("kitchen") for _ in range(15))
        assert receiver.move is None


def test_report_wants_a_move_and_not_a_name():
    with pytest.raises(MudriveError, match="the value that `move` had"):
        Receiver("udp:127.0.0.1:9").report("kitchen")


@pytest.mark.parametrize(("arrived", "words"), [(True, "arrived at"), (False, "cannot reach")])
def test_a_reply_ends_the_controllers_trip(prompted_model, arrived, words):
    with socket.socket(type=socket.SOCK_DGRAM) as robot:
        robot.bind(("127.0.0.1", 0))
        spec = f"udp:127.0.0.1:{robot.getsockname()[1]}"
        options = {"places": "kitchen,desk", "arm": True, "allow_unfit": True, "fast": True}
        with Controller(prompted_model, "sim", [spec], seconds=300, **options) as chair:
            for status in chair:
                while select.select([robot], [], [], 0)[0]:
                    data, sender = robot.recvfrom(100)
                    if decode(data).command != "stop":
                        robot.sendto(encode_reply(decode(data), arrived), sender)
                if status.command != "stop":
                    time.sleep(0.02)  # replies are read at each heartbeat, in real time
                elif words in (status.scene.note or ""):
                    break
    assert f"{words} kitchen" in status.scene.note and status.state == "asleep"
