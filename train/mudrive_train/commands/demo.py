"""`mudrive demo`: the whole path on a simulated subject."""

import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from typer import Option

from mudrive.controller import Controller
from mudrive.model.card import PROMPTED, SELF_PACED
from mudrive.sessions.calibration.schedule import Plan
from mudrive.sessions.calibration.simulation import simulate_calibration
from mudrive.sources.simulated import SimulatedSource
from mudrive.status import Status
from mudrive.ui.events import EventLog
from mudrive.ui.printing import say, show
from mudrive_train.commands.evaluate import evaluate
from mudrive_train.commands.train import train
from mudrive_train.requirements import require_train_extra

_TITLE = "SIMULATED subject: this shows the plumbing, not real accuracy"


def demo(
    keep: Annotated[
        Path | None, Option(help="A folder to keep the recordings and model in.")
    ] = None,
    seconds: Annotated[float, Option(min=1, help="How long the live part lasts.")] = 60.0,
) -> None:
    """Calibrate a simulated subject, train, wake the chair and drive. It needs no hardware."""
    require_train_extra("`mudrive demo`")

    show(_TITLE)
    with tempfile.TemporaryDirectory() as scratch:
        folder = keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        first, second, model = (folder / name for name in ("day1.csv", "day2.csv", "chair.onnx"))
        say("1/4 Calibrating: 20 trials each of imagined hands and feet, on 8 channels.")
        simulate_calibration(
            first, Plan(("hands", "feet", "rest"), trials=20, seed=0, idle_s=60, clenches=3)
        )
        say("2/4 Training a prompted model, and exporting it.")
        train(files=[first], output=model, mode=PROMPTED, report=keep is not None)
        if keep:
            say("Also training a self-paced model, to keep.")
            train(files=[first], output=folder / "demo.onnx", mode=SELF_PACED)
        say("3/4 Scoring the prompted model on another simulated day.")
        simulate_calibration(second, Plan(trials=10, seed=2))
        evaluate(model=model, files=[second])
        say("4/4 Running it, armed, with no device attached. The subject wakes it, then drives.")
        _drive(model, seconds)


def _drive(model: Path, seconds: float) -> None:
    live = sys.stdout.isatty()
    chair = Controller(model, "sim", arm=True, fast=not live, seconds=seconds, sound="off")
    source, wearer = chair.source, chair.wearer
    assert isinstance(source, SimulatedSource) and wearer
    prompt = None

    def doing() -> str:
        return f"The subject wants {wearer.wanted}, and imagines: {source.task}"

    def tell_prompts(status: Status) -> None:
        nonlocal prompt
        if status.scene.prompt not in (None, prompt):
            prompt, options = status.scene.prompt, status.scene.options.items()
            menu = "; ".join(f"{name} for {' or '.join(outcomes)}" for name, outcomes in options)
            show(f"{status.t:.1f} s: Prompt: {menu}. {doing()}.")

    on_status = chair.observers.on_status
    with chair, ExitStack() as stack:
        if live:
            from mudrive.ui.terminal_view import terminal_view

            on_status.append(stack.enter_context(terminal_view(chair.card, _TITLE, doing)))
        else:
            on_status += [tell_prompts, EventLog(lambda line: show(line.rstrip()))]
        chair.run()
