"""One pin for each command, and a heartbeat."""

from collections.abc import Sequence
from contextlib import ExitStack
from itertools import cycle
from typing import Any

from mudrive.errors import MudriveError
from mudrive.hardware.pins import claim_pin
from mudrive.signal.names import listing, parse_pairs

_HEARTBEAT = "heartbeat"
# These are low while a Pi boots, and the wiring page gives them no other job.
_SUGGESTED_PINS = (17, 27, 22, 10, 9, 11, 18)


def wired_commands(wiring: str) -> list[str]:
    """The commands that have a pin in `COMMAND=PIN,...`."""
    pins = parse_pairs(wiring, "--output", f"gpio:forward=17,{_HEARTBEAT}=27")
    return [name for name in pins if name != _HEARTBEAT]


class GpioOutput:
    """A pin can keep its level when its process dies, so the heartbeat is required."""

    def __init__(self, wiring: str, commands: Sequence[str]) -> None:
        self.name = f"gpio:{wiring}"
        if _HEARTBEAT in commands:
            raise MudriveError(f"{_HEARTBEAT} names a pin of {self.name}, and cannot be a command.")
        needed = [*commands, _HEARTBEAT]
        suggested = zip(needed, cycle(_SUGGESTED_PINS))
        example = "gpio:" + ",".join(f"{name}={pin}" for name, pin in suggested)
        pins = parse_pairs(wiring, "--output", example)
        numbers = {int(pin) for pin in pins.values() if pin.isdecimal()}
        if set(pins) != set(needed) or len(numbers) != len(needed):
            raise MudriveError(
                f"{self.name} must give a different pin number to each of {listing(needed)}. "
                f"Write it like {example}."
            )
        self.pin_numbers = {name: int(pin) for name, pin in pins.items()}
        self._pins: dict[str, Any] = {}
        self._claims = ExitStack()

    def open(self) -> None:
        with ExitStack() as claims:
            for name, number in self.pin_numbers.items():
                self._pins[name] = claims.enter_context(claim_pin(number, "output"))
                claims.callback(self._pins[name].off)
            self._claims = claims.pop_all()

    def send(self, command: str) -> None:
        for name, pin in self._pins.items():
            if name not in (command, _HEARTBEAT):
                pin.off()
        if command in self._pins:
            self._pins[command].on()
        self._pins[_HEARTBEAT].toggle()

    def close(self) -> None:
        self._claims.close()
