"""Talking to a Cyton through its dongle, which holds only one command at a time."""

import time
from contextlib import suppress

from mudrive.errors import MudriveError
from mudrive.hardware.serial_port import lower_latency, open_port
from mudrive.sources.cyton_commands import END_OF_REPLY

# A command that comes before the last has gone over the air is lost. With OpenBCI's firmware and
# modelled radio timing, that happens up to 50 ms later, and never from 100 ms.
COMMAND_GAP_S = 0.15  # derived
_GREETING_S = 3.0  # derived; the firmware takes 1.2 s
_REPLY_S = 1.5  # derived; the firmware takes 0.1 s
_READ_S = 0.05


class Dongle:
    """An open port. Every command goes through it, so that none follows another too closely."""

    def __init__(self, name: str) -> None:
        self.port = open_port(name, timeout=0)
        self._ready_at = 0.0
        lower_latency(self.port)

    def send(self, command: str) -> None:
        self._wait_until_ready()
        self.port.write(command.encode())
        self._ready_at = time.monotonic() + COMMAND_GAP_S

    def ask(self, command: str, seconds: float = _REPLY_S) -> bytes:
        """The answer, or as much of it as came in time. The board must not be streaming."""
        self._wait_until_ready()
        self.port.timeout = 0
        while self.port.read(self.port.in_waiting):
            pass  # left-over samples can hold any bytes, those that end an answer too
        self.send(command)
        reply, deadline = b"", time.monotonic() + seconds
        self.port.timeout = _READ_S
        while END_OF_REPLY not in reply and time.monotonic() < deadline:
            reply += self.port.read(max(self.port.in_waiting, 1))
        self.port.timeout = 0
        if END_OF_REPLY in reply:
            self._ready_at = 0.0  # it has been answered, so it has left the dongle
        return reply

    def reset(self) -> bytes:
        """Stop the board, put it back as it is when switched on, and give its greeting."""
        self.send("s")  # a board that was never told to stop is still streaming
        greeting = self.ask("v", _GREETING_S)
        if b"Failure" in greeting:
            raise OSError("the dongle reports a failure")
        if END_OF_REPLY not in greeting:
            raise OSError("it did not greet")
        return greeting

    def close(self) -> None:
        """It leaves the dongle ready for whoever opens it next."""
        self._wait_until_ready()
        with suppress(OSError):
            self.port.close()

    def _wait_until_ready(self) -> None:
        time.sleep(max(self._ready_at - time.monotonic(), 0))


def no_board(port: str, error: OSError) -> MudriveError:
    return MudriveError(
        f"No board answers on {port} ({error}). Switch the board to PC and the dongle to GPIO6, "
        "and check the battery."
    )
