"""`mudrive practice`."""

from contextlib import closing
from typing import Annotated

from typer import Option

from mudrive.clock import Clock
from mudrive.commands.options import Adapt, Gain, Model, SourceSpec
from mudrive.commands.signals import ending_on_signals
from mudrive.control.loop import Loop
from mudrive.model.decoder import Decoder
from mudrive.outputs.dispatcher import Dispatcher
from mudrive.signal.names import parse_pairs
from mudrive.sources import make_source
from mudrive_train.commands.browser import Browser, Port, announce


def practice(
    model: Model,
    source: SourceSpec,
    class_map: Annotated[
        str | None, Option("--map", help="CLASS=MOTION,... with forward, back, left or right.")
    ] = None,
    adapt: Adapt = True,
    gain: Gain = None,
    port: Port = 0,
    browser: Browser = True,
) -> None:
    """Drive a virtual wheelchair in the browser, through the same loop and guard as `run`."""
    from mudrive_train.pages.practice import motions_for, page_hooks
    from mudrive_train.pages.server import serve

    decoder, clock = Decoder(model, adapt=adapt), Clock()
    given = parse_pairs(class_map, "--map", "hands=forward,feet=right") if class_map else {}
    motions = motions_for(decoder.card, given)
    reader = make_source(source, clock, decoder.card, gain)
    with closing(reader), serve("practice", port) as page:
        reader.open()
        hooks = page_hooks(page, decoder.card, reader, motions)
        loop = Loop(decoder, reader, Dispatcher(), clock, hooks, commands=motions)
        with ending_on_signals(loop.end):
            announce(page.url, browser)
            loop.run()
        page.show_last(page.state | {"stage": "done"})
