"""`mudrive demo`: the whole path on a simulated subject."""

from pathlib import Path
from typing import Annotated

from typer import Option

from mudrive.commands.browser import command_line
from mudrive.model.card import PROMPTED, SELF_PACED
from mudrive.model.verdict import PLACES, STEPS, THERAPY, Verdict
from mudrive.sessions.calibration.schedule import Plan
from mudrive.sessions.calibration.simulation import simulate_calibration
from mudrive.signal.names import listing
from mudrive.ui.printing import show
from mudrive_train.commands.demo_folder import FOLDER, DemoFolder
from mudrive_train.commands.demo_trip import tell_trips
from mudrive_train.requirements import require_train_extra

_PLACES = ("kitchen", "bedroom", "desk")
_CALIBRATION = Plan(("hands", "feet", "rest"), trials=20, seed=0, idle_s=60, clenches=3)
_ANOTHER_DAY = Plan(trials=10, seed=2)
_RECORDING, _MODEL, _REPORT = "day1.csv", "chair.onnx", "chair.html"
_SECOND_RECORDING, _SELF_PACED_MODEL = "day2.csv", "demo.onnx"
_USES = {PLACES: "going to places", STEPS: "driving in steps", THERAPY: "therapy"}


def demo(
    keep: Annotated[
        Path | None,
        Option(help=f"Use this folder, not {FOLDER}, and add a second day and a self-paced model."),
    ] = None,
    seconds: Annotated[
        float | None,
        Option(min=1, help="Drive for so many simulated seconds. Default: until it arrives."),
    ] = None,
) -> None:
    """Calibrate a simulated subject, train, and take a chair to a place. It needs no hardware."""
    require_train_extra("`mudrive demo`")
    from mudrive_train.retraining.scoring import quietly

    names = [_RECORDING, _MODEL, _REPORT]
    if keep:
        folder = DemoFolder.at(keep, [*names, _SECOND_RECORDING, _SELF_PACED_MODEL])
    else:
        folder = DemoFolder.first_free(names)
    model = folder.path / _MODEL

    show("SIMULATED subject: nobody wears a headset, and no device is attached.")
    with quietly():  # the story says all that the usual notes would
        with folder.filling() as scratch:
            show(
                "1. Calibrating. On cue, the subject imagines moving hands or feet, or rests: "
                f"{_CALIBRATION.trials} times each."
            )
            simulate_calibration(scratch / _RECORDING, _CALIBRATION)
            show("2. Training a model, and testing it on trials that it has not learnt from.")
            verdict = _train(scratch / _RECORDING, scratch / _MODEL, PROMPTED)
            show(f"   {_fit_for(verdict)}")
            if keep:
                show("   Adding a second day's recording, and a self-paced model.")
                simulate_calibration(scratch / _SECOND_RECORDING, _ANOTHER_DAY)
                _train(scratch / _RECORDING, scratch / _SELF_PACED_MODEL, SELF_PACED)
        show(f"3. Driving. The chair is asleep in a virtual flat, and knows: {listing(_PLACES)}.")
        tell_trips(model, _PLACES, seconds)
    show("Simulated signal is far clearer than a person's, so this proves nothing about accuracy.")
    show(f"The model is {model}. Its report, for a browser, is {folder.path / _REPORT}.")
    show("To watch it in your browser, where the chair sets off by itself within a minute:")
    show(command_line("practice", model, "--source", "sim", "--places", ",".join(_PLACES), "--arm"))


def _train(recording: Path, model: Path, mode: str) -> Verdict:
    from mudrive_train import api

    trained = api.train([recording], mode=mode)
    trained.save(model, report=mode == PROMPTED)
    return trained.verdict


def _fit_for(verdict: Verdict) -> str:
    uses = [words for use, words in _USES.items() if verdict.fit_for[use]]
    return f"With supervision, it is fit for: {listing(uses)}." if uses else verdict.summary
