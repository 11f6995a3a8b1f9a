"""A Cyton or Daisy on a pseudo-terminal."""

import os
import re
import select
import threading
import time

import numpy as np
import pytest

UV_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)
NO_DAISY = b"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n$$$"
WITH_DAISY = NO_DAISY.replace(b"$$$", b"On Daisy ADS1299 Device ID: 0x3E\n$$$")
SUCCESS = b"Success: Channel set$$$"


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


def open_pty():
    tty = pytest.importorskip("tty", reason="needs Linux or macOS")
    master, slave = os.openpty()
    tty.setraw(slave)
    return master, slave


class CytonEmulator:
    """Sends `stream` after each `b`, `speed` times faster than a board, then goes silent.

    It greets as a board with a Daisy on it, which serves as either kind. `confirmation` answers
    each channel command. `ohms` are the electrodes' impedances; 5 kOhm if not given.
    """

    def __init__(self, stream, speed=1.0, greeting=WITH_DAISY, confirmation=SUCCESS, ohms=()):
        self._master, self._slave = open_pty()
        os.set_blocking(self._master, False)
        self.port = os.ttyname(self._slave)
        self.heard = b""
        self._stream, self._rate, self._ohms = stream, 250 * speed, ohms
        self._replies = {"v": greeting, "c": b"$$$", "d": b"$$$"} | dict.fromkeys(
            "XZ", confirmation
        )
        self._closing = False
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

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
        started, sent, unsent = None, 0, b""
        while not self._closing:
            if select.select([self._master], [], [], 0.004)[0]:
                received = os.read(self._master, 1024)
                self.heard += received
                for command in received.decode():
                    if command in "bs":
                        started, sent, unsent = time.monotonic() if command == "b" else None, 0, b""
                        stream = self._stream_now()
                    unsent += self._replies.get(command, b"")
            if started:
                due = int((time.monotonic() - started) * self._rate)
                unsent, sent = unsent + b"".join(stream[sent:due]), due
            if unsent and select.select([], [self._master], [], 0)[1]:
                unsent = unsent[os.write(self._master, unsent) :]
