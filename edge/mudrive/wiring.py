"""Switches, lights and sound, and how they join the loop."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager

from mudrive.clock import Clock
from mudrive.errors import MudriveError
from mudrive.hardware.pins import check_pins
from mudrive.loop import Observers
from mudrive.outputs import output_pins
from mudrive.outputs.output import Output
from mudrive.safety.switches import pin_switches
from mudrive.signal.names import given_pairs, listing
from mudrive.ui.announcer import Announcer
from mudrive.ui.panel import LIGHTS, Buzzer, Lights

Pins = str | Mapping[str, int] | None

_log = logging.getLogger("mudrive")


class Wiring:
    """Checks the options at once. `commands` are all that the `outputs` can be sent."""

    def __init__(
        self,
        outputs: Sequence[Output],
        commands: Sequence[str],
        switch_pins: tuple[int | None, int | None, int | None],
        obstacle_pins: Pins,
        buzzer_pin: int | None,
        light_pins: Pins,
        sound: str | None,
    ) -> None:
        if sound not in (None, "speech", "tones", "off"):
            raise MudriveError(f"There is no --sound {sound}. Use speech, tones or off.")
        self._switch_pins, self._buzzer_pin, self._sound = switch_pins, buzzer_pin, sound
        self._obstacles = _pins(obstacle_pins, "--obstacle-pins", commands)
        self._lights = _pins(light_pins, "--light-pins", LIGHTS)
        options = ("--arm-pin", "--estop-pin", "--cue-pin", "--buzzer-pin")
        check_pins(
            {
                **output_pins(outputs),
                **{
                    name: [pin]
                    for name, pin in zip(options, (*switch_pins, buzzer_pin), strict=True)
                },
                "--obstacle-pins": self._obstacles.values(),
                "--light-pins": self._lights.values(),
            }
        )

    @contextmanager
    def attached(
        self,
        observers: Observers,
        clock: Clock,
        classes: Sequence[str],
        motions: Sequence[str],
        prompts: bool,
    ) -> Iterator[None]:
        """`prompts` turns on sound, unless the options say otherwise."""
        with ExitStack() as stack:
            switches = pin_switches(clock.now, *self._switch_pins, self._obstacles)
            observers.controls += stack.enter_context(switches)
            if self._lights:
                observers.on_status.append(stack.enter_context(closing(Lights(self._lights))))
            if self._buzzer_pin is not None:
                buzzer = stack.enter_context(closing(Buzzer(self._buzzer_pin)))
                observers.on_status.append(Announcer(buzzer, classes, motions, spell=True))
            if self._sound != "off" and (self._sound or prompts):
                observers.on_status += self._loudspeaker(stack, classes, motions)
            yield

    def _loudspeaker(
        self, stack: ExitStack, classes: Sequence[str], motions: Sequence[str]
    ) -> list[Announcer]:
        from mudrive.ui.speaker import Speaker

        speaker = stack.enter_context(closing(Speaker()))
        remedy = "On a Pi: sudo apt install espeak-ng alsa-utils"
        able = {"speech": speaker.can_speak, "tones": speaker.can_play}
        if self._sound and not able[self._sound]:
            raise MudriveError(f"This machine has no program for --sound {self._sound}. {remedy}")
        if not any(able.values()):
            _log.warning("There is no sound, as this machine has no program to play it. %s", remedy)
            return []
        spell = self._sound == "tones" or not speaker.can_speak
        return [Announcer(speaker, classes, motions, spell)]


def _pins(given: Pins, option: str, names: Sequence[str]) -> dict[str, int]:
    example = f"{[*names, 'forward'][0]}=5"
    pins = given_pairs(given, option, example)
    if not set(pins) <= set(names) or not all(pin.isdecimal() for pin in pins.values()):
        raise MudriveError(
            f"{option} gives a pin number to any of {listing(names)}. Write it like {example}."
        )
    return {name: int(pin) for name, pin in pins.items()}
