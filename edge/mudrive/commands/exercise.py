"""`mudrive exercise`."""

import sys
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from mudrive.commands import browser as pages
from mudrive.commands import options
from mudrive.controller import Controller
from mudrive.errors import MudriveError
from mudrive.model.decoder import Decoder
from mudrive.outputs.motions import describe_commands
from mudrive.policies.exercise.results import summarise
from mudrive.policies.exercise.session import Exercise, Programme
from mudrive.policies.rest_bar import FALSE_RATE
from mudrive.reasons import NOT_ARMED, Code
from mudrive.safety.guard import Dose
from mudrive.signal.names import tidy_text
from mudrive.sources import is_live
from mudrive.status import Status
from mudrive.ui.console import events_on_stderr
from mudrive.ui.keyboard import Keyboard
from mudrive.ui.printing import say, show, show_json
from mudrive.ui.web.exercise import ExerciseView
from mudrive.ui.web.loop_link import link_page
from mudrive.ui.web.server import Page, serve


def exercise(
    model: options.Model,
    source: options.SourceSpec,
    outputs: options.Outputs = None,
    class_map: Annotated[
        str | None, Option("--map", help="What each task sends, like hands=open.")
    ] = None,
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
    false_rate: Annotated[
        float, Option(min=0.01, max=0.5, help="The share of rest cues that may trigger.")
    ] = FALSE_RATE,
    allow_unfit: options.AllowUnfit = False,
    fast: options.Fast = False,
    stale_ms: options.StaleMs = 300,
    page: Annotated[
        bool | None, Option(help="Show it in the browser. Default: if there is a desktop.")
    ] = None,
    arm_pin: options.ArmPin = None,
    estop_pin: options.EstopPin = None,
    buzzer_pin: options.BuzzerPin = None,
    light_pins: options.LightPins = None,
    sound: options.Sound = None,
    adapt: options.Adapt = True,
    gain: options.Gain = None,
    sfreq: options.Sfreq = None,
    unit: options.Unit = None,
    scale: options.Scale = None,
    speed: pages.Speed = 1.0,
    port: pages.Port = 0,
    browser: pages.Browser = True,
    as_json: options.Json = False,
) -> None:
    """Cued trials with feedback: daily training, the morning check, or therapy with a device."""
    if page and (fast or as_json):
        raise MudriveError("--fast and --json show no page. Leave out --page.")
    if page is None:
        page = not (fast or as_json) and (pages.has_desktop() or bool(port) or not browser)
    decoder = Decoder(model, adapt=adapt)
    named = list(dict.fromkeys(map(tidy_text, tasks.split(",")))) if tasks else []
    # A live source's markers are another program's, which must not set the pace of a therapy.
    follows, has_device = not is_live(source), bool(outputs)
    programme = Programme(
        trials, named, action_s, pause_s, max_actions, follows, has_device, false_rate
    )
    policy = Exercise(decoder.card, programme)
    is_new_signal = is_live(source) or (source == "sim" and not fast)
    path = pages.new_recording_path(save, model.stem) if save or is_new_signal else None
    # With no page and no switch to arm it, giving the command is what arms it.
    arms_itself = not page and arm_pin is None
    device = Controller(
        decoder,
        source,
        outputs,
        map=class_map,
        arm=arms_itself,
        allow_unfit=allow_unfit,
        fast=fast,
        stale_ms=stale_ms,
        max_command_s=action_s + 1,
        arm_pin=arm_pin,
        estop_pin=estop_pin,
        buzzer_pin=buzzer_pin,
        light_pins=light_pins,
        sound=sound or ("off" if page else None),
        gain=gain,
        sfreq=sfreq,
        unit=unit,
        scale=scale,
        policy=policy,
        dose=Dose(max_actions, pause_s),
        clock=None if fast else pages.clock_for(source, speed),
        save=path,
    )
    if outputs:
        say("\n".join(describe_commands(device.commands)))
    if not decoder.card.knows_rest:
        say(f"{model} cannot tell imagery from rest. Train it again before it is given a device.")
    with ExitStack() as stack:
        cut_short: list[str] = []
        shown = stack.enter_context(serve("exercise", port)) if page else None
        with device:
            if shown:
                view = ExerciseView(shown, device, policy, bool(outputs))
                device.observers.on_chunk.append(view.on_chunk)
                link_page(shown, device, view.on_status)
                pages.announce(shown.url, browser)
            else:
                keyboard = stack.enter_context(closing(Keyboard()))
                _link_terminal(keyboard, device, cut_short.append if arms_itself else None)
            device.run()
        results = summarise(policy.outcomes)
        if cut_short:
            cause = cut_short[0].removeprefix(f"{NOT_ARMED}: ")
            results["verdict"]["advice"].insert(0, f"It ended early: {cause}.")
        if found := device.leads.suspicion:
            results["verdict"]["advice"].insert(0, found.advice)
        results["recording"] = path and str(path)
        _report(results, model, is_live(source) and not has_device, shown, as_json)


def _link_terminal(
    keyboard: Keyboard, device: Controller, on_stranded: Callable[[str], None] | None
) -> None:
    """Given `on_stranded`, whatever disarms it while no key could arm it also ends the session."""
    device.observers.controls.insert(0, keyboard.poll)
    if not device.fast:
        has_keys = sys.stdin is not None and sys.stdin.isatty()
        say("Space stops and pauses, A goes on, and Q ends." if has_keys else "Ctrl+C ends.")
        device.observers.on_status.append(events_on_stderr())

    def end_if_stranded(status: Status) -> None:
        has_ended = status.reason_code == Code.ENDED
        if on_stranded and not (status.armed or keyboard.live or has_ended):
            on_stranded(reason := status.reason or "disarmed")
            device.end(reason)

    device.observers.on_status.append(end_if_stranded)


def _report(
    results: dict[str, Any], model: Path, may_be_learnt: bool, page: Page | None, as_json: bool
) -> None:
    verdict, path, steps = results["verdict"], results["recording"], pages.NextSteps()
    if path and results["n_trials"]:
        # Simulated or replayed signal says nothing new about the wearer. And a model would learn a
        # device's own movement or pulses, and then set itself off.
        command = "retrain" if may_be_learnt else "progress"
        purpose = "learn from it" if may_be_learnt else "see it beside the other days"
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
