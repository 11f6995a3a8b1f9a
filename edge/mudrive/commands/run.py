"""`mudrive run`: the edge loop."""

import math
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Annotated

import typer

from mudrive.clock import Clock, VirtualClock
from mudrive.commands import options
from mudrive.control.loop import Hooks, Limits, Loop, Status
from mudrive.control.switches import KEY_HELP, keyboard, pin_switches
from mudrive.control.watchdog import systemd_watchdog
from mudrive.errors import MudriveError
from mudrive.feedback.printing import say
from mudrive.feedback.rolling_log import RollingLog
from mudrive.feedback.status_line import json_line
from mudrive.model.card import ModelCard
from mudrive.model.decoder import Decoder
from mudrive.outputs import OUTPUT_HELP, make_output
from mudrive.outputs.dispatcher import Dispatcher
from mudrive.signal.names import STOP, is_rest, listing, parse_pairs
from mudrive.sources import is_live, make_source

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
    action_s: Annotated[float, Option(min=0.1, help="How long a cued model's action lasts.")] = 2.0,
    arm_pin: Annotated[int | None, Option(help="GPIO of a switch that arms as it closes.")] = None,
    estop_pin: Annotated[
        int | None, Option(help="GPIO of a normally closed emergency stop.")
    ] = None,
    cue_pin: Annotated[int | None, Option(help="GPIO of a button that cues a cued model.")] = None,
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
    if not math.isfinite(max_command_s + action_s + log_mb):
        raise MudriveError("--max-command-s, --action-s and --log-mb must be finite numbers.")
    if fast and is_live(source):
        raise MudriveError("--fast is for replay: and sim. A board keeps its own pace.")
    if output and not (card.verdict.fit_to_drive or allow_unfit):
        raise MudriveError(
            f"{model} is refused an output. {card.verdict.summary} Run it without --output, or "
            "add --allow-unfit for a bench test."
        )
    commands = _command_map(card, class_map)
    outputs = [make_output(spec, sorted(set(commands.values()) - {STOP})) for spec in output or []]
    clock = VirtualClock() if fast else Clock()
    reader = make_source(source, clock, card, gain, sfreq, unit)
    info = reader.info
    card.find_rows(info.channels, info.sfreq, reader.name, info.inputs)  # before anything opens
    if source == "sim":
        say("This signal is simulated.")
    with ExitStack() as stack:
        # The source closes after the outputs have stopped, as it can take a second over it.
        stack.callback(reader.close)
        switches = stack.enter_context(pin_switches(arm_pin, estop_pin, cue_pin))
        dispatcher = stack.enter_context(Dispatcher(outputs, wait=fast))
        reader.open()
        hooks = Hooks(
            [stack.enter_context(keyboard()), switches, stack.enter_context(systemd_watchdog())]
        )
        hooks.on_status.append(
            stack.enter_context(_display(card, f"{model.name} on {reader.name}"))
        )
        if log:
            journal = stack.enter_context(closing(RollingLog(log, info, log_mb, wait=fast)))
            hooks.on_status.append(journal.add)
            hooks.on_chunk.append(journal.add)
        limits = Limits(stale_ms / 1000, max_command_s, action_s)
        loop = Loop(decoder, reader, dispatcher, clock, hooks, limits, commands)
        if arm:
            loop.guard.arm()
        stack.enter_context(ending_on_signals(loop.end))
        loop.run(seconds)


def _command_map(card: ModelCard, text: str | None) -> dict[str, str]:
    commands = {name: name for name in card.classes if not is_rest(name) and name != STOP}
    given = parse_pairs(text, "--map", "hands=forward,feet=turn") if text else {}
    if unknown := sorted(set(given) - set(commands)):
        raise MudriveError(
            f"--map cannot name {listing(unknown)}. The classes that move a device are "
            f"{listing(commands)}."
        )
    return commands | given


@contextmanager
def _display(card: ModelCard, title: str) -> Iterator[Callable[[Status], None]]:
    if sys.stdout.isatty():
        from mudrive.feedback.terminal_view import terminal_view  # rich is slow to load on a Pi

        with terminal_view(card, title, lambda: KEY_HELP) as update:
            yield update
    else:
        yield lambda status: print(json_line(status), end="", flush=True)


@contextmanager
def ending_on_signals(end: Callable[[str], None]) -> Iterator[None]:
    """Turn SIGINT, SIGTERM and SIGHUP into an orderly end."""

    def handle(number: int, frame: object) -> None:
        end(f"interrupted by {signal.Signals(number).name}")

    numbers = [
        getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
    ]
    earlier = [signal.signal(number, handle) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, earlier, strict=True):
            signal.signal(number, handler)
