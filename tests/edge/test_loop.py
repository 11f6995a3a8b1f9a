"""Every fault is injected into the whole loop, on a virtual clock, while a command is active."""

from dataclasses import replace
from itertools import repeat

import numpy as np
import pytest

from mudrive import Decoder
from mudrive.policies.exercise.session import Exercise, Programme
from mudrive.reasons import EMERGENCY_STOP
from mudrive.safety.requests import Hold, Obstacle, Report, Request
from mudrive.signal.clench import ClenchRule
from mudrive.signal.info import Marker, SignalInfo
from mudrive.signal.montage import motor_montage
from mudrive.simulation.subject import SimulatedSubject
from mudrive.simulation.wearer import Wearer
from mudrive.sources.source import Chunk, SourceEnded, SourceLost
from tests.support.rig import Rig

RAIL = 187_500.0


@pytest.fixture
def rig(paced_model):
    rig = Rig(paced_model)
    assert rig.move()
    rig.sent.clear()
    return rig


def altering(change):
    return lambda rig: setattr(rig, "alter", change)


def holding(value):
    return altering(lambda x: [Chunk(np.where(np.arange(8)[:, None] == 1, value, x))])


def adding(size, rows=slice(None)):
    random = np.random.default_rng(0)

    def change(samples):
        samples[rows] += random.normal(0, size, samples[rows].shape)
        return [Chunk(samples)]

    return altering(change)


def near_the_rail(samples):
    return [Chunk(np.vstack([samples[:1] % 50 + RAIL - 100, samples[1:]]))]


def swaying(rig):
    start = rig.clock.now()
    rig.alter = lambda x: [Chunk(x + 900 * np.sin(12 * (rig.clock.now() - start)))]


def unplugged(samples):
    raise SourceLost("the port failed")


BRIEF = {
    "silent": altering(lambda samples: []),
    "backlog": altering(lambda samples: [Chunk(np.tile(samples, 20))]),
    "lost packets": altering(lambda samples: [Chunk(samples, (), 0.004)]),
    "railed channel Cz": holding(-RAIL),
    "railed channel C3": altering(near_the_rail),
    "flat channel Cz": holding(12.0),
    "NaN channel Cz": holding(np.nan),
    "muscle artifact": adding(80),
    "muscle artifact on C4": adding(200, slice(2, 3)),
    "artifact": swaying,
}
HARD = {
    "source lost": altering(unplugged),
    "output": lambda rig: setattr(rig, "failure", "output serial:x failed"),
    "emergency stop": lambda rig: rig.requests.extend([Request.EMERGENCY]),
    "not armed": lambda rig: rig.requests.append(Request.DISARM),
}


@pytest.mark.parametrize("phase", [0, 0.05])
@pytest.mark.parametrize("cause", BRIEF | HARD)
def test_a_fault_stops_within_300_ms_and_only_a_hard_one_latches(rig, cause, phase):
    rig.run_for(phase)
    since, told = rig.clock.now(), len(rig.statuses)
    (BRIEF | HARD)[cause](rig)
    commands = rig.run_for(0.8)
    assert rig.seconds_to_stop(since) <= 0.3 + 1e-9
    assert set(commands[commands.index("stop") :]) == {"stop"}
    assert any(cause in (status.reason or "") for status in rig.statuses[told:])
    rig.heal()
    assert set(rig.run_for(1.2)) == {"stop"}
    assert rig.move() == (cause in BRIEF)
    rig.requests.append(Request.ARM)
    assert rig.move()


def test_a_command_ends_at_its_limit(paced_model):
    rig = Rig(paced_model, longest_s=2.5)
    assert rig.move()
    rig.run_for(3)
    moving = [at for at, command in rig.sent if command == "hands"]
    assert 2.2 < moving[-1] - moving[0] <= 2.5
    assert "limit" in rig.statuses[-1].reason


