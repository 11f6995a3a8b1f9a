"""A Cyton or Cyton+Daisy on its dongle, read with pyserial, as BrainFlow's wheel fails on a Pi."""

import time
from contextlib import suppress

import serial

from mudrive.errors import MudriveError
from mudrive.hardware.boards import CYTON, DEFAULT_GAIN, Board
from mudrive.hardware.serial_port import open_port
from mudrive.signal.info import SignalInfo
from mudrive.signal.names import numbered_channels
from mudrive.sources.cyton_packets import PacketParser, gain_commands
from mudrive.sources.source import Chunk, SourceLost

_GREETING_S, _REPLY_S = 3.0, 0.3
_ALL_THAT_WAITS = 1 << 16


class CytonSource:
    def __init__(self, port: str, board: Board, gain: int | None = None) -> None:
        self.name = f"{board.name}:{port}"
        self._port_name, self._board, self._gain = port, board, gain or DEFAULT_GAIN
        self.info = SignalInfo(
            board.sfreq, numbered_channels(board.channels), board.name, self._gain
        )
        self._parser = PacketParser(board, self._gain)
        self._port: serial.Serial | None = None

    def open(self) -> None:
        self._port = open_port(self._port_name, timeout=0.05)
        self._parser = PacketParser(self._board, self._gain)
        try:
            self._start(self._port)
        except (OSError, MudriveError) as error:
            self.close()
            raise MudriveError(
                f"No board answers on {self._port_name} ({error}). Switch the board to PC and the "
                "dongle to GPIO6, and check the battery."
            ) from error

    def read(self, timeout: float) -> list[Chunk]:
        assert self._port
        # Sleeping and then taking all that waits costs far less than waking for each packet.
        time.sleep(timeout)
        try:
            received = b""
            while len(received) < _ALL_THAT_WAITS and (more := self._port.read(_ALL_THAT_WAITS)):
                received += more
        except OSError as error:
            raise SourceLost(f"the port {self._port_name} failed") from error
        return self._parser.feed(received)

    def close(self) -> None:
        if self._port:
            with suppress(OSError):
                self._port.write(b"s")
            with suppress(OSError):
                self._port.close()
        self._port = None

    def _start(self, port: serial.Serial) -> None:
        port.write(b"s")  # a board that was never told to stop is still streaming
        greeting = _ask(port, "v", _GREETING_S)
        if b"$$$" not in greeting:
            raise MudriveError("it did not greet")
        # With a Daisy on top, a board sends its two halves in turn unless told to use one.
        commands = ["c"] if self._board == CYTON and b"On Daisy" in greeting else []
        commands.append("d")
        if self._gain != DEFAULT_GAIN:
            commands += gain_commands(self._board, self._gain)
        for command in commands:
            _ask(port, command, _REPLY_S)
        port.timeout = 0
        port.write(b"b")


def _ask(port: serial.Serial, command: str, seconds: float) -> bytes:
    port.write(command.encode())
    reply, deadline = b"", time.monotonic() + seconds
    while b"$$$" not in reply and time.monotonic() < deadline:
        reply += port.read(512)
    if b"Failure" in reply:
        raise MudriveError("the dongle reports a failure")
    return reply
