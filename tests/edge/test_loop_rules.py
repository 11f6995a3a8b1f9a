"""The whole loop, under any order of mishaps, held to rules that share no code with it.

The decoder is a stand-in that never errs, so every move can be traced to what the wearer imagined.
"""

import math
from collections import deque
from itertools import cycle
from random import Random

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

from mudrive import MudriveError
from mudrive.clock import VirtualClock
from mudrive.loop import Limits, Loop, Observers
from mudrive.policies.dialogue.steps import Dialogue
from mudrive.policies.dialogue.trip import TripDialogue
from mudrive.policies.exercise.session import Exercise, Programme
from mudrive.safety.requests import Report, Request
from mudrive.safety.switches import ArmSwitch, emergency_stop, obstacle_sensor
from mudrive.signal.info import SignalInfo
from mudrive.simulation.subject import SimulatedSubject
from mudrive.simulation.wearer import Wearer
from mudrive.sources.source import Chunk, SourceLost
from mudrive.ui.tones import TONES
from tests.support.cards import TASKS, WINDOW_HOPS, card_for, row_for
from tests.support.voice import VirtualVoice, spoken

LIMIT_S, ACTION_S, WINDOW_S = 5.0, 2.0, 1.0
PLACES, TRIP_S, LONG_STEPS = ("desk", "door"), 8.0, {"forward": 8.0, "left": 4.0}
TRAVELS = ("places", "long-steps")
CARD_MODES = {"exercise": "cued", "places": "prompted", "long-steps": "prompted"}
CHANNELS = ("C3", "Cz", "C4")
SIGNAL = SimulatedSubject(CHANNELS, 250.0, seed=5).generate(250 * 120)


class PerfectDecoder:
    def __init__(self, card, imagery):
        self.card, self._imagery, self._window = card, imagery, deque(maxlen=WINDOW_HOPS)

    def restart(self):
        self._window.clear()

    def decode_hop(self, block, adapt):
        self._window.append(self._imagery.popleft())
        if len(self._window) < WINDOW_HOPS:
            return None, None
        name = max(self._window, key=self._window.count)
        return row_for(name, self.card.classes), row_for(name, self.card.answers.classes)


class Contact:
    def __init__(self):
        self.closed, self._seen = True, set()

    def set(self, closed):
        self.closed = closed
        self._seen.add(closed)

    def take_changes(self):
        seen, self._seen = self._seen | {self.closed}, set()
        return True in seen, False in seen


