"""The ports that frames come in by."""

import os
import select
import socket
import time
from typing import Protocol

import serial

from mudrive.errors import MudriveError
from mudrive.hardware.serial_port import open_port, read_waiting
from mudrive.outputs.framed import UdpAddress

_LONGEST_DATAGRAM = 2**16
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

    def close(self) -> None:
        self._port.close()


class UdpInlet:
    keeps_frames_apart = True

    def __init__(self, address: str) -> None:
        self._address = UdpAddress(address)
        self._socket: socket.socket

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
            return self._socket.recv(_LONGEST_DATAGRAM)
        except BlockingIOError:
            return None

    def close(self) -> None:
        self._socket.close()


def make_inlet(spec: str) -> Inlet:
    """An inlet that is not yet open."""
    kind, _, detail = spec.partition(":")
    if kind not in ("serial", "udp") or not detail:
        raise MudriveError(f"Cannot listen on {spec}. Use udp:HOST:PORT or serial:PORT.")
    return SerialInlet(detail) if kind == "serial" else UdpInlet(detail)
