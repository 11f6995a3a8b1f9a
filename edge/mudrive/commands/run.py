"""`mudrive run`: the edge loop."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from mudrive.commands import options
from mudrive.controller import Controller
from mudrive.outputs.motions import describe_commands, describe_places
from mudrive.policies.dialogue.asking import PAUSE_S
from mudrive.policies.dialogue.trip import TRIP_S
from mudrive.policies.for_model import ACTION_S
from mudrive.ui.console import console
from mudrive.ui.printing import say


def run(
    model: options.Model,
    source: options.SourceSpec,
    outputs: options.Outputs = None,
    map: Annotated[str | None, Option(help="Rename what is sent, like hands=forward.")] = None,
    arm: Annotated[
        bool, Option("--arm", help="Arm once, at start-up. Until it is armed, nothing moves.")
    ] = False,
    allow_unfit: options.AllowUnfit = False,
    fast: options.Fast = False,
    seconds: Annotated[float | None, Option(min=0.1, help="End after this much signal.")] = None,
    stale_ms: options.StaleMs = 300,
    max_command_s: Annotated[
        float | None,
        Option(min=0.1, help="The longest that a command lasts. Default: 10, or a long move's."),
    ] = None,
    action_s: Annotated[
        float, Option(min=0.1, help="How long a cued action or a prompted step lasts.")
    ] = ACTION_S,
    motions: options.Motions = None,
    places: options.Places = None,
    trip_s: Annotated[
        float, Option(min=1, max=3600, help="End a trip after moving for so long.")
    ] = TRIP_S,
    pause_s: options.PauseS = PAUSE_S,
    arm_pin: options.ArmPin = None,
    estop_pin: options.EstopPin = None,
    cue_pin: options.CuePin = None,
    obstacle_pins: options.ObstaclePins = None,
    buzzer_pin: options.BuzzerPin = None,
    light_pins: options.LightPins = None,
    sound: options.Sound = None,
    log: Annotated[Path | None, Option(help="A folder for a log of signal and decisions.")] = None,
    log_mb: Annotated[float, Option(min=0.1, help="The most that the log may hold.")] = 200.0,
    adapt: options.Adapt = True,
    gain: options.Gain = None,
    sfreq: options.Sfreq = None,
    unit: options.Unit = None,
    scale: options.Scale = None,
) -> None:
    """Work a real device from live or replayed EEG, and stop it when in doubt."""
    chair = Controller(**locals())  # each option is one of its keywords
    lines = describe_places(chair.commands) if places else describe_commands(chair.commands)
    if not outputs:
        lines.insert(0, "There is no --output, so no device will move. With one:")
    if not arm:
        lines.append(f"It starts disarmed. To arm it, {_way_to_arm(arm_pin)}.")
    say("\n".join(lines))
    with chair, console(chair, f"{model.name} on {chair.source.name}"):
        chair.run()


def _way_to_arm(arm_pin: int | None) -> str:
    if arm_pin is not None:
        return "open the arm switch and then close it"
    has_keys = sys.stdin is not None and sys.stdin.isatty()
    return "press A" if has_keys else "start it again with --arm, or with a switch on --arm-pin"
