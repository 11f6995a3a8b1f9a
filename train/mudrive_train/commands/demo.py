"""`mudrive demo`: the whole path on a simulated subject."""

import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from typer import Option

from mudrive.clock import Clock, VirtualClock
from mudrive.commands.signals import ending_on_signals
from mudrive.control.loop import Hooks, Loop
from mudrive.control.status import Status
from mudrive.feedback.printing import say, show
from mudrive.model.card import SELF_PACED
from mudrive.model.decoder import Decoder
from mudrive.outputs.dispatcher import Dispatcher
from mudrive.sources.simulated import SimulatedSource
from mudrive_train.commands.evaluate import evaluate
from mudrive_train.commands.train import train
from mudrive_train.requirements import require_train_extra

_TITLE = "SIMULATED subject: this shows the plumbing, not real accuracy"


def demo(
    keep: Annotated[
        Path | None, Option(help="A folder to keep the recordings and model in.")
    ] = None,
    seconds: Annotated[float, Option(min=1, help="How long the live part lasts.")] = 26.0,
) -> None:
    """Calibrate a simulated subject, train, export and run. Needs no hardware or download."""
    require_train_extra("`mudrive demo`")
    from mudrive_train.calibration.schedule import Plan
    from mudrive_train.calibration.simulation import simulate_calibration

    show(_TITLE)
    with tempfile.TemporaryDirectory() as scratch:
        folder = keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        first, second, model = (folder / name for name in ("day1.csv", "day2.csv", "demo.onnx"))
        say("1/4 Calibrating: 20 trials each of imagined hands and feet, on 8 channels.")
        simulate_calibration(first, Plan(trials=20, seed=0))
        say("2/4 Training a self-paced model, and exporting it.")
        train(files=[first], output=model, mode=SELF_PACED, report=keep is not None)
        say("3/4 Scoring the exported file on another simulated day.")
        simulate_calibration(second, Plan(trials=10, seed=2))
        evaluate(model=model, files=[second])
        say("4/4 Running it, armed, with no device attached.")
        _drive(Decoder(model), seconds)


def _drive(decoder: Decoder, seconds: float) -> None:
    live = sys.stdout.isatty()
    clock = Clock() if live else VirtualClock()
    source = SimulatedSource.for_model(clock, decoder.card)
    shown: tuple[str, str] | None = None

    def print_changes(status: Status) -> None:
        nonlocal shown
        if shown != (source.task, status.command):
            shown = (source.task, status.command)
            show(f"{status.t:5.1f} s  imagines {source.task:<6} command {status.command}")

    with ExitStack() as stack:
        display: Callable[[Status], None] = print_changes
        if live:
            from mudrive.feedback.terminal_view import terminal_view

            view = terminal_view(
                decoder.card, _TITLE, lambda: f"The subject imagines: {source.task}"
            )
            display = stack.enter_context(view)
        loop = Loop(decoder, source, Dispatcher(), clock, Hooks(on_status=[display]))
        loop.guard.arm()
        stack.enter_context(ending_on_signals(loop.end))
        loop.run(seconds)
