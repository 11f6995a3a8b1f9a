"""`mudrive exercise`. It needs nothing beyond the Pi's plain install."""

import math
import sys
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from mudrive.clock import VirtualClock
from mudrive.commands import browser as pages
from mudrive.commands import options, wiring
from mudrive.commands.outputs import command_map, permitted_outputs, say_commands
from mudrive.errors import MudriveError
from mudrive.loop import Hooks, Limits, Loop
from mudrive.model.card import ModelCard
from mudrive.model.decoder import Decoder
from mudrive.outputs import OUTPUT_HELP
from mudrive.outputs.dispatcher import Dispatcher
from mudrive.policies.exercise.meters import knows_rest
from mudrive.policies.exercise.results import summarise
from mudrive.policies.exercise.session import Exercise, Programme
from mudrive.safety.requests import Request
from mudrive.safety.signals import ending_on_signals
from mudrive.sessions.exercise_markers import ExerciseMarkers
from mudrive.sessions.loop_recorder import LoopRecorder
from mudrive.signal.names import tidy_text
from mudrive.simulation.wearer import simulated_wearers
from mudrive.sources import is_live, make_source
from mudrive.sources.source import Source
from mudrive.status import ACT, Status
from mudrive.ui.announcer import Announcer
from mudrive.ui.console import events_on_stderr
from mudrive.ui.keyboard import Keyboard
from mudrive.ui.printing import say, show, show_json

if TYPE_CHECKING:
    from mudrive.ui.web.server import Page


def exercise(
    model: options.Model,
    source: options.SourceSpec,
    output: Annotated[list[str] | None, Option(help=f"{OUTPUT_HELP}. May be repeated.")] = None,
    class_map: Annotated[str | None, Option("--map", help="TASK=COMMAND,... to send.")] = None,
    trials: Annotated[
        int | None, Option(min=1, max=1000, help="How many of each task. Default: 10.")
    ] = None,
    tasks: Annotated[str | None, Option(help="Which tasks to cue. Default: the model's.")] = None,
    save: Annotated[
        Path | None, Option("--save", "-o", help="A new .csv file. Default: named for the time.")
    ] = None,
    action_s: Annotated[
        float, Option(min=0.1, max=30, help="How long the device acts for one trial.")
    ] = Programme.action_s,
    pause_s: Annotated[
        float, Option(min=3, max=600, help="The shortest pause from an action to a go signal.")
    ] = Programme.pause_s,
    max_actions: Annotated[
        int, Option(min=1, help="End the session after this many actions.")
    ] = Programme.max_actions,
    allow_unfit: Annotated[
        bool, Option("--allow-unfit", help="Give outputs to a model that is not fit to drive.")
    ] = False,
    fast: Annotated[bool, Option("--fast", help="Replay or simulate at full speed.")] = False,
    page: Annotated[
        bool | None, Option(help="Show it in the browser. Default: if there is a desktop.")
    ] = None,
    arm_pin: wiring.ArmPin = None,
    estop_pin: wiring.EstopPin = None,
    buzzer_pin: wiring.BuzzerPin = None,
    light_pins: wiring.LightPins = None,
    sound: wiring.Sound = None,
    adapt: options.Adapt = True,
    gain: options.Gain = None,
    sfreq: options.Sfreq = None,
    unit: options.Unit = None,
    speed: pages.Speed = 1.0,
    port: pages.Port = 0,
    browser: pages.Browser = True,
    as_json: options.Json = False,
) -> None:
    """Cued trials with feedback: daily training, the morning check, or therapy with a device."""
    from mudrive.ui.web.server import serve

    decoder = Decoder(model, adapt=adapt)
    card = decoder.card
    if not math.isfinite(action_s + pause_s):
        raise MudriveError("--action-s and --pause-s must be finite.")
    if fast and is_live(source):
        raise MudriveError("--fast is for replay: and sim. A board keeps its own pace.")
    if page and (fast or as_json):
        raise MudriveError("--fast and --json show no page. Leave out --page.")
    if page is None:
        page = not (fast or as_json) and (pages.has_desktop() or bool(port) or not browser)
    named = list(dict.fromkeys(map(tidy_text, tasks.split(",")))) if tasks else []
    engine = Exercise(card, Programme(trials, named, action_s, pause_s, max_actions))
    commands = command_map(engine.tasks, class_map)
    _check_knows_rest(card, model, is_needed=bool(output) and not allow_unfit)
    outputs = permitted_outputs(output or [], commands, model, card, source, allow_unfit)
    pins = wiring.Wiring(
        arm_pin, estop_pin, buzzer_pin=buzzer_pin, light_pins=light_pins, sound=sound
    )
    clock = VirtualClock() if fast else pages.clock_for(source, speed)
    reader = make_source(source, clock, card, gain, sfreq, unit)
    card.find_rows(reader.info.channels, reader.info.sfreq, reader.name, reader.info.inputs)
    is_new_signal = is_live(source) or (source == "sim" and not fast)
    path = pages.new_recording_path(save, model.stem) if save or is_new_signal else None
    if outputs:
        say_commands(commands)
    # With no page and no switch to arm it, giving the command is what arms it.
    arms_itself = not page and arm_pin is None
    hooks = Hooks(on_status=[*simulated_wearers(reader, card.classes, [ACT])])
    with ExitStack() as outer:
        shown = outer.enter_context(serve("exercise", port)) if page else None
        # The source and the file close after the outputs have stopped, as they can be slow to.
        with closing(reader), ExitStack() as files, ExitStack() as stack:
            speaks = not (page or fast)
            stack.enter_context(
                pins.attached(hooks, clock, outputs, card.classes, commands, prompts=speaks)
            )
            dispatcher = stack.enter_context(Dispatcher(outputs, wait=fast))
            reader.open()
            if path:
                recorder = files.enter_context(
                    closing(LoopRecorder(path, card, reader, engine.task_s))
                )
                markers = ExerciseMarkers(recorder.write, engine.cues, arms_itself)
                hooks.controls.append(recorder.control)
                hooks.on_status.append(markers.on_status)
                hooks.on_chunk.append(markers.on_chunk)
            limits = Limits(longest_s=action_s + 1)
            loop = Loop(decoder, reader, dispatcher, clock, hooks, limits, commands, engine)
            stack.enter_context(ending_on_signals(loop.end))
            hooks.controls.append(lambda: [Request.QUIT] * engine.done)
            if shown:
                _attach_page(hooks, shown, card, reader, engine, bool(outputs))
                pages.announce(shown.url, browser)
            else:
                _attach_terminal(hooks, stack, loop, arms_itself, tell=not fast)
            loop.run(arm=arms_itself)
        results = summarise(engine.outcomes) | {"recording": path and str(path)}
        _report(results, model, bool(outputs), shown, as_json)


