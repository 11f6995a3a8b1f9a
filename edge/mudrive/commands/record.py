"""`mudrive record`."""

from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from datetime import date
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
from mudrive.commands.options import Gain, SourceSpec
from mudrive.errors import MudriveError
from mudrive.recording.csv_writer import EarlierRecording, read_earlier
from mudrive.safety.signals import ending_on_signals
from mudrive.sessions.calibration.calibrator import Calibrator
from mudrive.sessions.calibration.schedule import Plan, default_idle_s, parse_tasks
from mudrive.signal.info import SignalInfo
from mudrive.signal.montage import motor_montage
from mudrive.signal.names import REST, are_unnamed, listing
from mudrive.sources import make_source
from mudrive.ui.web.record import RecordSession
from mudrive.ui.web.server import serve

_CLENCHES = 5


def record(
    source: SourceSpec,
    output: Annotated[
        Path | None, Option("--output", "-o", help="A new .csv file. Default: named for the time.")
    ] = None,
    tasks: Annotated[str, Option(help="What to imagine.")] = "hands,feet",
    trials: Annotated[int, Option(min=1, max=1000, help="How many of each task.")] = 40,
    task_s: Annotated[float, Option(min=2, max=60, help="Seconds for each task.")] = 4.0,
    rest_s: Annotated[float, Option(min=3, max=120, help="The shortest rest between tasks.")] = 4.0,
    idle_s: Annotated[
        int | None,
        Option(min=0, max=3600, help="Seconds of idle stretches in all. Default: 60 to 240."),
    ] = None,
    clenches: Annotated[
        int, Option(min=0, max=20, help="Jaw clenches, to calibrate the wearer's stop.")
    ] = _CLENCHES,
    break_s: Annotated[int, Option(min=5, max=3600, help="How long a break lasts.")] = 30,
    carry_on: Annotated[
        bool, Option("--carry-on", help="Add what it lacks to the recording named by -o.")
    ] = False,
    channel_names: Annotated[str | None, Option(help="Names to start from, in order.")] = None,
    gain: Gain = None,
    seed: Annotated[int | None, Option(min=0, help="Fixes the order of the cues.")] = None,
    speed: Speed = 1.0,
    port: Port = 0,
    browser: Browser = True,
) -> None:
    """Check the electrodes and record a cued calibration, in the browser."""

    clock = clock_for(source, speed)
    named = parse_tasks(tasks)
    named += [REST] * (len(named) == 1)  # a cued model needs two classes
    idle = default_idle_s(trials * len(named)) if idle_s is None else idle_s
    plan = Plan(named, trials, task_s, rest_s, seed, idle, clenches, break_s)
    if carry_on and not (output and output.is_file()):
        raise MudriveError("--carry-on needs -o with the name of a recording that exists.")
    earlier = read_earlier(output) if carry_on and output else None
    plan = _remainder(plan, earlier) if earlier else plan
    reader = make_source(source, clock, gain=gain or (earlier.info.gain if earlier else None))
    names = _earlier_names(earlier.info, reader.info) if earlier else None
    names = names or _first_names(reader.info.channels, channel_names)
    path = output if carry_on and output else new_recording_path(output, "recording")
    calibrator = Calibrator(reader, path, plan, carry_on=carry_on)
    again = ["record", "--source", source, "-o", path, "--tasks", tasks, "--trials", trials]
    again += ["--rest-s", rest_s] * (rest_s != Plan.rest_s)
    again += ["--idle-s", idle_s] * (idle_s is not None)
    again += ["--clenches", clenches] * (clenches != _CLENCHES)
    with closing(reader), serve("record", port) as page:
        reader.open()
        session = RecordSession(reader, calibrator, page, names)
        with ending_on_signals(session.end):
            announce(page.url, browser)
            last = session.run()
        outcome, steps = _next_steps(calibrator, path, again)
        page.show_last(last | {"outcome": outcome, "next": steps})
    say_next(outcome, steps)


def _next_steps(
    calibrator: Calibrator, path: Path, again: Sequence[object]
) -> tuple[str, NextSteps]:
    if not calibrator.trials_begun:
        return "Ended before the first cue, so there is nothing to train on.", []
    train = ["train", path, "-o", path.with_suffix(".onnx")]
    steps = [
        ("To train a model for a wheelchair:", command_line(*train, "--mode", "prompted")),
        ("To train a model for a rehab device:", command_line(*train)),
    ]
    if not calibrator.complete:
        steps.append(("To record the rest of it first:", command_line(*again, "--carry-on")))
    count = calibrator.trials_begun
    return f"Saved {count} {'trial' if count == 1 else 'trials'} in {path}.", steps


def _remainder(plan: Plan, earlier: EarlierRecording) -> Plan:
    if earlier.day not in (None, date.today()):
        raise MudriveError(
            f"This recording was begun on {earlier.day}, and a model is judged day by day. Record "
            "today under another name, and train on both files."
        )
    if not set(earlier.cues) <= set(plan.tasks):
        cued = sorted(set(earlier.cues))
        raise MudriveError(f"This recording has cues for {listing(cued)}. Name them in --tasks.")
    plan = replace(plan, done=Counter(earlier.markers), task_s=earlier.info.task_s or plan.task_s)
    if not plan.steps():
        raise MudriveError(
            f"This recording has its {plan.trials} trials of each task. Raise --trials to add more."
        )
    return plan


def _earlier_names(earlier: SignalInfo, board: SignalInfo) -> list[str]:
    by_input = dict(zip(earlier.inputs, earlier.channels, strict=False))
    return [by_input.get(row + 1, "") for row in range(len(board.channels))]


def _first_names(channels: tuple[str, ...], given: str | None) -> list[str]:
    """The boards' own default names have only two motor sites, so a motor montage is suggested."""
    if not given:
        return list(motor_montage(len(channels)) if are_unnamed(channels) else channels)
    names = given.split(",")
    if len(names) > len(channels):
        raise MudriveError(f"--channel-names has {len(names)} names for {len(channels)} inputs.")
    return names + [""] * (len(channels) - len(names))
