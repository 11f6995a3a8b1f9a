"""Opening a serial port, with errors that say what to do."""

import serial

from mudrive.errors import MudriveError

BAUD = 115_200


def open_port(name: str, timeout: float) -> serial.Serial:
    try:
        return serial.Serial(name, BAUD, timeout=timeout, write_timeout=0.2, exclusive=True)
    except (OSError, ValueError) as error:
        text = str(error).lower()
        if "permission" in text:
            remedy = "Add yourself to the dialout group, and log in again."
        elif "lock" in text or "busy" in text:
            remedy = "Close the other program that uses it, such as the OpenBCI GUI."
        else:
            remedy = "Plug it in; `mudrive doctor` lists the ports."
        raise MudriveError(f"Cannot open the port {name} ({error}). {remedy}") from error
