"""`mudrive practice`."""

from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated

from typer import Option

from mudrive.commands.browser import (
    Browser,
    NextSteps,
    Port,
    Speed,
    announce,
    clock_for,
    command_line,
    new_recording_path,
    say_next,
)
from mudrive.commands.options import Adapt, Gain, Model, Motions, SourceSpec
from mudrive.commands.outputs import command_map, parse_motions
from mudrive.errors import MudriveError
from mudrive.loop import Hooks, Loop
from mudrive.model.decoder import Decoder
from mudrive.outputs.dispatcher import Dispatcher
from mudrive.outputs.motions import MOTIONS, motions_for
from mudrive.policies.interpreter import intent_for
from mudrive.safety.signals import ending_on_signals
from mudrive.signal.names import STOP, listing, parse_pairs
from mudrive.simulation.wearer import simulated_wearers
from mudrive.sources import make_source
from mudrive.ui.announcer import Announcer

# The simulated subject's way through the door to the goal, and back.
_ROUTE = [
    motion
    for motion, steps in (
        *(("forward", 2), ("right", 2), ("forward", 4), ("right", 2), ("forward", 2), ("left", 4)),
        *(("forward", 2), ("left", 2), ("forward", 4), ("left", 2), ("forward", 2), ("right", 4)),
    )
    for _ in range(steps)
]


def practice(
    model: Model,
    source: SourceSpec,
    class_map: Annotated[
        str | None, Option("--map", help="CLASS=MOTION,... with forward, back, left or right.")
    ] = None,
    motions: Motions = None,
    save: Annotated[
        Path | None, Option("--save", "-o", help="Record the practice in a new .csv file.")
    ] = None,
    adapt: Adapt = True,
    gain: Gain = None,
    speed: Speed = 1.0,
    port: Port = 0,
    browser: Browser = True,
) -> None:
    """Drive a virtual wheelchair in the browser, through the same loop and guard as `run`."""
    from mudrive.sessions.loop_recorder import LoopRecorder
    from mudrive.sessions.practice_markers import PracticeMarkers
    from mudrive.ui.web.loop_link import PageControl
    from mudrive.ui.web.practice import PracticeView
    from mudrive.ui.web.server import serve

    decoder, clock = Decoder(model, adapt=adapt), clock_for(source, speed)
    card = decoder.card
    ways = parse_motions(card, motions)
    commands = _chair_commands(card.classes, ways, class_map)
    intent = intent_for(card, motions=ways)
    reader = make_source(source, clock, card, gain)
    path = save and new_recording_path(save, "practice")
    with closing(reader), serve("practice", port) as page:
        reader.open()
        view = PracticeView(page, card, reader, intent, commands)
        hooks = Hooks([PageControl(page)], [view, Announcer(page.voice, card.classes, ways)])
        if ways:
            route = _ROUTE if set(_ROUTE) <= set(ways) else ways
            hooks.on_status += simulated_wearers(reader, card.classes, route)
        loop = Loop(decoder, reader, Dispatcher(), clock, hooks, commands=commands, intent=intent)
        with ExitStack() as stack:
            if path:
                recorder = LoopRecorder(path, card, reader, card.duration or card.window[1])
                hooks.controls.append(stack.enter_context(closing(recorder)).control)
                markers = stack.enter_context(closing(PracticeMarkers(recorder.write)))
                hooks.on_status.append(markers.on_status)
                hooks.on_chunk.append(markers.on_chunk)
            stack.enter_context(ending_on_signals(loop.end))
            announce(page.url, browser)
            loop.run()
        outcome, steps = "Practice is over.", NextSteps()
        if path:
            outcome += f" It is saved in {path}."
            replay = command_line("run", model, "--source", f"replay:{path}", "--arm")
            steps.append(("To replay it:", replay))
            if markers.trials:
                outcome += f" It holds {markers.trials} trials for the next `mudrive retrain`."
            say_next(outcome, steps)
        page.show_last(page.state | {"stage": "done", "outcome": outcome, "next": steps})


def _chair_commands(classes: list[str], ways: list[str], text: str | None) -> dict[str, str]:
    if not ways:
        given = parse_pairs(text, "--map", "hands=forward,feet=right") if text else {}
        return motions_for(classes, given)
    commands = command_map(ways, text)
    if unknown := sorted(set(commands.values()) - {*MOTIONS, STOP}):
        raise MudriveError(
            f"The virtual chair cannot do {listing(unknown)}. Choose --motions from "
            f"{listing(MOTIONS)}, or rename them with --map."
        )
    return commands
