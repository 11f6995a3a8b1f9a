"""`mudrive record`."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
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
from mudrive.recording.csv_writer import EarlierRecording, carrying_on
from mudrive.safety.signals import ending_on_signals
from mudrive.sessions.calibration.calibrator import Calibrator
from mudrive.sessions.calibration.schedule import IDLE_S, Plan, parse_tasks
from mudrive.signal.info import SignalInfo
from mudrive.signal.montage import motor_montage
from mudrive.signal.names import REST, are_unnamed, is_rest, listing
from mudrive.sources import make_source
from mudrive.ui.web.record import RecordSession
from mudrive.ui.web.server import serve

_CLENCHES = 5
# With this many of each task and no rest cue among them, a recording was begun without.
_CUES_THAT_SHOW_NO_REST = 6  # guessed: three of the blocks in which cues are shuffled


def record(
    source: SourceSpec,
    output: Annotated[
        Path | None, Option("--output", "-o", help="A new .csv file. Default: named for the time.")
    ] = None,
    tasks: Annotated[str, Option(help="What to imagine.")] = "hands,feet",
    trials: Annotated[int, Option(min=1, max=1000, help="How many of each task.")] = 40,
    task_s: Annotated[float, Option(min=2, max=60, help="Seconds for each task.")] = 4.0,
    rest_s: Annotated[float, Option(min=3, max=120, help="The shortest rest between tasks.")] = 4.0,
    cued_rest: Annotated[bool, Option(help="Cue rest too, as often as each task.")] = True,
    idle_s: Annotated[
        int, Option(min=0, max=3600, help="Seconds in all of doing nothing, to learn real rest.")
    ] = IDLE_S,
    clenches: Annotated[
        int, Option(min=0, max=20, help="Jaw clenches, to calibrate the wearer's stop.")
    ] = _CLENCHES,
    break_s: Annotated[int, Option(min=5, max=3600, help="How long a break lasts.")] = 30,
    carry_on: Annotated[
        bool, Option("--carry-on", help="Go on with the unfinished recording named by -o.")
    ] = False,
    channel_names: Annotated[
        str | None, Option(help="The electrodes in order, like C3,Cz,C4.")
    ] = None,
    gain: Gain = None,
    seed: Annotated[int | None, Option(min=0, help="Fixes the order of the cues.")] = None,
    speed: Speed = 1.0,
    port: Port = 0,
    browser: Browser = True,
) -> None:
    """Check the electrodes, and record the wearer imagining movements, in the browser."""
    clock, named = clock_for(source, speed), parse_tasks(tasks)
    if carry_on and not (output and output.is_file()):
        raise MudriveError("--carry-on needs -o with the name of a recording that exists.")
    with ExitStack() as stack:
        earlier = stack.enter_context(carrying_on(output)) if carry_on and output else None
        named = _with_rest(named, cued_rest, earlier)
        plan = Plan(named, trials, task_s, rest_s, seed, idle_s, clenches, break_s)
        plan = _remainder(plan, earlier) if earlier else plan
        reader = make_source(source, clock, gain=gain or (earlier.info.gain if earlier else None))
        stack.enter_context(closing(reader))
        names = _earlier_names(earlier.info, reader.info) if earlier else None
        names = names or _first_names(reader.info.channels, channel_names)
        path = output if carry_on and output else new_recording_path(output, "recording")
        calibrator = Calibrator(reader, path, plan, carry_on=carry_on)
        page = stack.enter_context(serve("record", port))
        reader.open()
        session = RecordSession(reader, calibrator, page, names, may_rename=not earlier)
        with ending_on_signals(session.end):
            announce(page.url, browser)
            last = session.run()
        again = ["record", "--source", source, "-o", path, "--tasks", tasks, "--trials", trials]
        again += ["--no-cued-rest"] * (not plan.has_cued_rest)
        again += ["--rest-s", rest_s] * (rest_s != Plan.rest_s)
        again += ["--idle-s", idle_s] * (idle_s != IDLE_S)
        again += ["--clenches", clenches] * (clenches != _CLENCHES)
        outcome, steps = _next_steps(calibrator, path, again)
        page.show_last(last | {"outcome": outcome, "next": steps})
    say_next(outcome, steps)


def _next_steps(
    calibrator: Calibrator, path: Path, again: Sequence[object]
) -> tuple[str, NextSteps]:
    if not calibrator.trials_saved:
        return "Ended before the first cue was over, so there is nothing to train on.", []
    train = ["train", path, "-o", path.with_suffix(".onnx")]
    steps = [
        ("To train a model for a wheelchair:", command_line(*train, "--mode", "prompted")),
        ("To train a model for a rehab device:", command_line(*train)),
    ]
    if not calibrator.complete:
        steps.append(("To record the rest of it first:", command_line(*again, "--carry-on")))
    count = calibrator.trials_saved
    return f"Saved {count} {'trial' if count == 1 else 'trials'} in {path}.", steps


def _with_rest(tasks: list[str], wanted: bool, earlier: EarlierRecording | None) -> list[str]:
    """A recording is carried on as it was begun: rest that came only late would differ by time."""
    if earlier and REST in earlier.cues:
        wanted = True
    elif earlier and earlier.cues:
        may_still_come = len(earlier.cues) < _CUES_THAT_SHOW_NO_REST * len(tasks)
        wanted &= bool(earlier.info.provenance) and may_still_come
    is_needed = len(tasks) == 1  # a cued model needs two classes
    return tasks + [REST] * ((wanted or is_needed) and not any(map(is_rest, tasks)))


def _remainder(plan: Plan, earlier: EarlierRecording) -> Plan:
    if earlier.day not in (None, date.today()):
        raise MudriveError(
            f"This recording was begun on {earlier.day}, and a model is judged day by day. Record "
            "today under another name, and train on both files."
        )
    if not set(earlier.cues) <= set(plan.tasks):
        cued = sorted(set(earlier.cues))
        raise MudriveError(f"This recording has cues for {listing(cued)}. Name them in --tasks.")
    plan = replace(plan, task_s=earlier.info.task_s or plan.task_s)
    plan = plan.after(earlier.markers, earlier.followed_s)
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
