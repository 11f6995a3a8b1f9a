"""`mudrive train`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from mudrive.commands.describe_model import show_classes, show_verdict
from mudrive.commands.options import Json
from mudrive.errors import MudriveError
from mudrive.model.card import SELF_PACED
from mudrive.ui.printing import say, show_json
from mudrive_train.commands import options
from mudrive_train.commands.progress import progress_bar
from mudrive_train.commands.reading import with_reading_options
from mudrive_train.readers import ReadOptions
from mudrive_train.requirements import require_train_extra


@options.with_training_options
@with_reading_options
def train(
    files: options.Files,
    output: Annotated[Path, Option("--output", "-o", help="The model to write, like me.onnx.")],
    method: Annotated[
        str, Option(help="auto suits most wearers. Or csp, tfcsp, segcsp, fbcsp and more.")
    ] = "auto",
    classifier: Annotated[
        str | None, Option(help="lda, srda, nb, svm, mlp or nbpw. Default: the method's own.")
    ] = None,
    *,
    training: dict[str, Any],
    reading: ReadOptions,
    report: Annotated[bool, Option(help="Write an HTML report beside the model.")] = True,
    as_json: Json = False,
) -> None:
    """Make a model from recordings, test it, and say what it is fit for."""
    require_train_extra("`mudrive train`")
    from mudrive_train import api
    from mudrive_train.trained_model import check_model_path
    from mudrive_train.training import MOST_STEPS

    check_model_path(output)
    if given := next((file for file in files if file.suffix.lower() == ".onnx"), None):
        raise MudriveError(
            f"{given} is a model, and `train` takes recordings. To teach a model new recordings, "
            f"use: mudrive retrain {given} RECORDING"
        )
    keywords = training | asdict(reading)
    with progress_bar("Training", MOST_STEPS) as step:
        model = api.train(files, method=method, classifier=classifier, progress=step, **keywords)
    page = model.save(output, report)
    say(
        f"Wrote {output} ({len(model.content) / 1000:.0f} kB), and verified that the file answers "
        f"as the fitted model does (to {model.parity:.0e})."
    )
    if page:
        say(f"Wrote {page}, a report to open in a browser.")
    if as_json:
        written = {"model": str(output), "report": page and str(page), "parity": model.parity}
        show_json(written | asdict(model.card))
    else:
        show_verdict(model.verdict, output, model.card.simulated)
        if model.card.mode == SELF_PACED:  # only there does a class move a chair by itself
            show_classes(model.card)
