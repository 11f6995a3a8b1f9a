"""The edge half, for the plain install on your own Pi: `python -m benchmarks.edge MODEL`."""

import os
import sys
import tty
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from benchmarks.timing import Step, alternate, machine, simulated_hops, table, weigh
from mudrive import Controller, Decoder
from mudrive.clock import VirtualClock
from mudrive.outputs.framed import SerialOutput
from mudrive.signal.arrays import Floats
from mudrive.signal.info import SignalInfo
from mudrive.sources.source import Chunk
from mudrive.status_line import json_line


class HandFedSource:
    name = "the benchmark"
    wakes_each_hop = True

    def __init__(self, info: SignalInfo, clock: VirtualClock) -> None:
        self.info, self._clock = info, clock
        self.waiting: list[Chunk] = []
        self.due = clock.now()

    def open(self) -> None:
        pass

    def read(self, timeout: float) -> list[Chunk]:
        """The samples arrive when their hop is over, as a board's do."""
        self._clock.sleep(min(timeout, max(self.due - self._clock.now(), 0.0)))
        if self._clock.now() < self.due - 1e-9:
            return []
        chunks, self.waiting = self.waiting, []
        return chunks

    def close(self) -> None:
        pass


@contextmanager
def whole_loop(model: Path | bytes) -> Iterator[Step]:
    """All the work of one hop: the loop's turns, a JSON line, and a serial frame.

    The frame goes to a pseudo-terminal from this thread, so that its cost is counted.
    """
    decoder, clock = Decoder(model), VirtualClock()
    source = HandFedSource(SignalInfo(decoder.sfreq, tuple(decoder.channels), "cyton", 24), clock)
    master, slave = os.openpty()
    tty.setraw(slave)
    port = SerialOutput(os.ttyname(slave), [])
    port.open()
    chair = Controller(decoder, source, arm=True, sound="off", clock=clock)
    with open(os.devnull, "w") as sink, chair:  # noqa: PTH123
        hops = 0

        def step(block: Floats) -> None:
            nonlocal hops
            source.waiting = [Chunk(block)]
            source.due += decoder.hop / decoder.sfreq
            while source.waiting:
                status = next(chair)
                print(json_line(status), end="", file=sink, flush=True)
            port.send(status.command)
            hops += 1
            if hops % 25 == 0:
                os.read(master, 4096)

        yield step
    port.close()


def start_up(model: Path) -> tuple[float, float]:
    """Seconds and MB for `mudrive run` to start, decode one hop and end."""
    return weigh("mudrive", "run", model, "--source", "sim", "--fast", "--seconds", 0.1)


def main(model: Path) -> None:
    decoder = Decoder(model)
    print(f"{model} on {machine()}\n")
    with whole_loop(model) as loop:
        hops = simulated_hops(decoder.channels, decoder.sfreq, decoder.hop)
        took = alternate({"Decoder.push": decoder.push, "whole loop": loop}, hops)
    rows = [
        [name, *(f"{v:.0f}" for v in np.percentile(each, [50, 99]))] for name, each in took.items()
    ]
    table(["one hop", "median µs", "99th percentile µs"], rows)
    print("Start to ready {:.2f} s, resident memory {:.0f} MB".format(*start_up(model)))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
