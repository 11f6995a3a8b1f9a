"""`mudrive run`: the edge loop."""

import math
import threading
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated

import typer

from mudrive.clock import Clock, VirtualClock
from mudrive.commands import options, wiring
from mudrive.commands.outputs import command_map, parse_motions, permitted_outputs, say_commands
from mudrive.errors import MudriveError
from mudrive.loop import Hooks, Limits, Loop
from mudrive.model.decoder import Decoder
from mudrive.outputs import OUTPUT_HELP
from mudrive.outputs.dispatcher import Dispatcher
from mudrive.policies.dialogue.machine import PAUSE_S
from mudrive.policies.interpreter import ACTION_S, intent_for
from mudrive.safety.signals import ending_on_signals
from mudrive.safety.watchdog import systemd_watchdog
from mudrive.sessions.rolling_log import RollingLog
from mudrive.simulation.wearer import simulated_wearers
from mudrive.sources import is_live, make_source
from mudrive.ui.console import console
from mudrive.ui.printing import say

# If something still blocks this long after SIGTERM, the outputs have long since stopped.
_EXIT_WITHIN_S = 3.0

Option = typer.Option


def run(
    model: options.Model,
    source: options.SourceSpec,
    output: Annotated[list[str] | None, Option(help=f"{OUTPUT_HELP}. May be repeated.")] = None,
    class_map: Annotated[
        str | None, Option("--map", help="CLASS=COMMAND,... for the outputs.")
    ] = None,
    arm: Annotated[bool, Option("--arm", help="Arm once, at start-up.")] = False,
    allow_unfit: Annotated[
        bool, Option("--allow-unfit", help="Give outputs to a model that is not fit to drive.")
    ] = False,
    fast: Annotated[bool, Option("--fast", help="Replay or simulate at full speed.")] = False,
    seconds: Annotated[float | None, Option(min=0.1, help="End after this much signal.")] = None,
    stale_ms: Annotated[
        int, Option(min=200, max=5000, help="Stop if no samples come for so long.")
    ] = 300,
    max_command_s: Annotated[
        float, Option(min=0.1, help="The longest that a command lasts.")
    ] = 10.0,
    action_s: Annotated[
        float, Option(min=0.1, help="How long a cued action or a prompted step lasts.")
    ] = ACTION_S,
    motions: options.Motions = None,
    pause_s: Annotated[
        float, Option(min=1, max=30, help="Prompted: the shortest pause before a go signal.")
    ] = PAUSE_S,
    arm_pin: wiring.ArmPin = None,
    estop_pin: wiring.EstopPin = None,
    cue_pin: wiring.CuePin = None,
    obstacle_pins: wiring.ObstaclePins = None,
    buzzer_pin: wiring.BuzzerPin = None,
    light_pins: wiring.LightPins = None,
    sound: wiring.Sound = None,
    log: Annotated[Path | None, Option(help="A folder for a log of signal and decisions.")] = None,
    log_mb: Annotated[float, Option(min=0.1, help="The most that the log may hold.")] = 200.0,
    adapt: options.Adapt = True,
    gain: options.Gain = None,
    sfreq: options.Sfreq = None,
    unit: options.Unit = None,
) -> None:
    """Decode a live or replayed signal, and send commands while it is safe to."""
    decoder = Decoder(model, adapt=adapt)
    card = decoder.card
    if not math.isfinite(max_command_s + action_s + pause_s + log_mb):
        raise MudriveError("--max-command-s, --action-s, --pause-s and --log-mb must be finite.")
    if fast and is_live(source):
        raise MudriveError("--fast is for replay: and sim. A board keeps its own pace.")
    pins = wiring.Wiring(arm_pin, estop_pin, cue_pin, obstacle_pins, buzzer_pin, light_pins, sound)
    ways = parse_motions(card, motions)
    commands = command_map(ways or card.classes, class_map)
    outputs = permitted_outputs(output or [], commands, model, card, source, allow_unfit)
    clock = VirtualClock() if fast else Clock()
    reader = make_source(source, clock, card, gain, sfreq, unit)
    info = reader.info
    card.find_rows(info.channels, info.sfreq, reader.name, info.inputs)  # before anything opens
    if source == "sim":
        say("This signal is simulated.")
    for caveat in getattr(reader, "caveats", ()):
        say(caveat)
    say_commands(commands)
    hooks, interrupted = Hooks(), threading.Event()
    if ways:
        hooks.on_status += simulated_wearers(reader, card.classes, ways)
    with ExitStack() as stack:
        # Entered first and so left last: a signal can end whatever blocks on the way out.
        signals = stack.enter_context(ExitStack())
        # The source closes after the outputs have stopped, as it can take a second over it.
        stack.callback(reader.close)
        prompts = bool(ways) and not fast
        stack.enter_context(
            pins.attached(hooks, clock, outputs, card.classes, commands, ways, prompts)
        )
        dispatcher = stack.enter_context(Dispatcher(outputs, wait=fast))
        reader.open()
        title = f"{model.name} on {reader.name}"
        stack.enter_context(console(hooks, card, title, interrupted if fast else None))
        hooks.controls += stack.enter_context(systemd_watchdog())
        if log:
            journal = stack.enter_context(closing(RollingLog(log, info, log_mb, wait=fast)))
            hooks.on_status.append(journal.add)
            hooks.on_chunk.append(journal.add)
        limits, intent = (
            Limits(stale_ms / 1000, max_command_s),
            intent_for(card, action_s, ways, pause_s),
        )
        loop = Loop(decoder, reader, dispatcher, clock, hooks, limits, commands, intent)

        def end(reason: str) -> None:
            loop.end(reason)
            interrupted.set()

        signals.enter_context(ending_on_signals(end, _EXIT_WITHIN_S))
        loop.run(seconds, arm)
