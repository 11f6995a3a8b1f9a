"""The loop as a Python program meets it."""

import copy
import json
import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import replace
from inspect import signature
from itertools import groupby, islice

import pytest

from mudrive import Controller, Decoder, MudriveError
from mudrive.commands.run import run
from mudrive.model.verdict import Verdict
from mudrive.policies.exercise.session import Exercise, Programme
from mudrive.safety.requests import Report
from tests.support.processes import eventually


class Motors:
    def __init__(self):
        self.calls = []

    def open(self):
        self.calls.append("open")

    def send(self, command):
        self.calls.append(command)

    def close(self):
        self.calls.append("close")


def changes(commands):
    return [command for command, _ in groupby(commands)]


def until_moving(chair):
    return next(status for status in chair if status.command != "stop")


def test_every_option_of_run_is_a_keyword_with_the_same_default():
    keywords = signature(Controller).parameters
    for name, option in signature(run).parameters.items():
        assert keywords[name].default == option.default, name


@pytest.mark.parametrize("model", ["paced_model", "prompted_model"])
def test_it_gives_what_run_prints_and_skips_no_command(cli, request, model, next_day_csv):
    path, source, motors = request.getfixturevalue(model), f"replay:{next_day_csv}", Motors()
    with Controller(path, source, [motors], fast=True, allow_unfit=True, seconds=60) as chair:
        chair.arm()
        statuses = list(chair)
    lines = cli("run", path, "--source", source, "--fast", "--arm", "--seconds", 60).lines
    assert changes(motors.calls) == ["open", *changes(each.command for each in statuses), "close"]
    assert (statuses[-1].reason_code, statuses[-1].reason) == ("ended", "time is up")
    # A dialogue's prompts are drawn at random, so only its start is the same.
    for status, line in zip(
        statuses, lines if model == "paced_model" else lines[:20], strict=False
    ):
        fields = {name: getattr(copy.deepcopy(status), name) for name in line}
        assert json.loads(json.dumps(fields)) == line
    assert model != "paced_model" or len(changes(motors.calls)) > 8


def test_an_unfit_model_is_refused_only_if_there_are_outputs(paced_model):
    unfit = Decoder(paced_model)
    unfit.card = replace(unfit.card, verdict=Verdict())
    with pytest.raises(MudriveError, match="refused an output"):
        Controller(unfit, "sim", [Motors()])
    with Controller(unfit, "sim", fast=True, seconds=1) as chair:
        assert {status.command for status in chair} == {"stop"}


@pytest.mark.parametrize(
    "options, words",
    [
        ({"outputs": [object()]}, "send"),
        ({"stale_ms": 60_000}, "--stale-ms"),
        ({"max_command_s": float("nan")}, "finite"),
        ({"map": {"tongue": "left"}}, "tongue"),
        ({"motions": ["left"]}, "prompted"),
        ({"obstacle_pins": {"hands": 5}, "arm_pin": 5}, "twice"),
    ],
)
def test_bad_options_are_named_before_anything_opens(paced_model, options, words):
    with pytest.raises(MudriveError, match=words):
        Controller(paced_model, "sim", **options)


@pytest.mark.parametrize("motions", ["left,left", ["stop"], "rest", list("abcdefg")])
def test_motions_need_names_of_their_own(prompted_model, motions):
    with pytest.raises(MudriveError, match="--motions"):
        Controller(prompted_model, "sim", motions=motions)


def test_it_must_be_opened_and_only_once(paced_model):
    chair = Controller(paced_model, "sim", fast=True)
    with pytest.raises(MudriveError, match="with Controller"):
        next(chair)
    with chair:
        pass
    with pytest.raises(MudriveError, match="only once"), chair:
        pass


def test_requests_may_come_from_another_thread(paced_model):
    def elsewhere(call, *arguments):
        thread = threading.Thread(target=call, args=arguments)
        thread.start()
        thread.join()

    with Controller(paced_model, "sim", fast=True, seconds=200, map={"feet": "left"}) as chair:
        elsewhere(chair.arm)
        elsewhere(chair.obstacle, until_moving(chair).command, True)
        assert next(chair).reason_code == "obstacle"
        until_moving(chair)
        elsewhere(chair.disarm)
        assert {(each.command, each.reason_code) for each in list(chair)[:-1]} == {
            ("stop", "not_armed")
        }
        with pytest.raises(MudriveError, match="hnads"):
            chair.obstacle("hnads", True)


def test_a_cue_starts_a_wake_up(prompted_model):
    with Controller(prompted_model, "sim", fast=True, arm=True, motions=["left"]) as chair:
        next(chair)
        chair.cue()
        assert next(chair).state == "waking"
        assert until_moving(chair).command == "left"


def test_a_caller_that_raises_leaves_the_device_stopped_and_closed(paced_model):
    motors = Motors()
    chair = Controller(paced_model, "sim", [motors], fast=True, arm=True)
    with pytest.raises(ZeroDivisionError), chair:
        command = until_moving(chair).command
        raise ZeroDivisionError
    assert changes(motors.calls)[-3:] == [command, "stop", "close"]
    assert [status.reason_code for status in chair] == ["error"]


def test_an_error_in_the_loop_stops_and_is_not_hidden(paced_model):
    motors = Motors()
    with Controller(paced_model, "sim", [motors], fast=True, arm=True) as chair:
        until_moving(chair)
        chair.source.read = lambda timeout: 1 / 0
        with pytest.raises(ZeroDivisionError):
            next(chair)
        assert motors.calls[-1] == "stop" and next(chair).reason == "error: division by zero"


