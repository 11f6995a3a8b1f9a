"""GPIO pins through gpiozero, with errors that say what to do."""

import warnings
from collections import deque
from collections.abc import Iterable, Mapping
from typing import Any, Literal, Self

from mudrive.errors import MudriveError, missing_extra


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
            warnings.simplefilter("ignore")  # it names each pin library that it tried
            if direction == "input":
                return gpiozero.DigitalInputDevice(number, pull_up=True)
            return gpiozero.OutputDevice(number, initial_value=False)
    except gpiozero.GPIOPinInUse as error:
        raise MudriveError(f"GPIO {number} is used twice. Give each job its own pin.") from error
    except Exception as error:  # each pin library raises its own kinds
        raise MudriveError(
            f"Cannot use GPIO {number} ({error}). It needs a Raspberry Pi with lgpio (apt install "
            "python3-lgpio, in a venv made with --system-site-packages), a user in the gpio "
            "group, and a Broadcom pin number that nothing else uses."
        ) from error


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
