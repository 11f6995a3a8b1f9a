"""`mudrive record`."""

import shlex
import subprocess
import sys
from contextlib import closing
from datetime import datetime
from pathlib import Path
from typing import Annotated

from typer import Option

from mudrive.clock import HastyClock
from mudrive.commands.options import Gain, SourceSpec
from mudrive.commands.signals import ending_on_signals
from mudrive.errors import MudriveError
from mudrive.feedback.printing import say, show
from mudrive.recording.files import check_destination
from mudrive.signal.montage import motor_montage
from mudrive.signal.names import are_unnamed
from mudrive.sources import make_source
from mudrive_train.commands.browser import Browser, Port, announce


def record(
    source: SourceSpec,
    output: Annotated[
        Path | None, Option("--output", "-o", help="A new .csv file. Default: named for the time.")
    ] = None,
    tasks: Annotated[str, Option(help="What to imagine.")] = "hands,feet",
    trials: Annotated[int, Option(min=1, max=1000, help="How many of each task.")] = 40,
    task_s: Annotated[float, Option(min=2, max=60, help="Seconds for each task.")] = 4.0,
    rest_s: Annotated[float, Option(min=3, max=120, help="The shortest rest between tasks.")] = 4.0,
    channel_names: Annotated[str | None, Option(help="Names to start from, in order.")] = None,
    gain: Gain = None,
    seed: Annotated[int | None, Option(min=0, help="Fixes the order of the cues.")] = None,
    speed: Annotated[float, Option(min=1, max=50, help="Hurry --source sim by this factor.")] = 1.0,
    port: Port = 0,
    browser: Browser = True,
) -> None:
    """Check the electrodes and record a cued calibration, in the browser."""
    from mudrive_train.calibration.calibrator import Calibrator
    from mudrive_train.calibration.schedule import Plan, parse_tasks
    from mudrive_train.pages.record import RecordSession
    from mudrive_train.pages.server import serve

    path = output or Path(f"recording-{datetime.now():%Y%m%d-%H%M%S}.csv")
    check_destination(path, overwrite=False)
    if path.suffix.lower() != ".csv":
        raise MudriveError(f"A recording's name must end with .csv, and {path} does not.")
    if speed != 1 and source != "sim":
        raise MudriveError("--speed is for --source sim only.")
    plan = Plan(parse_tasks(tasks), trials, task_s, rest_s, seed)
    reader = make_source(source, HastyClock(speed), gain=gain)
    names = _first_names(reader.info.channels, channel_names)
    words = [
        "mudrive",
        "train",
        str(path),
        "--mode",
        "self-paced",
        "-o",
        str(path.with_suffix(".onnx")),
    ]
    next_step = subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
    calibrator = Calibrator(reader, path, plan)
    with closing(reader), serve("record", port) as page:
        reader.open()
        session = RecordSession(reader, calibrator, page, names, next_step)
        with ending_on_signals(session.end):
            announce(page.url, browser)
            session.run()
    if not calibrator.trials_begun:
        return say("Ended before the first cue, so there is nothing to train on.")
    say(f"Saved {calibrator.trials_begun} trials in {path}. To train on them:")
    return show(next_step)


def _first_names(channels: tuple[str, ...], given: str | None) -> list[str]:
    """The boards' own default names have only two motor sites, so a motor montage is suggested."""
    if not given:
        return list(motor_montage(len(channels)) if are_unnamed(channels) else channels)
    names = given.split(",")
    if len(names) > len(channels):
        raise MudriveError(f"--channel-names has {len(names)} names for {len(channels)} inputs.")
    return names + [""] * (len(channels) - len(names))
