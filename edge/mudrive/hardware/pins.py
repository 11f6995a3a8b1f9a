"""GPIO pins through gpiozero, with errors that say what to do."""

import warnings
from typing import Any, Literal

from mudrive.errors import MudriveError, missing_extra


def claim_pin(number: int, direction: Literal["input", "output"]) -> Any:
    """A pulled-up input, or an output that starts low. Numbers are Broadcom's."""
    try:
        import gpiozero
    except ImportError:
        raise missing_extra("GPIO", "gpio") from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # it names each pin library that it tried
            if direction == "input":
                return gpiozero.InputDevice(number, pull_up=True)
            return gpiozero.OutputDevice(number, initial_value=False)
    except Exception as error:  # each pin library raises its own kinds
        raise MudriveError(
            f"Cannot use GPIO {number} ({error}). It needs a Raspberry Pi with lgpio, a user in "
            "the gpio group, and a Broadcom pin number that nothing else uses."
        ) from error
