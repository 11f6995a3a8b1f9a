"""Opening and reading a serial port, with errors that say what to do."""

import os
import struct
import sys
from contextlib import suppress
from errno import ENOENT

import serial

from mudrive.errors import MudriveError

BAUD = 115_200
_IS_POSIX = os.name == "posix"
_SYSTEM_BUFFER = 1 << 12
_MAX_READ = 1 << 16
_IOSSDATALAT = 0x80085400  # macOS's request to set a port's read latency


def open_port(name: str, timeout: float) -> serial.Serial:
    try:
        return serial.Serial(name, BAUD, timeout=timeout, write_timeout=0.2, exclusive=True)
    except (OSError, ValueError) as error:
        cause = "there is none of that name" if getattr(error, "errno", 0) == ENOENT else error
        raise MudriveError(f"Cannot open the port {name} ({cause}). {_remedy(error)}") from error


def lower_latency(port: serial.Serial) -> None:
    """Cut an FTDI chip's 16 ms wait to the least that it allows. Windows has no way to ask."""
    with suppress(AttributeError, NotImplementedError, OSError, ValueError):
        if sys.platform == "darwin":
            import fcntl

            fcntl.ioctl(port.fileno(), _IOSSDATALAT, struct.pack("Q", 1))
        else:
            port.set_low_latency_mode(True)


def read_waiting(port: serial.Serial) -> bytes:
    """All that has arrived at a port whose timeout is zero."""
    # One system call in the usual case. No bytes can also mean that the port has gone, which
    # pyserial then finds out.
    if 0 < len(received := read_now(port)) < _SYSTEM_BUFFER // 2:
        return received
    while len(received) < _MAX_READ and (more := port.read(_MAX_READ)):
        received += more
    return received


def read_now(port: serial.Serial) -> bytes:
    """One system buffer at the most, and no word of a port that has gone."""
    if not _IS_POSIX:
        return port.read(_SYSTEM_BUFFER)
    try:
        return os.read(port.fileno(), _SYSTEM_BUFFER)
    except BlockingIOError:
        return b""


def write_now(port: serial.Serial, data: bytes) -> int | None:
    """pyserial waits or spins on a full port; the bare descriptor raises at once."""
    return os.write(port.fileno(), data) if _IS_POSIX else port.write(data)


def _remedy(error: Exception) -> str:
    text = str(error).lower()
    # Windows reports a port that is in use as a lack of permission.
    denied = "permission" in text
    if "lock" in text or "busy" in text or (denied and sys.platform == "win32"):
        return "Close the other program that uses it, such as the OpenBCI GUI."
    if denied:
        return "Add yourself to the dialout group, and log in again."
    return "Plug it in; `mudrive doctor` lists the ports."
