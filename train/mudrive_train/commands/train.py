"""`mudrive train`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Option

from mudrive.commands.describe_model import show_verdict
from mudrive.commands.options import Json, Sfreq, Unit
from mudrive.errors import MudriveError
from mudrive.feedback.printing import say, show_json
from mudrive.model.card import CUED
from mudrive.recording.files import check_destination, write_atomically
from mudrive_train.commands import options
from mudrive_train.commands.progress import progress_bar
from mudrive_train.requirements import require_train_extra


def train(
    files: options.Files,
    output: Annotated[Path, Option("--output", "-o", help="The model to write, like me.onnx.")],
    method: Annotated[str, Option(help="auto, csp, tfcsp, segcsp, fbcsp and more.")] = "auto",
    classifier: Annotated[
        str | None, Option(help="lda, srda, nb, svm, mlp or nbpw. Default: the method's own.")
    ] = None,
    mode: options.Mode = CUED,
    labels: options.Labels = None,
    channels: options.Channels = None,
    channel_names: options.ChannelNames = None,
    events: options.Events = None,
    idle: options.Idle = None,
    window: options.Window = None,
    duration: options.Duration = None,
    max_false_per_minute: options.MaxFalse = 1.0,
    adapt: options.Adapt = None,
    sfreq: Sfreq = None,
    unit: Unit = None,
    seed: options.Seed = 0,
    report: Annotated[bool, Option(help="Write an HTML report beside the model.")] = True,
    as_json: Json = False,
) -> None:
    """Fit, cross-validate, export and verify a model, and say whether it is fit to drive."""
    require_train_extra("`mudrive train`")
    from mudrive_train import training
    from mudrive_train.dataset.labels import given_labels
    from mudrive_train.dataset.session import training_session
    from mudrive_train.settings import Settings, parse_window

    check_destination(output)
    if output.suffix.lower() != ".onnx":
        raise MudriveError(f"The model's name must end with .onnx, and {output} does not.")
    options.check_no_repeats(files)
    timing = (parse_window(window), duration, max_false_per_minute)
    settings = Settings(method, classifier, mode, *timing, adapt, seed)
    given = given_labels(labels or [], files)
    recordings = options.read_files(files, events, sfreq, unit, channel_names)
    resting = options.read_files(idle or [], None, sfreq, unit, channel_names)
    session = training_session(recordings, given, channels, idle=resting)
    del recordings  # the session has its own copy, and an hour of signal is large
    with progress_bar("Training", training.MOST_STEPS) as step:
        trained = training.train(session, settings, step)
    write_atomically(output, trained.model)
    say(f"Wrote {output} ({len(trained.model) / 1000:.0f} kB), verified to {trained.parity:.0e}.")
    page = None
    if report:
        from mudrive_train.report.page import write_report

        page = write_report(output, trained, session)
        say(f"Wrote {page}.")
    if as_json:
        written = {"model": str(output), "report": page and str(page), "parity": trained.parity}
        show_json(written | asdict(trained.card))
    else:
        show_verdict(trained.card.verdict)