def test_a_caller_that_hangs_leaves_the_device_stopped(paced_model):
    motors = Motors()
    with Controller(paced_model, "sim", [motors], fast=True, arm=True) as chair:
        assert until_moving(chair).command == motors.calls[-1]
        eventually(lambda: motors.calls[-3:] == ["stop"] * 3)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_command_in_good_order(paced_model, number):
    before, motors, told = signal.getsignal(number), Motors(), []
    with Controller(paced_model, "sim", [motors], fast=True, arm=True) as chair:
        until_moving(chair)
        chair.observers.on_chunk.append(lambda chunk: signal.raise_signal(number))
        chair.observers.on_status.append(told.append)
        chair.run()
    assert motors.calls[-2:] == ["stop", "close"] and number.name in told[-1].reason
    assert signal.getsignal(number) == before


PROGRAM = """
import sys, time, mudrive
class Motors:
    def send(self, command): pass
    def close(self): print("closed", flush=True)
with mudrive.Controller(sys.argv[1], "sim", [sys.argv[2], Motors()], fast=True, arm=True) as chair:
    for status in chair:
        if status.command != "stop":
            print("moving", flush=True)
            time.sleep(0.1)
"""


@pytest.mark.parametrize("how", ["terminate", "kill"])
def test_a_caller_that_is_killed_sends_no_more_motion(paced_model, how):
    with socket.socket(type=socket.SOCK_DGRAM) as device:
        device.bind(("127.0.0.1", 0))
        command = [
            sys.executable,
            "-c",
            PROGRAM,
            paced_model,
            f"udp:127.0.0.1:{device.getsockname()[1]}",
        ]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as program:
            assert program.stdout.readline() == "moving\n"
            getattr(program, how)()
            said = program.stdout.read()
        device.setblocking(False)
        frames = []
        with suppress(BlockingIOError):
            while True:
                frames.append(device.recv(99))
    assert program.returncode != 0
    if how == "terminate" and sys.platform != "win32":
        assert b",stop*" in frames[-1] and "closed" in said
    else:
        assert b",300," in frames[-1], "all that is left is for the receiver to let it expire"


def test_it_says_when_the_simulated_subject_cannot_work_a_model(paced_model, caplog):
    decoder = Decoder(paced_model)
    for simulated in (True, False):
        decoder.card = replace(decoder.card, simulated=simulated)
        Controller(decoder, "sim")
        assert ("mudrive pulse" in caplog.text) != simulated


def test_a_trip_outlasts_the_usual_limit_stops_for_any_obstacle_and_ends_on_arrival(prompted_model):
    motors, options = Motors(), {"places": ["kitchen", "desk"], "fast": True, "arm": True}
    with Controller(prompted_model, "sim", [motors], seconds=400, **options) as chair:
        began = until_moving(chair)
        assert (began.state, began.command) == ("travelling", "kitchen")
        assert {each.command for each in islice(chair, 150)} == {"kitchen"}
        chair.obstacle("forward", True)
        assert next(chair).reason_code == "obstacle"
        chair.obstacle("forward", False)
        assert {each.command for each in islice(chair, 30)} == {"stop"}
        assert until_moving(chair).command == "kitchen"
        chair.arrived()
        after = next(chair)
        assert (after.command, after.state) == ("stop", "asleep")
        assert until_moving(chair).command == "desk"
        chair.observers.controls.append(lambda: [Report(True, "kitchen")])
        assert {each.command for each in islice(chair, 5)} == {"desk"}
    assert changes(motors.calls)[2:-2] == ["kitchen", "stop", "kitchen", "stop", "desk"]


@pytest.mark.parametrize(
    "options, words",
    [
        ({"places": "a,a"}, "different names"),
        ({"places": [str(number) for number in range(13)]}, "1 to 12"),
        ({"places": "desk,forward"}, "drive that way"),
        ({"places": "desk", "motions": "left"}, "not both"),
        ({"places": "desk", "trip_s": 0}, "--trip-s"),
        ({"motions": "forward:0"}, "seconds"),
        ({"motions": {"forward": float("inf")}}, "seconds"),
    ],
)
def test_bad_places_and_lengths_are_named(prompted_model, options, words):
    with pytest.raises(MudriveError, match=words):
        Controller(prompted_model, "sim", **options)


def test_a_long_step_without_an_obstacle_input_is_warned_of(prompted_model, caplog):
    Controller(prompted_model, "sim", motions="forward:8,left:1", obstacle_pins="forward=5")
    assert "obstacle" not in caplog.text
    Controller(prompted_model, "sim", motions={"forward": 8, "left": 1})
    assert (
        "forward lasts 8 s and has no obstacle input" in caplog.text and "left" not in caplog.text
    )


@pytest.mark.parametrize("fit", ["therapy", "places", "steps"])
def test_each_use_asks_for_its_own_verdict(prompted_model, fit):
    decoder, allowed = Decoder(prompted_model), []
    fit_for = {use: use == fit for use in decoder.card.verdict.fit_for}
    decoder.card = replace(decoder.card, verdict=replace(decoder.card.verdict, fit_for=fit_for))
    therapy = {"policy": Exercise(decoder.card, Programme())}
    for use, options in {"therapy": therapy, "places": {"places": "desk"}, "steps": {}}.items():
        with suppress(MudriveError):
            Controller(decoder, "sim", [Motors()], **options)
            allowed.append(use)
    assert allowed == [fit]
