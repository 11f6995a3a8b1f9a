"""Real LSL outlets on loopback."""

import threading
import time
import uuid

import numpy as np


def unique_name():
    return f"test-{uuid.uuid4().hex[:10]}"


def outlet(name, channels, sfreq, kind="EEG", form="double64", unit="microvolts"):
    """`channels` are labels, or a number of unnamed ones."""
    import pylsl

    labels = [] if isinstance(channels, int) else channels
    info = pylsl.StreamInfo(name, kind, len(labels) or channels, sfreq, form, name)
    described = info.desc().append_child("channels")
    for label in labels:
        node = described.append_child("channel")
        node.append_child_value("label", label).append_child_value("unit", unit)
    return pylsl.StreamOutlet(info)


class Amplifier:
    """Sends `signal` once, in real time, from when someone listens. Then it falls silent.

    `numbers` gives each sample's place on the stream's clock; a number left out is a lost sample.
    """

    def __init__(self, signal, sfreq, channels=None, name=None, numbers=None, speed=1, **described):
        self.name = name or unique_name()
        self._outlet = outlet(self.name, channels or len(signal), sfreq, **described)
        self._rows, self._sfreq, self._speed = np.ascontiguousarray(signal.T), sfreq, speed
        self._numbers = np.arange(len(self._rows)) if numbers is None else numbers
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._send, daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.unplug()

    def unplug(self):
        self._closing.set()
        self._thread.join()
        self._outlet = None

    def _send(self):
        while not self._outlet.have_consumers():
            if self._closing.wait(0.02):
                return
        began, sent = time.monotonic(), 0
        while sent < len(self._rows) and not self._closing.wait(0.02):
            due = int((time.monotonic() - began) * self._sfreq * self._speed)
            for row, number in zip(self._rows[sent:due], self._numbers[sent:due], strict=True):
                self._outlet.push_sample(row.tolist(), 1000 + number / self._sfreq)
            sent = due
