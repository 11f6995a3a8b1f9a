"""The ports that frames come in by, and replies go back by."""

import os
import select
import socket
import time
from contextlib import suppress
from typing import Any, Protocol

import serial

from mudrive.errors import MudriveError
from mudrive.hardware.serial_port import open_port, read_waiting, write_now
from mudrive.outputs.framed import LONGEST_DATAGRAM, UdpAddress

# Windows cannot wait on a serial port. Guessed: small beside a frame's lifetime.
_POLL_S = 0.005


class Inlet(Protocol):
    # Whether each read is one frame, or any part of a stream.
    keeps_frames_apart: bool

    def open(self) -> None: ...

    def wait(self, seconds: float) -> None:
        """Return by the time that something has arrived."""

    def read(self) -> bytes | None:
        """None if nothing is waiting. It never blocks."""

    def answer(self, data: bytes) -> None:
        """Send this to whoever was last read from, or drop it if it cannot go at once."""

    def close(self) -> None: ...


class SerialInlet:
    keeps_frames_apart = False

    def __init__(self, port: str) -> None:
        self._port_name = port
        self._port: serial.Serial

    def open(self) -> None:
        self._port = open_port(self._port_name, timeout=0)

    def wait(self, seconds: float) -> None:
        if os.name == "posix":
            select.select([self._port], [], [], seconds)
        else:
            time.sleep(_POLL_S)

    def read(self) -> bytes | None:
        return read_waiting(self._port) or None

    def answer(self, data: bytes) -> None:
        with suppress(OSError):
            write_now(self._port, data)

    def close(self) -> None:
        self._port.close()


class UdpInlet:
    keeps_frames_apart = True

    def __init__(self, address: str) -> None:
        self._address = UdpAddress(address)
        self._socket: socket.socket
        self._sender: Any = None

    def open(self) -> None:
        self._socket, address = self._address.new_socket()
        try:
            self._socket.bind(address)
        except OSError as error:
            self._socket.close()
            raise MudriveError(
                f"Cannot listen on {self._address.name} ({error}). Give an address of this "
                "machine, and a port that no other program uses."
            ) from error

    def wait(self, seconds: float) -> None:
        select.select([self._socket], [], [], seconds)

    def read(self) -> bytes | None:
        try:
            data, self._sender = self._socket.recvfrom(LONGEST_DATAGRAM)
        except (BlockingIOError, ConnectionResetError):  # Windows: a reply found nobody
            return None
        return data

    def answer(self, data: bytes) -> None:
        with suppress(OSError):
            self._socket.sendto(data, self._sender)

    def close(self) -> None:
        self._socket.close()


def make_inlet(spec: str) -> Inlet:
    """An inlet that is not yet open."""
    kind, _, detail = spec.partition(":")
    if kind not in ("serial", "udp") or not detail:
        raise MudriveError(f"Cannot listen on {spec}. Use udp:HOST:PORT or serial:PORT.")
    return SerialInlet(detail) if kind == "serial" else UdpInlet(detail)
