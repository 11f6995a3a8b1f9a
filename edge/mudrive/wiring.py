"""Switches, lights and sound, and how they join the loop."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial

from mudrive.clock import Clock
from mudrive.errors import MudriveError
from mudrive.hardware.pins import check_pins
from mudrive.loop import Observers
from mudrive.model.card import ModelCard
from mudrive.outputs import output_pins
from mudrive.outputs.motions import MOTIONS, receiver_motion, sharing_a_line
from mudrive.outputs.output import Output
from mudrive.policies.policy import Policy
from mudrive.safety.switches import pin_switches
from mudrive.signal.names import given_pairs, listing
from mudrive.ui.announcer import Announcer
from mudrive.ui.hearing import Hearing, ReportingVoice
from mudrive.ui.panel import LIGHTS, Buzzer, Lights

Pins = str | Mapping[str, int] | None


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
        goes_to_places: bool,
    ) -> None:
        if sound not in (None, "speech", "tones", "off"):
            raise MudriveError(f"There is no --sound {sound}. Use speech, tones or off.")
        self._switch_pins, self._buzzer_pin, self._sound = switch_pins, buzzer_pin, sound
        ways = {receiver_motion(command) or command for command in commands}
        ways |= {*MOTIONS} if goes_to_places else set()
        self._obstacles = _pins(
            obstacle_pins, "--obstacle-pins", [*commands, *sorted(ways - {*commands})]
        )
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

    def watches(self, command: str, commands: Mapping[str, str]) -> bool:
        """Whether an obstacle pin can block this one of {intent: command}."""
        return any(command in sharing_a_line(name, commands) for name in self._obstacles)

    @contextmanager
    def attached(
        self, observers: Observers, clock: Clock, card: ModelCard, policy: Policy, fast: bool
    ) -> Iterator[None]:
        """A policy that prompts gets sound unless told otherwise, and then depends on it."""
        with ExitStack() as stack:
            switches = pin_switches(clock.now, *self._switch_pins, self._obstacles)
            observers.controls += stack.enter_context(switches)
            observers.has_arm_switch = self._switch_pins[0] is not None
            if self._lights:
                observers.on_status.append(stack.enter_context(closing(Lights(self._lights))))
            voices: list[tuple[ReportingVoice, bool]] = []
            if self._buzzer_pin is not None:
                voices.append((stack.enter_context(closing(Buzzer(self._buzzer_pin))), True))
            ears = None if fast else policy.ears
            if self._sound != "off" and (self._sound or ears):
                voices.append(self._loudspeaker(stack))
            if ears and voices:
                hearing, ears.relies_on_sound = Hearing(len(voices), clock.now), True
                observers.controls.append(hearing.poll)
            for voice, spell in voices:
                confirm = partial(hearing.expect, voice) if ears else None
                announcer = Announcer(voice, card.classes, policy.motions, spell, confirm)
                observers.on_status.append(announcer)
            yield

    def _loudspeaker(self, stack: ExitStack) -> tuple[ReportingVoice, bool]:
        """With whether it has to spell the options in tones."""
        from mudrive.ui.speaker import INSTALL, Speaker

        speaker = stack.enter_context(closing(Speaker()))
        if (
            self._sound
            and not {"speech": speaker.can_speak, "tones": speaker.can_play}[self._sound]
        ):
            raise MudriveError(f"This machine has no program for --sound {self._sound}. {INSTALL}")
        return speaker, self._sound == "tones" or not speaker.can_speak


def _pins(given: Pins, option: str, names: Sequence[str]) -> dict[str, int]:
    example = f"{[*names, 'forward'][0]}=5"
    pins = given_pairs(given, option, example)
    if not set(pins) <= set(names) or not all(pin.isdecimal() for pin in pins.values()):
        raise MudriveError(
            f"{option} gives a pin number to any of {listing(names)}. Write it like {example}."
        )
    return {name: int(pin) for name, pin in pins.items()}
