"""`mudrive practice`."""

from itertools import cycle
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
from mudrive.commands.options import Adapt, Gain, Model, Motions, PauseS, Places, SourceSpec
from mudrive.controller import Controller
from mudrive.errors import MudriveError
from mudrive.model.card import PROMPTED
from mudrive.model.decoder import Decoder
from mudrive.outputs.motions import MOTIONS, motions_for
from mudrive.policies.dialogue.asking import PAUSE_S
from mudrive.signal.names import STOP, given_pairs, listing
from mudrive.sources import is_live
from mudrive.ui.web.loop_link import link_page
from mudrive.ui.web.practice import PracticeView
from mudrive.ui.web.server import serve

# The simulated subject's way through the door to the goal, and back, in steps of 2 s.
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
        str | None,
        Option("--map", help="Which way each class drives, like hands=forward,feet=left."),
    ] = None,
    motions: Motions = None,
    places: Places = None,
    pause_s: PauseS = PAUSE_S,
    save: Annotated[
        Path | None, Option("--save", "-o", help="Record the practice in a new .csv file.")
    ] = None,
    arm: Annotated[bool, Option("--arm", help="Arm once, when the page is first opened.")] = False,
    adapt: Adapt = True,
    gain: Gain = None,
    speed: Speed = 1.0,
    port: Port = 0,
    browser: Browser = True,
) -> None:
    """Drive a virtual wheelchair in the browser, by the same rules as a real one."""
    if places is not None and class_map:
        raise MudriveError("The virtual flat takes its names from --places. Leave out --map.")
    decoder = Decoder(model, adapt=adapt)
    path = save and new_recording_path(save, "practice")
    renamed = given_pairs(class_map, "--map", "hands=forward,feet=right")
    if decoder.card.mode != PROMPTED:
        renamed = motions_for(decoder.classes, renamed)
    clock = clock_for(source, speed)
    chair = Controller(
        decoder,
        source,
        map=renamed,
        motions=motions,
        places=places,
        pause_s=pause_s,
        sound="off",
        gain=gain,
        clock=clock,
        save=path,
    )
    unknown = sorted(set(chair.commands.values()) - {*MOTIONS, STOP})
    if unknown and places is None:
        raise MudriveError(
            f"The virtual chair cannot do {listing(unknown)}. Choose --motions from "
            f"{listing(MOTIONS)}, rename them with --map, or give them as --places."
        )
    if chair.wearer and set(_ROUTE) <= set(chair.policy.motions) and not chair.policy.long_moves:
        chair.wearer.follow(cycle(_ROUTE))
    with serve("practice", port) as page:
        with chair:
            view = PracticeView(page, chair)
            link_page(page, chair, view, arm)
            announce(page.url, browser)
            chair.run()
        outcome, steps = "Practice is over.", NextSteps()
        if trips := view.course.results:
            outcome += f" Trips: {'; '.join(trips)}."
        if path:
            outcome += f" It is saved in {path}."
            offered = ["--places", places] if places else ["--motions", motions] if motions else []
            replay = command_line("run", model, "--source", f"replay:{path}", *offered, "--arm")
            steps.append(("To replay it:", replay))
            if trials := chair.markers.trials:
                use = " for the next `mudrive retrain`" * is_live(source)
                outcome += f" It holds {trials} trials{use}."
            else:
                outcome += " It holds no trials, so `mudrive retrain` cannot learn from it."
            say_next(outcome, steps)
        page.show_last(page.state | {"stage": "done", "outcome": outcome, "next": steps})
