"""Switches, lights and sound: the options that name them, and how they join the loop."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import Annotated

from typer import Option

from mudrive.clock import Clock
from mudrive.errors import MudriveError
from mudrive.hardware.pins import check_pins
from mudrive.loop import Hooks
from mudrive.outputs import output_pins
from mudrive.outputs.output import Output
from mudrive.safety.switches import pin_switches
from mudrive.signal.names import listing, parse_pairs
from mudrive.ui.announcer import Announcer
from mudrive.ui.panel import LIGHTS, Buzzer, Lights
from mudrive.ui.printing import say

ArmPin = Annotated[int | None, Option(help="GPIO of a switch that arms as it closes.")]
EstopPin = Annotated[int | None, Option(help="GPIO of a normally closed emergency stop.")]
CuePin = Annotated[
    int | None, Option(help="GPIO of a button that cues a cued model, or wakes a prompted one.")
]
ObstaclePins = Annotated[
    str | None, Option(help="COMMAND=GPIO,... of sensors that are closed while the way is clear.")
]
BuzzerPin = Annotated[int | None, Option(help="GPIO of an active buzzer.")]
LightPins = Annotated[str | None, Option(help=f"LIGHT=GPIO,... for any of {listing(LIGHTS)}.")]
Sound = Annotated[
    str | None, Option(help="speech, tones or off. Default: the best there is, if it prompts.")
]


@dataclass(frozen=True)
class Wiring:
    """The options as they were typed."""

    arm_pin: int | None = None
    estop_pin: int | None = None
    cue_pin: int | None = None
    obstacle_pins: str | None = None
    buzzer_pin: int | None = None
    light_pins: str | None = None
    sound: str | None = None

    def __post_init__(self) -> None:
        if self.sound not in (None, "speech", "tones", "off"):
            raise MudriveError(f"There is no --sound {self.sound}. Use speech, tones or off.")

    @contextmanager
    def attached(
        self,
        hooks: Hooks,
        clock: Clock,
        outputs: Sequence[Output],
        classes: Sequence[str],
        commands: Mapping[str, str],
        motions: Sequence[str] = (),
        prompts: bool = False,
    ) -> Iterator[None]:
        """`commands` is what the outputs get for each intent. `prompts` turns on sound."""
        sent = sorted(set(commands.values()))
        obstacles = _pins(self.obstacle_pins, "--obstacle-pins", sent)
        lights = _pins(self.light_pins, "--light-pins", LIGHTS)
        check_pins(
            {
                **output_pins(outputs),
                "--arm-pin": [self.arm_pin],
                "--estop-pin": [self.estop_pin],
                "--cue-pin": [self.cue_pin],
                "--obstacle-pins": obstacles.values(),
                "--buzzer-pin": [self.buzzer_pin],
                "--light-pins": lights.values(),
            }
        )
        with ExitStack() as stack:
            hooks.controls += stack.enter_context(
                pin_switches(clock.now, self.arm_pin, self.estop_pin, self.cue_pin, obstacles)
            )
            if lights:
                hooks.on_status.append(stack.enter_context(closing(Lights(lights))))
            if self.buzzer_pin is not None:
                buzzer = stack.enter_context(closing(Buzzer(self.buzzer_pin)))
                hooks.on_status.append(Announcer(buzzer, classes, motions, spell=True))
            if self.sound != "off" and (self.sound or prompts):
                hooks.on_status += self._loudspeaker(stack, classes, motions)
            yield

    def _loudspeaker(
        self, stack: ExitStack, classes: Sequence[str], motions: Sequence[str]
    ) -> list[Announcer]:
        from mudrive.ui.speaker import Speaker

        speaker = stack.enter_context(closing(Speaker()))
        remedy = "On a Pi: sudo apt install espeak-ng alsa-utils"
        able = {"speech": speaker.can_speak, "tones": speaker.can_play}
        if self.sound and not able[self.sound]:
            raise MudriveError(f"This machine has no program for --sound {self.sound}. {remedy}")
        if not any(able.values()):
            say(f"There is no sound, as this machine has no program to play it. {remedy}")
            return []
        spell = self.sound == "tones" or not speaker.can_speak
        return [Announcer(speaker, classes, motions, spell)]


def _pins(text: str | None, option: str, names: Sequence[str]) -> dict[str, int]:
    if not text:
        return {}
    example = f"{names[0]}=5"
    pins = parse_pairs(text, option, example)
    if not set(pins) <= set(names) or not all(pin.isdecimal() for pin in pins.values()):
        raise MudriveError(
            f"{option} gives a pin number to any of {listing(names)}. Write it like {example}."
        )
    return {name: int(pin) for name, pin in pins.items()}