def test_a_lost_source_is_retried_each_second_and_comes_back_disarmed(rig):
    rig.alter, rig.plugged = lambda samples: [], False
    rig.run_for(12)
    assert 8 <= len(rig.opens) <= 10
    rig.requests.append(Request.ARM)
    rig.heal()
    assert not rig.move()
    assert rig.statuses[-1].probabilities and not rig.statuses[-1].armed


def test_a_dead_channel_that_the_model_does_not_use_is_no_fault(paced_model):
    class Wider(Rig):
        info = SignalInfo(250.0, motor_montage(9), "cyton", 24)

    rig = Wider(paced_model)
    rig.subject = SimulatedSubject(motor_montage(8), 250.0, 3)
    rig.alter = lambda samples: [Chunk(np.vstack([samples, samples[:1] * 0 + RAIL]))]
    assert rig.move()


@pytest.mark.parametrize("by_marker", [True, False])
def test_a_cued_model_gives_one_bounded_action_for_each_cue(cued_model, by_marker):
    rig = Rig(cued_model, action_s=1.5)
    rig.subject.imagine("feet")
    assert set(rig.run_for(8)) == {"stop"}
    cued_at = rig.clock.now()
    if by_marker:
        rig.alter = lambda samples: rig.heal() or [Chunk(samples, [Marker(0, "hands")])]
    else:
        rig.requests.append(Request.CUE)
    assert set(rig.run_for(15)) == {"stop", "feet"}
    moving = [at - cued_at for at, command in rig.sent if command == "feet"]
    assert (moving[0], moving[-1]) == pytest.approx((4, 5.5), abs=0.1)


def off_the_head(samples, random=np.random.default_rng(0)):  # noqa: B008
    return [Chunk(random.normal(0, 3, samples.shape))]


@pytest.mark.parametrize(
    "change, named",
    [(off_the_head, "C3"), (lambda x: [Chunk(x[[0, 1, 2, 3, 4, 5, 6, 6]])], "CP3, CP4")],
)
def test_signal_that_is_not_the_wearers_stops_within_two_seconds(rig, change, named):
    rig.alter = change
    rig.run_for(2)
    told = len(rig.statuses)
    assert set(rig.run_for(20)) == {"stop"}
    assert all(named in status.reason for status in rig.statuses[told:])


def test_it_sleeps_from_hop_to_hop_only_while_there_is_nothing_to_stop(paced_model):
    class Dozing(Rig):
        wakes_each_hop = True

        def read(self, timeout):
            timeouts.setdefault(self.sent[-1][1] if self.sent else "stop", set()).add(timeout)
            return super().read(min(timeout, 0.1))

    timeouts = {}
    assert Dozing(paced_model).move()
    assert timeouts["hands"] == {0.025} and min(timeouts["stop"]) > 0.1


@pytest.mark.parametrize("phase", [0, 0.05])
def test_a_clench_stops_a_prompted_step_within_half_a_second_and_puts_it_to_sleep(
    prompted_model, phase
):
    rig = Rig(prompted_model, action_s=5)
    rig.observers.on_status.append(Wearer(rig.subject.imagine, ["left"]))
    while rig.run_for(0.1)[-1] != "left":
        assert rig.clock.now() < 300
    rig.run_for(phase)
    since = rig.clock.now()
    rig.subject.clench(1.0)
    rig.run_for(0.5)
    assert rig.seconds_to_stop(since) <= 0.5 and rig.statuses[-1].scene.state == "asleep"
    assert set(rig.run_for(10)) == {"stop"}


def test_a_cued_model_keeps_still_when_the_wearer_rests(cued_model):
    rig, acted = Rig(cued_model), 0
    for _ in range(20):
        rig.run_for(2)
        rig.requests.append(Request.CUE)
        acted += set(rig.run_for(6)) != {"stop"}
    assert acted <= 3


@pytest.mark.parametrize("words", ["quit", "source ended", "it is finished"])
def test_it_ends_stopped_and_says_why(rig, words):
    def ended(samples):
        raise SourceEnded

    rig.loop.begin(arm=False)
    rig.requests += [Request.QUIT] * (words == "quit")
    rig.alter = ended if words == "source ended" else rig.alter
    rig.loop.policy.done = words == "it is finished"
    rig.loop.step()
    rig.loop.finish(rig.loop.ending)
    assert rig.sent[-1][1] == "stop" and rig.statuses[-1][3:6] == ("stop", words, False)


