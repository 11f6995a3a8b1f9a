"""A Cyton or Cyton+Daisy on its dongle, read with pyserial, as BrainFlow's wheel fails on a Pi."""

import time
from collections.abc import Sequence
from contextlib import closing, suppress

import numpy as np
import serial

from mudrive.clock import Clock
from mudrive.errors import MudriveError
from mudrive.hardware.boards import CYTON, DEFAULT_GAIN, Board, rail_microvolts
from mudrive.hardware.impedance import impedances_in
from mudrive.hardware.serial_port import lower_latency, open_port, read_waiting
from mudrive.signal.info import SignalInfo
from mudrive.signal.names import numbered_channels
from mudrive.sources import cyton_commands as commands
from mudrive.sources.cyton_packets import PacketParser
from mudrive.sources.hop_waiter import HopWaiter
from mudrive.sources.source import Chunk, SourceLost

_GREETING_S = 3.0  # guessed
_REPLY_S = 0.3  # guessed
_CONFIRMATION_S = 1.5  # guessed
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
        self._port: serial.Serial | None = None
        self._waiter: HopWaiter

    def open(self) -> None:
        self._open(())

    def read(self, timeout: float) -> list[Chunk]:
        return self._waiter.read(timeout)

    def close(self) -> None:
        if self._port:
            with suppress(OSError):
                self._port.write(b"s")
            with suppress(OSError):
                self._port.close()
        self._port = None

    def impedances(self) -> list[float]:
        """Each input's impedance in ohms, NaN if it is railed. The source must be closed.

        It takes about 3 s, during which 6 nA flows through each electrode.
        """
        if self._port:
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
        assert self._port
        try:
            return self._parser.feed(read_waiting(self._port))
        except OSError as error:
            raise SourceLost(f"the port {self._port_name} failed") from error

    def _open(self, extra_commands: Sequence[str]) -> None:
        self._port = port = open_port(self._port_name, timeout=0.05)
        self._parser = PacketParser(self._board, self._gain)
        try:
            lower_latency(port)
            self._reset(port)
            gains = commands.gains(self._board, self._gain) if self._gain != DEFAULT_GAIN else []
            for command in (*gains, *extra_commands):
                commands.check_confirmed(command, _ask(port, command, _CONFIRMATION_S))
            port.timeout = 0
            port.write(b"b")
        except OSError as error:
            self.close()
            raise MudriveError(
                f"No board answers on {self._port_name} ({error}). Switch the board to PC and the "
                "dongle to GPIO6, and check the battery."
            ) from error
        except MudriveError:
            self.close()
            raise
        self._waiter = HopWaiter(self._receive, self._board.sfreq, Clock())

    def _reset(self, port: serial.Serial) -> None:
        port.write(b"s")  # a board that was never told to stop is still streaming
        greeting = _ask(port, "v", _GREETING_S)
        if b"Failure" in greeting:
            raise OSError("the dongle reports a failure")
        if commands.END_OF_REPLY not in greeting:
            raise OSError("it did not greet")
        commands.check_greeting(self._board, greeting)
        # With a Daisy on top, a board sends its two halves in turn unless told to use one.
        for command in "cd" if self._board == CYTON and commands.DAISY_FITTED in greeting else "d":
            if b"Failure" in _ask(port, command, _REPLY_S):
                raise OSError("the dongle reports a failure")

    def _end_test_current(self) -> None:
        """A reset ends it on every channel. If this one is lost, the next `open` sends another."""
        assert self._port
        with suppress(OSError):
            self._port.timeout = 0.05
            self._port.write(b"s")
            _ask(self._port, "v", _GREETING_S)


def _ask(port: serial.Serial, command: str, seconds: float) -> bytes:
    port.write(command.encode())
    reply, deadline = b"", time.monotonic() + seconds
    while commands.END_OF_REPLY not in reply and time.monotonic() < deadline:
        reply += port.read(max(port.in_waiting, 1))
    return reply
