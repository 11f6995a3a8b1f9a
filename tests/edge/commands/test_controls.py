"""The keys, switches and signals of a real `run` process."""

import os
import select
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.cyton_emulator import open_pty
from tests.support.processes import eventually, lines_until, started

fcntl = pytest.importorskip("fcntl", reason="needs Linux or macOS")
termios = pytest.importorskip("termios", reason="needs Linux or macOS")
RUN = ("run", Path(__file__).parents[2] / "fixtures/model_1_auto.onnx", "--source", "sim")
XTERM = os.environ | {"TERM": "xterm", "COLUMNS": "90"}


@pytest.fixture
def terminal():
    class Terminal:
        def __init__(self):
            self.master, self.slave = open_pty()
            self.screen = b""

        def type(self, keys):
            os.write(self.master, keys)

        def shows(self, text):
            def look():
                if select.select([self.master], [], [], 0)[0]:
                    self.screen += os.read(self.master, 65536)
                return text.encode() in self.screen

            self.screen = b""
            return eventually(look)

        def gives_reason(self, reason):
            """Right after the coloured STOP, since the same words may stand in a list of keys."""
            return self.shows(f"STOP \x1b[0m {reason}")

        def arm(self):
            """Again and again, as a machine that is busy can stall the loop and so disarm it."""
            self.shows("armed")
            self.screen = b""
            while "· armed".encode() not in self.screen:
                self.type(b"a")
                self.shows("armed")

    terminal = Terminal()
    yield terminal
    os.close(terminal.master)
    os.close(terminal.slave)


def test_in_a_terminal_it_shows_bars_and_obeys_keys(terminal):
    with started(*RUN, stdin=terminal.slave, stdout=terminal.slave, env=XTERM) as process:
        assert terminal.shows("not armed") and terminal.shows("█")
        for key, reason in ((b" ", "emergency stop"), (b"D", "not armed"), (b"\x1b", "emergency")):
            terminal.arm()
            terminal.type(key)
            assert terminal.shows("· disarmed") and terminal.gives_reason(reason)
        terminal.type(b"q")
        assert terminal.shows("quit") and process.wait(20) == 0


def test_without_a_terminal_on_stdin_no_key_is_offered(terminal):
    with started(*RUN, stdout=terminal.slave, env=XTERM):
        assert terminal.shows("█") and terminal.shows("╰")
        assert terminal.shows("Space will not stop it") and b"a arm" not in terminal.screen


@contextmanager
def shell(terminal):
    cooked = termios.tcgetattr(terminal.slave)
    cooked[3] |= termios.ICANON | termios.ISIG
    termios.tcsetattr(terminal.slave, termios.TCSANOW, cooked)
    with subprocess.Popen(
        ["bash", "--norc", "--noprofile", "-i"],
        **dict.fromkeys(["stdin", "stdout", "stderr"], terminal.slave),
        env=XTERM | {"HISTFILE": os.devnull},
        start_new_session=True,
        preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
    ) as bash:
        try:
            yield
        finally:
            bash.send_signal(signal.SIGHUP)


def test_space_still_stops_after_ctrl_z_and_fg(terminal):
    with shell(terminal):
        terminal.type(f"'{sys.executable}' -m mudrive run '{RUN[1]}' --source sim\n".encode())
        terminal.arm()
        terminal.type(b"\x1a")
        assert terminal.shows("Stopped  ")
        terminal.type(b"fg\n")
        assert terminal.shows("█") and terminal.shows("█")
        terminal.type(b" ")
        assert terminal.gives_reason("emergency stop")
        terminal.type(b"q")


def test_after_sigstop_it_is_disarmed():
    with started(*RUN, "--arm") as process:
        lines_until(process, lambda line: line["t"] > 0.2)
        process.send_signal(signal.SIGSTOP)
        time.sleep(1.5)
        process.send_signal(signal.SIGCONT)
        *_, last = lines_until(process, lambda line: line["t"] > 2.2)
        assert last["reason"].startswith("not armed")


def test_sigterm_ends_it_while_stdout_is_blocked():
    with started(*RUN, "--fast") as process:
        room = fcntl.fcntl(process.stdout, fcntl.F_GETPIPE_SZ)

        def unread():
            return int.from_bytes(fcntl.ioctl(process.stdout, termios.FIONREAD, bytes(4)), "little")

        eventually(lambda: unread() > 0.9 * room)
        time.sleep(0.3)
        process.send_signal(signal.SIGTERM)
        assert process.wait(10) == 0


def test_sigterm_ends_it_while_it_waits_for_standard_input():
    rows = "".join(f"{n / 125},{n % 3},{n % 5},{n % 7}\n" for n in range(24))
    with started(*RUN[:3], "replay:-", "--fast", stdin=subprocess.PIPE) as process:
        process.stdin.write("time,C3,Cz,C4\n" + rows)
        process.stdin.flush()
        lines_until(process, lambda line: line["t"] > 0.15)
        process.send_signal(signal.SIGTERM)
        assert process.wait(10) == 0


def test_with_the_arm_switch_open_nothing_arms():
    mock_pins = os.environ | {"GPIOZERO_PIN_FACTORY": "mock"}
    with started(*RUN, "--fast", "--arm", "--arm-pin", 23, env=mock_pins) as process:
        lines = lines_until(process, lambda line: line["t"] > 30)
    assert {line["command"] for line in lines} == {"stop"} and any(n["intent"] for n in lines)
    assert "arm switch is open" in lines[-1]["reason"]
