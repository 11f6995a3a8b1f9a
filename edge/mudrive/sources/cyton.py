"""A Cyton or Cyton+Daisy on its dongle, read with pyserial, as BrainFlow's wheel fails on a Pi."""

import time
from collections.abc import Sequence
from contextlib import closing, suppress

import numpy as np

from mudrive.clock import Clock
from mudrive.errors import MudriveError
from mudrive.hardware.boards import DEFAULT_GAIN, Board, rail_microvolts
from mudrive.hardware.impedance import impedances_in
from mudrive.hardware.serial_port import read_waiting
from mudrive.signal.info import SignalInfo
from mudrive.signal.names import numbered_channels
from mudrive.sources import cyton_commands as commands
from mudrive.sources.cyton_dongle import Dongle, no_board
from mudrive.sources.cyton_packets import PacketParser
from mudrive.sources.hop_waiter import HopWaiter
from mudrive.sources.source import Chunk, SourceLost

_SETTLING_S = 0.5  # guessed
_MEASURING_S = 1.5  # guessed


class CytonSource:
    wakes_each_hop = True

    def __init__(self, port: str, board: Board, gain: int | None = None) -> None:
        self.name = f"{board.name}:{port}"
        self._port_name, self._board, self._gain = port, board, gain or DEFAULT_GAIN
        self.info = SignalInfo(
            board.sfreq, numbered_channels(board.channels), board.name, self._gain
        )
        self._parser = PacketParser(board, self._gain)
        self._dongle: Dongle | None = None
        self._waiter: HopWaiter
        self.gather_hops = self.held_samples = 0

    def open(self) -> None:
        self._open(())

    def read(self, timeout: float) -> list[Chunk]:
        return self._waiter.read(timeout, self.gather_hops or 1)

    def close(self) -> None:
        if self._dongle:
            with suppress(OSError):
                self._dongle.send("s")
            self._dongle.close()
        self._dongle, self.held_samples = None, 0

    def impedances(self) -> list[float]:
        """Each input's impedance in ohms, NaN if it is railed. The source must be closed.

        It takes about 6 s, for 3 or 4 of which 6 nA flows through the electrodes.
        """
        if self._dongle:
            raise MudriveError(f"Close {self.name} before measuring its impedances.")
        sfreq = self.info.sfreq
        chunks: list[Chunk] = []
        with closing(self):
            self._open(commands.lead_off_currents(self._board))
            try:
                end = time.monotonic() + _SETTLING_S + _MEASURING_S
                while time.monotonic() < end:
                    chunks += self.read(0.1)
            except SourceLost as error:
                raise MudriveError(f"Cannot measure impedance: {error}.") from error
            finally:
                self._end_test_current()
        samples = np.hstack([np.empty((self._board.channels, 0)), *(c.samples for c in chunks)])
        samples = samples[:, round(_SETTLING_S * sfreq) :]
        if samples.shape[1] < sfreq / 2:
            raise MudriveError("Too few samples came to measure impedance. Check the battery.")
        return impedances_in(samples, sfreq, rail_microvolts(self._board.name, self._gain))

    def _receive(self) -> list[Chunk]:
        assert self._dongle
        try:
            received = read_waiting(self._dongle.port)
        except OSError as error:
            raise SourceLost(f"the port {self._port_name} failed") from error
        chunks = self._parser.feed(received, self.gather_hops and self._waiter.wanted)
        self.held_samples = self._waiter.held = self._parser.held_samples
        return chunks

    def _open(self, extra_commands: Sequence[str]) -> None:
        self._dongle = dongle = Dongle(self._port_name)
        self._parser = PacketParser(self._board, self._gain)
        try:
            for command in (*commands.for_channel_count(self._board, dongle.reset()), "d"):
                if b"Failure" in dongle.ask(command):
                    raise OSError("the dongle reports a failure")
            gains = commands.gains(self._board, self._gain) if self._gain != DEFAULT_GAIN else []
            for command in (*gains, *extra_commands):
                commands.check_confirmed(command, dongle.ask(command))
            dongle.send("b")
        except OSError as error:
            self.close()
            raise no_board(self._port_name, error) from error
        except MudriveError:
            self.close()
            raise
        self._waiter = HopWaiter(self._receive, self._board.sfreq, Clock())

    def _end_test_current(self) -> None:
        """A reset ends it on every channel. If this one is lost, the next `open` sends another."""
        assert self._dongle
        with suppress(OSError):
            self._dongle.reset()