def test_a_hold_stops_and_refuses_arming_until_it_is_released(rig):
    rig.requests += [Hold(EMERGENCY_STOP, True), Request.ARM]
    assert not rig.move()
    rig.requests += [Hold(EMERGENCY_STOP, False), Request.ARM]
    assert rig.move()


def test_a_task_that_is_mapped_to_stop_stops_and_says_so(paced_model):
    rig = Rig(paced_model, commands={"hands": "stop"})
    assert not rig.move() and rig.statuses[-1].reason == "the intent is to stop"


def losing_a_packet_every(seconds, rig):
    offset, due = 0, 0

    def lossy(samples):
        nonlocal offset, due
        if is_lost := rig.clock.now() >= due:
            offset, due = offset + 500, rig.clock.now() + seconds - 1e-6
        return [Chunk(samples + offset, (), 0.004 * is_lost)]

    rig.alter = lossy


def awake(model):
    rig = Rig(model)
    rig.observers.on_status.append(Wearer(rig.subject.imagine, ["nothing"]))
    while not rig.statuses or rig.statuses[-1].state != "awake":
        rig.run_for(0.1)
    return rig


@pytest.mark.parametrize("clenches", [False, True])
@pytest.mark.parametrize("hiding", ["noise", "lost packets"])
def test_neither_noise_nor_lost_packets_hide_a_clench_or_pass_for_one(
    prompted_model, hiding, clenches
):
    rig = Rig(prompted_model)
    if hiding == "noise":
        adding(14)(rig)
    rig.run_for(20)
    rig.requests.append(Request.CUE)
    if hiding == "lost packets":
        losing_a_packet_every(0.2, rig)
    rig.run_for(0.4)
    rig.subject.clench(1.0 * clenches)
    rig.run_for(0.9)
    assert rig.statuses[-1].state == ("asleep" if clenches else "waking")


def test_a_clench_that_could_not_have_been_seen_is_taken_as_made(prompted_model):
    rig = awake(prompted_model)
    losing_a_packet_every(0.05, rig)
    rig.run_for(0.7)
    assert rig.statuses[-1].state == "asleep"


def test_it_does_not_move_while_noise_would_hide_a_calibrated_clench(prompted_model):
    decoder = Decoder(prompted_model)
    decoder.card = replace(decoder.card, clench=ClenchRule(3.0, 6.3, 6.0))  # 18 uV, over 3 uV
    rig = Rig(decoder)
    rig.run_for(5)
    assert rig.statuses[-1].reason_code == "no_intent"
    adding(12)(rig)
    rig.run_for(30)
    assert {status.reason_code for status in rig.statuses[-50:]} <= {"clench", "clench_hidden"}


def test_a_clench_pauses_an_exercise_until_a_helper_goes_on(cued_model):
    rig = Rig(cued_model, policy=Exercise(Decoder(cued_model).card, Programme()))
    rig.observers.on_status.append(Wearer(rig.subject.imagine, repeat("act")))
    while rig.run_for(0.1)[-1] == "stop":
        pass
    rig.subject.clench(1.0)
    rig.run_for(0.5)
    assert set(rig.run_for(60)) == {"stop"} and rig.statuses[-1].reason_code == "clench"
    rig.requests.append(Request.ARM)
    assert set(rig.run_for(40)) != {"stop"}


def test_an_obstacle_ahead_blocks_every_command_on_that_line(rig):
    rig.requests += [Obstacle("forward", True), Obstacle("hands", False)]
    assert not rig.move() and rig.statuses[-1].reason == "an obstacle blocks hands"


def test_a_report_of_arrival_leaves_a_move_that_is_no_trip_alone(rig):
    rig.requests.append(Report(has_arrived=True))
    assert set(rig.run_for(0.3)) == {"hands"}
