"""A Cyton or Daisy on a pseudo-terminal."""

import os
import select
import threading
import time
import tty

import numpy as np

UV_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)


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
    master, slave = os.openpty()
    tty.setraw(slave)
    return master, slave


class CytonEmulator:
    """Sends `stream` after each `b`, `speed` times faster than a board, then goes silent."""

    def __init__(self, stream, speed=1.0, greeting=b"OpenBCI V3 8-16 channel\n$$$"):
        self._master, self._slave = open_pty()
        os.set_blocking(self._master, False)
        self.port = os.ttyname(self._slave)
        self.heard = b""
        self._stream, self._rate, self._greeting = stream, 250 * speed, greeting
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

    def _serve(self):
        started, sent, unsent = None, 0, b""
        while not self._closing:
            if select.select([self._master], [], [], 0.004)[0]:
                received = os.read(self._master, 1024)
                self.heard += received
                for command in received.decode():
                    if command in "bs":
                        started, sent, unsent = time.monotonic() if command == "b" else None, 0, b""
                    unsent += {"v": self._greeting, "d": b"$$$", "X": b"$$$"}.get(command, b"")
            if started:
                due = int((time.monotonic() - started) * self._rate)
                unsent, sent = unsent + b"".join(self._stream[sent:due]), due
            if unsent and select.select([], [self._master], [], 0)[1]:
                unsent = unsent[os.write(self._master, unsent) :]
