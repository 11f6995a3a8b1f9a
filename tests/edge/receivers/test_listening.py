"""`mudrive.Receiver` on real ports."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from functools import partial

import pytest

from mudrive import MudriveError, Receiver
from mudrive.outputs.frame import Framer, encode
from tests.support.cyton_emulator import open_pty
from tests.support.ports import free_port
from tests.support.posix import needs_posix
from tests.support.processes import eventually


@pytest.fixture(params=["udp", "serial"])
def link(request):
    """A spec to listen on, and a function that sends bytes to it."""
    with ExitStack() as stack:
        if request.param == "udp":
            port, sender = free_port(), stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            yield f"udp:127.0.0.1:{port}", lambda data: sender.sendto(data, ("127.0.0.1", port))
        else:
            master, slave = open_pty()
            stack.callback(os.close, master)
            stack.callback(os.close, slave)
            yield f"serial:{os.ttyname(slave)}", partial(os.write, master)


def drive(receiver, send, framer, command):
    def obeys():
        send(framer.frame("stop"))
        send(framer.frame(command))
        time.sleep(0.02)
        return receiver.alive and receiver.command == command

    eventually(obeys)


def test_it_follows_the_sender_and_tells_stop_from_silence(link):
    spec, send = link
    framer = Framer([])
    with Receiver(spec) as receiver:
        assert (receiver.command, receiver.alive) == ("stop", False)
        drive(receiver, send, framer, "stop")
        drive(receiver, send, framer, "kitchen")
        time.sleep(0.35)
        assert (receiver.command, receiver.alive) == ("stop", False)
        drive(receiver, send, framer, "left")
    assert (receiver.command, receiver.alive) == ("stop", False)
    with receiver:
        drive(receiver, send, Framer([]), "left")


def test_a_command_that_the_device_lacks_is_a_fault(link):
    spec, send = link
    framer = Framer([])
    with Receiver(spec, commands=["left"]) as receiver:
        drive(receiver, send, framer, "left")
        eventually(lambda: send(framer.frame("fly")) and not receiver.alive, seconds=5)


@needs_posix
def test_frames_that_came_while_the_program_was_frozen_do_not_look_fresh(link):
    spec, send = link
    program = f"""
import time, mudrive
with mudrive.Receiver({spec!r}) as receiver:
    print(flush=True)
    input()
    print({{time.sleep(0.005) or receiver.command for _ in range(40)}})
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGSTOP)
        os.waitpid(process.pid, os.WUNTRACED)
        send(encode(0, 0, "stop"))
        send(encode(1, 1, "left"))
        time.sleep(0.4)
        process.send_signal(signal.SIGCONT)
        assert process.communicate("\n")[0] == "{'stop'}\n"


def test_a_serial_port_that_is_unplugged_stops_it_until_it_is_back(tmp_path, caplog):
    port = tmp_path / "port"

    def plug_in():
        master, slave = open_pty()
        port.unlink(missing_ok=True)
        port.symlink_to(os.ttyname(slave))
        return master, slave

    ends = plug_in()
    with Receiver(f"serial:{port}") as receiver:
        for losses in (1, 2):
            drive(receiver, partial(os.write, ends[0]), Framer([]), "left")
            old_ends, ends = ends, plug_in()
            for end in old_ends:
                os.close(end)
            eventually(lambda: caplog.text.count("Lost serial:") == losses)  # noqa: B023
            assert receiver.command == "stop"
    for end in ends:
        os.close(end)


@pytest.mark.parametrize(
    ("spec", "commands", "words"),
    [
        ("lsl:chair", None, "udp:HOST:PORT or serial:PORT"),
        ("udp:9000", None, "Write it like"),
        ("serial:/no/such/port", None, "Cannot open the port"),
        ("udp:127.0.0.1:9000", "left", "list of names"),
        ("udp:127.0.0.1:9000", ["turn left"], "does not fit a frame"),
    ],
)
def test_a_mistake_is_named(spec, commands, words):
    with pytest.raises(MudriveError, match=words), Receiver(spec, commands=commands):
        pass


def test_a_port_takes_one_listener():
    spec = f"udp:127.0.0.1:{free_port()}"
    with Receiver(spec) as first:
        with pytest.raises(MudriveError, match="no other program"), Receiver(spec):
            pass
        with pytest.raises(MudriveError, match="already listening"), first:
            pass
