"""Hops that gather save wake-ups, and make no start, go signal or stop any later."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mudrive import Decoder
from mudrive.clock import VirtualClock
from mudrive.hardware.boards import CYTON
from mudrive.loop import TICK_S, Loop, Observers
from mudrive.model.card import IntentRule
from mudrive.policies.dialogue.steps import Dialogue
from mudrive.policies.policy import MOST_HOPS_AT_ONCE, Hop
from mudrive.policies.self_paced import SelfPacedPolicy
from mudrive.safety.requests import Request
from mudrive.signal.montage import motor_montage
from mudrive.simulation.subject import SimulatedSubject
from mudrive.simulation.wearer import Wearer
from mudrive.sources import cyton
from mudrive.sources.hop_waiter import HopWaiter
from tests.support.chair import Chair, Robot
from tests.support.cyton_emulator import UV_PER_COUNT, packet


class Bench:
    """The real Cyton reader and loop, with a port and a device on a virtual clock."""

    def __init__(self, model, monkeypatch, show_each_hop=False, policy=None):
        monkeypatch.setattr(cyton, "read_waiting", lambda port: port.read())
        self.clock, self.subject = VirtualClock(), SimulatedSubject(motor_montage(8), 250.0, 3)
        self.port, self.packets, self.given, self.looks = self, [], 0, 0
        self.lost, self.silent_from, self.requests = None, np.inf, []
        self.changes, self.statuses, self.told_at = [(0.0, "stop")], [], []
        source = cyton.CytonSource("the bench", CYTON)
        source._dongle, source._waiter = self, HopWaiter(source._receive, 250.0, self.clock)
        self.observers = Observers([self.due_requests], [self.note], show_each_hop=show_each_hop)
        self.loop = Loop(Decoder(model), source, self, self.clock, self.observers, policy=policy)
        self.loop.begin(arm=True)

    def read(self):
        self.looks += 1
        due = int(min(self.clock.now(), self.silent_from) * 250)
        while len(self.packets) < due:
            counts = np.round(self.subject.generate(25) / UV_PER_COUNT).T
            self.packets += [packet(at, row) for at, row in enumerate(counts, len(self.packets))]
        first, self.given = self.given, due
        return b"".join(self.packets[at] for at in range(first, due) if at != self.lost)

    def due_requests(self):
        return [request for at, request in self.requests if at <= self.clock.now()]

    def note(self, status):
        self.statuses.append(status)
        self.told_at.append(self.clock.now())

    def post(self, command):
        if command != self.changes[-1][1]:
            self.changes.append((self.clock.now(), command))

    def take_failure(self):
        return None

    def run_until(self, seconds):
        while self.clock.now() < seconds:
            self.loop.step()

    def move(self):
        """The task begins at one sample, however many hops were read at once before it."""
        self.run_until(11)
        while len(self.packets) < 12 * 250:
            counts = np.round(self.subject.generate(25) / UV_PER_COUNT).T
            self.packets += [packet(at, row) for at, row in enumerate(counts, len(self.packets))]
        self.subject.imagine("hands")
        self.run_until(15.5)
        assert self.changes[-1][1] == "hands"
        return self


def test_at_rest_it_wakes_far_less_often_and_then_moves_just_as_soon(paced_model, monkeypatch):
    gathering, watched = (Bench(paced_model, monkeypatch, shown).move() for shown in (False, True))
    assert gathering.changes[-1][0] == pytest.approx(watched.changes[-1][0], abs=0.005)
    assert [each[:5] for each in gathering.statuses] == [each[:5] for each in watched.statuses]
    assert gathering.looks < watched.looks - 25 and not gathering.loop.guard.lapses
    lags = [
        np.subtract(each.told_at, [status.t for status in each.statuses])
        for each in (gathering, watched)
    ]
    assert lags[1].max() < 0.01 < lags[0].max() < 0.1 * MOST_HOPS_AT_ONCE


def test_a_policy_that_knows_of_no_spare_hops_gets_each_one_at_once(cued_model, monkeypatch):
    bench = Bench(cued_model, monkeypatch)
    bench.run_until(8)
    assert np.diff(bench.told_at).max() < 0.11 and not bench.loop.policy.cues


def test_the_rest_after_arming_is_followed_hop_by_hop(paced_model, monkeypatch):
    bench = Bench(paced_model, monkeypatch).move()
    waiting = [
        at - status.t
        for at, status in zip(bench.told_at, bench.statuses, strict=True)
        if status.reason_code == "needs_rest"
    ]
    assert len(waiting) >= 20 and max(waiting) < 0.01


@pytest.mark.parametrize("has_arm_switch", [True, False])
def test_an_arm_switch_is_watched_at_each_hop_while_it_could_arm(
    paced_model, monkeypatch, has_arm_switch
):
    bench = Bench(paced_model, monkeypatch)
    bench.observers.has_arm_switch, bench.requests = has_arm_switch, [(0, Request.DISARM)]
    bench.run_until(11)
    assert (np.diff(bench.told_at).max() < 0.11) == has_arm_switch


@pytest.mark.parametrize("phase", [0.003, 0.031, 0.058, 0.09])
@pytest.mark.parametrize(
    "fault, within_s", [("loss", TICK_S + 0.008), ("key", TICK_S), ("silence", 0.3)]
)
def test_a_fault_between_two_hops_does_not_wait_for_the_next(
    paced_model, monkeypatch, fault, within_s, phase
):
    bench, at = Bench(paced_model, monkeypatch).move(), 15.7 + phase
    if fault == "loss":
        bench.lost = int(at * 250)
    elif fault == "key":
        bench.requests = [(at, Request.EMERGENCY)]
    else:
        bench.silent_from = at
    bench.run_until(16.3)
    stopped_at, command = bench.changes[-1]
    assert command == "stop" and 0 < stopped_at - at <= within_s + 1e-9
    assert fault != "silence" or stopped_at - at > 0.24


def test_go_signals_and_steps_come_on_time(prompted_model, monkeypatch):
    rule = Decoder(prompted_model).card.answers
    bench = Bench(prompted_model, monkeypatch, policy=Dialogue(rule, 0.1))
    bench.observers.on_status.append(Wearer(bench.subject.imagine, ["forward"] * 9))
    while len(bench.changes) < 4:
        assert bench.clock.now() < 400
        bench.loop.step()
    events = [
        at - status.t
        for at, before, status in zip(
            bench.told_at[1:], bench.statuses, bench.statuses[1:], strict=False
        )
        if status.command != before.command or status.prompt not in (None, before.prompt)
    ]
    assert len(events) > 6 and max(events) < 0.01
    assert np.mean(np.diff(bench.told_at) == 0) > 0.3


@given(
    smoothing_s=st.floats(0.05, 3),
    enter=st.floats(0.3, 0.95),
    shares=st.lists(st.floats(0, 1), max_size=12),
)
def test_no_hop_that_a_self_paced_policy_can_spare_starts_a_move(smoothing_s, enter, shares):
    policy = SelfPacedPolicy(["left", "rest"], IntentRule(smoothing_s, enter, enter / 2), 0.1)
    for share in shares:
        policy.follow([share, 1 - share])
    assert not any(policy.follow([1.0, 0.0]) for _ in range(policy.spare_hops))


@pytest.mark.parametrize("kind, route", [(Chair, ["left"] * 9), (Robot, ["desk", "door"])])
@settings(max_examples=5)
@given(seed=st.integers(0, 1000))
def test_no_hop_that_a_dialogue_can_spare_starts_a_move_or_a_prompt(kind, route, seed):
    chair, spared_until, spared = kind(route, noise=0.7, seed=seed), 0, 0
    for _ in range(1200):
        before = chair.dialogue.scene.prompt, chair.command
        if chair.command == "stop":
            spared_until = max(spared_until, chair.hops + chair.dialogue.spare_hops)
        chair.step(trusted=chair.random.random() > 0.003)
        if chair.hops <= spared_until:
            spared += 1
            assert chair.command == "stop" and chair.dialogue.scene.prompt in (None, before[0])
    assert chair.moves and spared > 300


def test_a_dialogue_spares_no_hop_while_it_waits_for_the_speaker():
    chair = Chair()
    dialogue = chair.dialogue
    dialogue.ears.relies_on_sound = True
    dialogue.cue(0)
    assert dialogue.spare_hops == 0
    dialogue.ears.note(dialogue.scene.question, is_go_signal=False)
    assert dialogue.spare_hops > 10
    chair.until(lambda: dialogue.scene.prompt)
    assert dialogue.spare_hops == 0
    dialogue.ears.note(dialogue.scene.question, is_go_signal=True)
    assert dialogue.spare_hops == chair.rule.start_hops - 1
    dialogue.update(Hop(0, None))
    assert dialogue.spare_hops == 0
