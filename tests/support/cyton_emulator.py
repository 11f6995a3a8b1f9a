"""A Cyton or Daisy on a pseudo-terminal, as slow and as forgetful as its firmware."""

import os
import re
import select
import threading
import time
from collections import deque

import numpy as np
import pytest

UV_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)
NO_DAISY = b"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n$$$"
WITH_DAISY = NO_DAISY.replace(b"$$$", b"On Daisy ADS1299 Device ID: 0x3E\n$$$")
SUCCESS = b"Success: Channel set$$$"
# OpenBCI's own firmware, run with the radio's timing modelled, takes this long to answer.
GREETING_S = 1.2
COMMAND_S = 0.1
# Its dongle can lose a command that comes within this time of the last. Here it always does.
BUSY_S = 0.1
_COMMAND = re.compile(r"(?:x\w{7}X|z\w{3}Z)+|.", re.DOTALL)


def quantised(microvolts):
    return np.round(microvolts / UV_PER_COUNT) * UV_PER_COUNT


def packet(counter, counts):
    values = b"".join(int(count).to_bytes(3, "big", signed=True) for count in counts)
    return bytes([0xA0, counter % 256]) + values + bytes(6) + b"\xc0"


def packets(microvolts):
    """8 rows give a Cyton's packets; 16 give a Daisy's, upper half first."""
    counts = np.round(microvolts / UV_PER_COUNT).astype(int).T
    if counts.shape[1] == 16:
        counts = np.hstack([counts[:, 8:], counts[:, :8]]).reshape(-1, 8)
    return [packet(index, row) for index, row in enumerate(counts)]


def halved(whole):
    counts = (int.from_bytes(whole[at : at + 3], "big", signed=True) for at in range(2, 26, 3))
    return packet(whole[1], [count // 2 for count in counts])


def open_pty():
    tty = pytest.importorskip("tty", reason="needs Linux or macOS")
    master, slave = os.openpty()
    tty.setraw(slave)
    return master, slave


class CytonEmulator:
    """Sends `stream` after each `b`, `speed` times faster than a board, then goes silent.

    It greets as a board with a Daisy on it, which serves as either kind. `confirmation` answers
    each channel command. `ohms` are the electrodes' impedances; 5 kOhm if not given.

    `heard` has the commands that reached the board, and `dropped` those that the dongle lost. A
    `hurried` one, for tests that are not about the handshake, answers at once and loses none.
    """

    def __init__(
        self, stream, speed=1.0, greeting=WITH_DAISY, confirmation=SUCCESS, ohms=(), hurried=False
    ):
        self._master, self._slave = open_pty()
        os.set_blocking(self._master, False)
        self.port = os.ttyname(self._slave)
        self.heard, self.dropped = b"", []
        self._stream, self._rate, self._ohms, self._hurried = stream, 250 * speed, ohms, hurried
        self._greeting = greeting
        self._replies = {"v": greeting, "c": b"daisy removed$$$", "d": b"updating$$$"}
        self._replies |= dict.fromkeys("XZ", confirmation)
        self._answers = deque()
        self._started, self._sent, self._unsent = None, 0, b""
        self._busy_until = 0.0
        self._closing = False
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    @property
    def streaming(self):
        return self._started is not None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.unplug()

    def unplug(self):
        if not self._closing:
            self._closing = True
            self._thread.join()
            os.close(self._master)
            os.close(self._slave)

    def driven_inputs(self):
        """The inputs, from 0, whose test current has been switched on since the last reset."""
        states = dict(re.findall(r"z(\w)0([01])Z", self.heard.decode().rpartition("v")[2]))
        return ["12345678QWERTYUI".index(name) for name, on in states.items() if on == "1"]

    def _stream_now(self):
        """6 nA at 31.25 Hz through each driven electrode and the board's 2.2 kOhm."""
        if not (driven := self.driven_inputs()):
            return self._stream
        ohms = self._ohms or [5000] * (8 if max(driven) < 8 else 16)
        seconds = np.arange(750) * len(ohms) / 2000
        signal = np.random.default_rng(0).normal(5000, 3, (len(ohms), 750))
        for row in driven:
            signal[row] += 6e-3 * (ohms[row] + 2200) * np.sin(2 * np.pi * 31.25 * seconds)
        return packets(signal.clip(-187_500, 187_500))

    def _serve(self):
        quiet_at = time.monotonic()
        while not self._closing:
            looked_at = time.monotonic()
            if select.select([self._master], [], [], 0.004)[0]:
                for command in _COMMAND.findall(os.read(self._master, 1024).decode()):
                    self._receive(command, quiet_at)
            quiet_at = looked_at
            self._send()

    def _receive(self, command, earliest):
        """It came at some time since `earliest`. This thread's own delays must lose nothing."""
        if time.monotonic() < self._busy_until and not self._hurried:
            self.dropped.append(command)
            return
        self._busy_until = earliest + BUSY_S
        self.heard += command.encode()
        if command in "bsv":
            self._started, self._sent, self._unsent = None, 0, b""
        if command == "b":
            self._started, self._sending = time.monotonic(), self._stream_now()
        for reply in (self._replies[letter] for letter in command if letter in self._replies):
            delay = 0 if self._hurried else GREETING_S if command == "v" else COMMAND_S
            after = self._answers[-1][0] if self._answers else time.monotonic()
            self._answers.append((after + delay, reply))

    def _send(self):
        now = time.monotonic()
        while self._answers and self._answers[0][0] <= now:
            self._unsent += self._answers.popleft()[1]
        if self.streaming:
            due = int((now - self._started) * self._rate)
            for number, whole in enumerate(self._sending[self._sent : due], self._sent):
                # A Daisy averages each sample with the one before, and the first has none.
                self._unsent += halved(whole) if number < 2 and self._uses_daisy() else whole
            self._sent = due
        if self._unsent and select.select([], [self._master], [], 0)[1]:
            self._unsent = self._unsent[os.write(self._master, self._unsent) :]

    def _uses_daisy(self):
        return self._greeting == WITH_DAISY and b"c" not in self.heard.rpartition(b"v")[2]
