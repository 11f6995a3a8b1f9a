"""The two outputs that carry frames, and read the replies."""

import socket
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import serial

from mudrive.errors import MudriveError
from mudrive.hardware.serial_port import open_port, read_now, write_now
from mudrive.outputs.frame import LONGEST_REPLY, Framer, Reply

_MOST_UNSENT_BYTES = 128
LONGEST_DATAGRAM = 2**16
# So that a flood delays no frame. Guessed: a receiver sends at most two for each frame.
_MOST_DATAGRAMS_READ = 32


class SerialOutput:
    def __init__(self, port: str, commands: Sequence[str]) -> None:
        self.name = f"serial:{port}"
        self._port_name, self.framer = port, Framer(commands)
        self._port: serial.Serial
        self._unfinished_line = b""

    def open(self) -> None:
        self._port = open_port(self._port_name, timeout=0)

    def send(self, command: str) -> None:
        frame = self.framer.frame(command)
        if self._port.out_waiting > _MOST_UNSENT_BYTES or write_now(self._port, frame) != len(
            frame
        ):
            self._port.reset_output_buffer()
            raise OSError("frames are piling up unsent")

    def read_reply(self) -> Reply | None:
        if not (received := read_now(self._port)):
            return None
        lines, end, rest = (self._unfinished_line + received).rpartition(b"\n")
        self._unfinished_line = rest[-LONGEST_REPLY:]
        return self.framer.reply_to_move(lines + end)

    def close(self) -> None:
        self._port.close()


class UdpAddress:
    """The HOST:PORT of a spec, for either end of the link."""

    def __init__(self, address: str) -> None:
        self.name = f"udp:{address}"
        host, _, port = address.rpartition(":")
        if not host or not port.isdecimal() or not 0 < int(port) < 2**16:
            raise MudriveError(f"Cannot read {self.name}. Write it like udp:127.0.0.1:5005.")
        self._host, self._port = host.strip("[]"), int(port)

    def new_socket(self) -> tuple[socket.socket, Any]:
        """A socket that never blocks, and the address in the form that it takes."""
        try:
            found = socket.getaddrinfo(self._host, self._port, type=socket.SOCK_DGRAM)
        except (OSError, UnicodeError) as error:
            raise MudriveError(
                f"Cannot find the host of {self.name} ({error}). Check it."
            ) from error
        family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        opened = socket.socket(family, socket.SOCK_DGRAM)
        opened.setblocking(False)
        return opened, address


class UdpOutput:
    def __init__(self, address: str, commands: Sequence[str]) -> None:
        self._destination, self.framer = UdpAddress(address), Framer(commands)
        self.name = self._destination.name
        self._socket: socket.socket
        self._address: Any

    def open(self) -> None:
        self._socket, self._address = self._destination.new_socket()

    def send(self, command: str) -> None:
        self._socket.sendto(self.framer.frame(command), self._address)

    def read_reply(self) -> Reply | None:
        # Besides an empty socket, Windows raises here if nobody was listening to a frame.
        with suppress(OSError):
            for _ in range(_MOST_DATAGRAMS_READ):
                if reply := self.framer.reply_to_move(self._socket.recv(LONGEST_DATAGRAM)):
                    return reply
        return None

    def close(self) -> None:
        self._socket.close()