def _check_knows_rest(card: ModelCard, model: Path, is_needed: bool) -> None:
    if not knows_rest(card):
        problem = f"{model} cannot tell imagery from rest, and would act on either. Train it again"
        if is_needed:
            raise MudriveError(f"{problem}, from a recording that has the time between its tasks.")
        say(f"{problem} before it is given a device.")


def _attach_page(
    hooks: Hooks, page: "Page", card: ModelCard, source: Source, engine: Exercise, has_device: bool
) -> None:
    from mudrive.ui.web.exercise import ExerciseView
    from mudrive.ui.web.loop_link import PageControl

    view = ExerciseView(page, card, source, engine, has_device)
    hooks.controls.append(PageControl(page))
    hooks.on_status += [view.on_status, Announcer(page.voice, card.classes)]
    hooks.on_chunk.append(view.on_chunk)


def _attach_terminal(
    hooks: Hooks, stack: ExitStack, loop: Loop, arms_itself: bool, tell: bool
) -> None:
    """Where nobody could arm it again, whatever disarms it also ends the session."""
    keyboard = stack.enter_context(closing(Keyboard()))
    hooks.controls.insert(0, keyboard.poll)
    if tell:
        has_keys = sys.stdin is not None and sys.stdin.isatty()
        say("Space stops and pauses, A goes on, and Q ends." if has_keys else "Ctrl+C ends.")
        hooks.on_status.append(events_on_stderr())

    def end_if_stranded(status: Status) -> None:
        if arms_itself and not status.armed and not keyboard.live:
            loop.end(status.reason or "disarmed")

    hooks.on_status.append(end_if_stranded)


def _report(
    results: dict[str, Any], model: Path, had_device: bool, page: "Page | None", as_json: bool
) -> None:
    verdict, path, steps = results["verdict"], results["recording"], pages.NextSteps()
    if path and results["n_trials"]:
        # A model would learn the device's own movement or pulses, and then set itself off.
        command = "progress" if had_device else "retrain"
        purpose = "see it beside the other days" if had_device else "learn from it"
        steps.append((f"Saved in {path}. To {purpose}:", pages.command_line(command, model, path)))
    if as_json:
        return show_json(results)
    show("\n".join([verdict["summary"], *(f"- {line}" for line in verdict["advice"])]))
    for purpose, command in steps:
        say(f"{purpose}\n{command}")
    if page:
        page.voice.say(verdict["summary"].partition(".")[0])
        ending = {"outcome": verdict["summary"], "advice": verdict["advice"], "next": steps}
        page.show_last(page.state | {"stage": "done", "message": ""} | ending)
    return None