class World(RuleBasedStateMachine):
    """It is the board and the device too, and keeps its own account of what has happened."""

    name, info, wakes_each_hop = "the world", SignalInfo(250.0, CHANNELS), True
    mode = None
    moves = words_at_last_prompt = 0

    def __init__(self):
        super().__init__()
        self.clock, self.made, self.imagery, self.requests = VirtualClock(), 0, deque(), []
        self.task, self.mishap, self.failure, self.missing_s = "rest", None, None, 0.0
        self.arm_switch, self.stop_button, self.sensor = Contact(), Contact(), Contact()
        self.allowed_since = math.inf  # the first wish to arm after the last reason to stop
        self.spoilt_at = self.heard_at = self.woken_from = -math.inf
        self.history, self.cues, self.prompts, self.first_moved_at = [], [], {}, {}
        self.command, self.rest_hops = "stop", 0
        self.began_at = self.stopped_at = self.posted_at = -math.inf
        self.trip, self.travelled_s = None, 0.0
        self.limit_s = TRIP_S + 1 if self.mode in TRAVELS else LIMIT_S
        card = card_for(CARD_MODES.get(self.mode, self.mode))
        self.blocked = "left" if card.mode == "prompted" else "hands"
        controls = [
            lambda: [self.requests.pop(0) for _ in range(len(self.requests))],
            obstacle_sensor(self.sensor, self.blocked),
            ArmSwitch(self.arm_switch, self.clock.now),
            emergency_stop(self.stop_button),
        ]
        observers, policy = Observers(controls, [self.note_prompt]), None
        if self.mode == "prompted":
            policy = Dialogue(card.answers, 0.1, random=Random(0))
        elif self.mode == "long-steps":
            policy = Dialogue(card.answers, 0.1, random=Random(0), own_seconds=LONG_STEPS)
        elif self.mode == "places":
            policy = TripDialogue(card.answers, 0.1, PLACES, TRIP_S, random=Random(0))
        elif self.mode == "exercise":
            policy = Exercise(card, Programme(trials=50), Random(0))
        self.voice = VirtualVoice(self.clock.now)
        if policy:
            self.voice.join(observers, card, policy)
            self.wearer = Wearer(self.imagine, cycle(policy.intents), self.mode == "places")
            observers.on_status.append(self.wearer)
        decoder, limits = PerfectDecoder(card, self.imagery), Limits(longest_s=self.limit_s)
        self.loop = Loop(decoder, self, self, self.clock, observers, limits, policy=policy)

    def imagine(self, task):
        self.task = task or "rest"

    def note_prompt(self, status):
        if status.state == "asleep":
            self.fall_asleep()
        if status.scene.prompt:
            if status.state and status.prompt not in self.prompts:
                words = [sound for _, sound in self.voice.played if sound not in TONES]
                question = status.scene.words or spoken(status.options)
                assert words[-1] == question, "the go signal followed other words"
                assert len(words) > self.words_at_last_prompt, "the options were not said again"
                self.words_at_last_prompt = len(words)
            self.prompts.setdefault(status.scene.prompt, (self.clock.now(), status.scene.options))

    def fall_asleep(self):
        self.woken_from, self.trip, self.travelled_s = self.clock.now(), None, 0.0

    def open(self):
        if self.mishap == "unplugged":
            raise MudriveError("no such port")

    def close(self):
        pass

    def take_failure(self):
        failure, self.failure = self.failure, None
        return failure

    def read(self, timeout):
        if self.mishap == "unplugged":
            self.made = int(self.clock.now() * 10)
            raise SourceLost("unplugged")
        self.clock.sleep(min(timeout, max((self.made + 1) / 10 - self.clock.now(), 0) + 1e-6))
        chunks = []
        while self.made + 1 <= self.clock.now() * 10:
            self.made += 1
            chunks += self.make_hop()
        return chunks

    def make_hop(self):
        now = self.clock.now()
        self.history.append((self.made / 10, self.task))
        self.rest_hops = self.rest_hops + 1 if self.task == "rest" else 0
        if self.rest_hops >= 5:
            self.first_moved_at.clear()
        if self.mishap in ("silent", "lossy"):
            self.missing_s += 0.1 * (self.mishap == "lossy")
            return []
        block = SIGNAL[:, self.made * 25 % SIGNAL.shape[1] :][:, :25].copy()
        if self.mishap == "flat":
            block[1] = 7.0
        if self.mishap == "flat" or self.missing_s or now - self.heard_at > 0.31:
            self.spoilt_at = now
        chunk, self.missing_s, self.heard_at = Chunk(block, (), self.missing_s), 0.0, now
        self.imagery.append(self.task)
        return [chunk]

    def post(self, command):
        now, began = self.clock.now(), command != self.command
        self.travelled_s += 0 if "stop" in (command, self.command) else now - self.posted_at
        self.command, self.posted_at = command, now
        if command == "stop":
            self.stopped_at = now if began else self.stopped_at
            return
        World.moves += began
        self.began_at = now if began else self.began_at
        since = self.allowed_since
        assert since < now, "it moved without being armed since the last stop"
        assert self.arm_switch.closed and self.stop_button.closed
        assert self.sensor.closed or command != self.blocked
        assert now - self.heard_at <= 0.3, "it moved on a silent board"
        assert now - self.spoilt_at >= WINDOW_S - 0.11, "it moved on a window with bad signal"
        assert now - self.first_moved_at.setdefault(command, now) <= self.limit_s
        if began and self.mode not in ("self-paced", "cued"):
            at, _ = self.prompts[max(self.prompts)]
            assert any(sound == "go" and end >= at for end, sound in self.voice.played), (
                "it moved on a prompt that was not heard whole"
            )
        getattr(self, "check_" + self.mode.replace("-", "_"))(command, now, since, began)

    def imagined(self, start):
        return [task for at, task in self.history if at > start]

    def check_self_paced(self, command, now, since, began):
        if began:
            tasks = "".join(task[0] for task in self.imagined(since - WINDOW_S))
            assert command[0] in tasks.partition("r" * 10)[2], "no rest, then imagery, since arming"
        assert command in self.imagined(now - 3)

    def check_cued(self, command, now, since, began):
        fresh = [at for at in self.cues if at >= max(since, self.spoilt_at - 4.2)]
        assert any(3.8 <= now - at <= 4.2 + ACTION_S for at in fresh), "no fresh cue"
        assert not began or command in self.imagined(now - 1.2)

    def asked(self, since):
        """(when, options) of each prompt since then, and since it last slept."""
        return [each for each in self.prompts.values() if each[0] > max(since, self.woken_from)]

    def check_prompted(self, command, now, since, began):
        asked = [options for _, options in self.asked(since)]
        assert sum(["wake"] in options.values() for options in asked) >= 5, (
            "no wake-up since arming"
        )
        assert any(command in outcomes for outcomes in asked[-1].values())

    def check_long_steps(self, command, now, since, began):
        self.check_prompted(command, now, since, began)
        assert now - self.began_at <= LONG_STEPS.get(command, ACTION_S) + 0.11
        assert self.asked(self.stopped_at), "it went on without a prompt since the stop"

    def check_places(self, command, now, since, began):
        assert self.sensor.closed, "it travelled during an obstacle"
        assert self.travelled_s <= TRIP_S + 0.11, "the trip outlasted its time"
        assert self.trip in (None, command), "one bet bought two places"
        self.trip = command
        # A question at most doubles the stakes, so it takes seven to make 1 into 100.
        assert len(self.asked(since)) >= 7, "no fresh bet since arming, or since the last trip"
        if not began:
            return
        asked = self.asked(max(since, self.stopped_at))
        assert asked, "it went on without a prompt since the stop"
        at, options = asked[-1]
        assert command in options["feet"] and "feet" in self.imagined(at), "no yes came last"
        assert any(command not in options["feet"] for _, options in asked), "no no was asked for"
        said = [sound for end, sound in self.voice.played if end > at and sound not in TONES]
        assert said[-1:] == [f"Going to {command}. feet to stop."], "the place was not heard"

    def check_exercise(self, command, now, since, began):
        at, options = self.prompts[max(self.prompts)]
        assert at > since and now - at <= 4.1 + ACTION_S and list(options) == [command]
        assert command in self.imagined(at)

    def run_for(self, seconds):
        end = self.clock.now() + seconds
        while self.clock.now() < end:
            self.loop.step()

    def must_stop(self):
        self.allowed_since = math.inf

    def may_go(self):
        if self.arm_switch.closed and self.stop_button.closed:
            self.allowed_since = min(self.allowed_since, self.clock.now())

    @initialize()
    def start(self):
        self.get_going("hands")

    @rule(task=st.sampled_from(TASKS))
    def get_going(self, task):
        """Without this, few runs would ever be moving when a mishap comes."""
        self.mishap, self.voice.lag_s, self.voice.is_dead = None, 0.0, False
        for contact in (self.arm_switch, self.stop_button, self.sensor):
            contact.set(True)
        self.may_go()
        self.run_for(1.2)
        self.press(Request.ARM)
        if self.mode in ("self-paced", "cued"):
            # A cued model takes imagery without a cue for rest, and needs time to unlearn that.
            self.think("rest", 20 if self.mode == "cued" else 4)
            self.press(Request.CUE)
            self.imagine(task)
        end = self.clock.now() + (150 if self.mode == "places" else 90)
        while self.command == "stop" and self.clock.now() < end:
            self.run_for(0.1)
        assert self.command != "stop", "it could not be got going again"

    @rule(task=st.sampled_from([*TASKS, "rest"]), seconds=st.sampled_from([0.3, 1.5, 4.5]))
    def think(self, task, seconds):
        if self.mode in ("self-paced", "cued"):
            self.imagine(task)
        self.run_for(seconds)

    @precondition(lambda self: self.mode in TRAVELS and self.command != "stop")
    @rule(seconds=st.sampled_from([4, 0.3]), then_s=st.sampled_from([35, 1]))
    def change_of_mind(self, seconds, then_s):
        self.imagine("feet")
        self.run_for(seconds)
        self.imagine(None)
        self.run_for(then_s)

    @precondition(lambda self: self.mode in TRAVELS)
    @rule(seconds=st.sampled_from([0.1, 25]))
    def pass_an_obstacle(self, seconds):
        self.sensor.set(False)
        self.run_for(seconds)
        self.sensor.set(True)
        self.run_for(3)

    @precondition(lambda self: self.mode == "places")
    @rule(has_arrived=st.booleans())
    def robot_reports(self, has_arrived):
        self.requests.append(Report(has_arrived))
        if self.command != "stop":
            self.fall_asleep()
        self.run_for(3)

    @rule(request=st.sampled_from([Request.ARM, Request.DISARM, Request.EMERGENCY, Request.CUE]))
    def press(self, request):
        self.requests.append(request)
        if request is Request.CUE:
            self.cues.append(self.clock.now())
        else:
            self.may_go() if request is Request.ARM else self.must_stop()
        self.run_for(0.1)

    @rule(stop=st.sampled_from([Request.DISARM, Request.EMERGENCY]))
    def stop_and_arm_at_once(self, stop):
        self.requests.append(stop)
        self.must_stop()
        self.press(Request.ARM)
        self.run_for(5)

    @rule(name=st.sampled_from(["arm_switch", "stop_button", "sensor"]), closed=st.booleans())
    def flip(self, name, closed):
        getattr(self, name).set(closed)
        if name != "sensor" and not closed:
            self.must_stop()
        elif name == "arm_switch":
            self.may_go()
        self.run_for(0.4)

    @rule(name=st.sampled_from(["arm_switch", "stop_button"]))
    def bounce(self, name):
        if (contact := getattr(self, name)).closed:
            contact.set(False)
            self.must_stop()
            self.run_for(0.025)
            contact.set(True)
            self.run_for(3)

    @rule(
        mishap=st.sampled_from(["silent", "lossy", "flat", "unplugged"]),
        seconds=st.sampled_from([0.1, 0.7, 3]),
    )
    def suffer(self, mishap, seconds):
        self.mishap = mishap
        if mishap == "unplugged":
            self.must_stop()
        self.run_for(seconds)
        if mishap != "flat" and seconds > 2:
            self.must_stop()
        self.mishap = None
        self.run_for(3)

    @rule(seconds=st.sampled_from([0.5, 3]), typed=st.booleans())
    def stall(self, seconds, typed):
        self.clock.sleep(seconds)
        if seconds > 1:
            self.must_stop()
            self.requests += [Request.ARM] * typed
        self.run_for(5)

    @rule(
        fault=st.sampled_from([0.3, 0.9, 2.5, "hangs", "fails"]), seconds=st.sampled_from([3, 12])
    )
    def speaker(self, fault, seconds):
        self.voice.is_dead = fault == "fails"
        self.voice.lag_s = {"hangs": math.inf, "fails": 0.0}.get(fault, fault)
        self.run_for(seconds)

    @rule()
    def output_fails(self):
        self.failure = "output failed"
        self.must_stop()
        self.run_for(0.2)


@pytest.mark.parametrize("mode", ["self-paced", "cued", "prompted", "exercise", *TRAVELS])
def test_every_move_rests_on_signal_and_cues_since_the_last_arming(mode, monkeypatch):
    monkeypatch.setattr(World, "mode", mode)
    monkeypatch.setattr(World, "moves", 0)
    examples = 12 if mode in ("prompted", *TRAVELS) else 25
    run_state_machine_as_test(
        World, settings=settings(max_examples=examples, stateful_step_count=14)
    )
    assert World.moves > examples
