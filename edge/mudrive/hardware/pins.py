"""GPIO pins through gpiozero, with errors that say what to do."""

import os
import warnings
from collections import deque
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, Self

from mudrive.errors import MudriveError, missing_extra

DEVICES = Path("/dev")
_PI_5_HEADER = "pinctrl-rp1"
PINS_NEED = (
    "a Raspberry Pi with lgpio (apt install python3-lgpio, in a venv made with "
    "--system-site-packages), and a user in the gpio group"
)


def check_pins(users: Mapping[str, Iterable[int | None]]) -> None:
    """Refuse a pin with two jobs. `users` gives the pins of each option; None is no pin."""
    owners: dict[int, str] = {}
    for user, numbers in users.items():
        for number in numbers:
            if number in owners:
                raise MudriveError(
                    f"GPIO {number} is used twice, by {owners[number]} and by {user}. Give each "
                    "a pin of its own; firmware_notes/README.md has a wiring that fits everything."
                )
            if number is not None:
                owners[number] = user


def claim_pin(number: int, direction: Literal["input", "output"]) -> Any:
    """A pulled-up input, or an output that starts low. Numbers are Broadcom's."""
    try:
        import gpiozero
    except ImportError:
        raise missing_extra("GPIO", "gpio") from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # it warns of a pin that the board already pulls up
            open_pins()
            if direction == "input":
                return gpiozero.DigitalInputDevice(number, pull_up=True)
            return gpiozero.OutputDevice(number, initial_value=False)
    except gpiozero.GPIOPinInUse as error:
        raise MudriveError(f"GPIO {number} is used twice. Give each job its own pin.") from error
    except Exception as error:  # each pin library raises its own kinds
        raise MudriveError(
            f"Cannot use GPIO {number} ({error}). It needs {PINS_NEED}. The number must be "
            "Broadcom's, of a pin that nothing else uses."
        ) from error


def open_pins() -> Any:
    """gpiozero's pin factory, with its chip open and no pin touched. It raises what they raise."""
    from gpiozero import Device

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it names each pin library that it tried
        is_chosen = Device.pin_factory is not None or "GPIOZERO_PIN_FACTORY" in os.environ
        if not is_chosen and (chip := _pi_5_chip()) is not None:
            from gpiozero.pins.lgpio import LGPIOFactory

            Device.pin_factory = LGPIOFactory(chip)
        Device.ensure_pin_factory()
    return Device.pin_factory


def _pi_5_chip() -> int | None:
    """Its number changes with the kernel, and gpiozero tries only 0 and 4."""
    try:
        import lgpio
    except ImportError:
        return None
    for path in DEVICES.glob("gpiochip*"):
        with suppress(lgpio.error, ValueError):
            number = int(path.name.removeprefix("gpiochip"))
            handle = lgpio.gpiochip_open(number)
            try:
                *_, label = lgpio.gpio_get_chip_info(handle)
            finally:
                lgpio.gpiochip_close(handle)
            if label == _PI_5_HEADER:
                return number
    return None


class LatchedInput:
    """A switch to ground that remembers its edges, so that a press between two polls is seen."""

    def __init__(self, number: int) -> None:
        self._device = claim_pin(number, "input")
        # gpiozero reports edges from another thread. They alternate, so two say all there is.
        self._edges: deque[bool] = deque(maxlen=2)
        self._device.when_activated = lambda: self._edges.append(True)
        self._device.when_deactivated = lambda: self._edges.append(False)

    @property
    def closed(self) -> bool:
        return bool(self._device.is_active)

    def take_changes(self) -> tuple[bool, bool]:
        """Whether it has been closed, and whether it has been open, since the last call or now."""
        seen = {self._edges.popleft() for _ in range(len(self._edges))} | {self.closed}
        return True in seen, False in seen

    def close(self) -> None:
        self._device.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
