"""Nothing that the wearer meant before a break may move the device after it."""

import pytest

from mudrive.safety.requests import Request
from mudrive.sources.source import Chunk, SourceLost
from tests.support.rig import Rig


def lose_a_packet(rig):
    rig.once(lambda samples: [Chunk(samples, (), 0.004)])


def disarm(rig):
    rig.requests += [Request.DISARM, Request.ARM]


def emergency_stop(rig):
    rig.requests.append(Request.EMERGENCY)
    rig.run_for(0.2)
    rig.requests.append(Request.ARM)


def gap(rig):
    rig.once(lambda samples: [Chunk(samples, (), 600.0)])


def reconnection(rig):
    def unplugged(samples):
        raise SourceLost("the port failed")

    rig.once(unplugged)
    rig.run_for(1.2)
    rig.requests.append(Request.ARM)


@pytest.mark.parametrize("upset", [disarm, emergency_stop, gap, reconnection])
def test_a_pending_cue_does_not_survive(cued_model, upset):
    rig = Rig(cued_model)
    rig.run_for(6)
    rig.subject.imagine("feet")
    rig.requests.append(Request.CUE)
    rig.run_for(0.1)
    upset(rig)
    assert set(rig.run_for(7)) == {"stop"}
    rig.requests.append(Request.CUE)
    assert "feet" in rig.run_for(5)


def test_an_intent_from_before_arming_does_not_move_after_a_lost_packet(paced_model):
    rig = Rig(paced_model, arm=False)
    assert not rig.move()
    rig.requests.append(Request.ARM)
    rig.run_for(0.3)
    lose_a_packet(rig)
    assert set(rig.run_for(6)) == {"stop"} and rig.statuses[-1].intent == "hands"
    assert rig.move()


@pytest.mark.parametrize("head_start_s", [0.2, 0.7, 1.2])
def test_an_intent_that_was_building_up_at_arming_does_not_move(paced_model, head_start_s):
    rig = Rig(paced_model, arm=False)
    rig.run_for(12)
    rig.subject.imagine("hands")
    rig.run_for(head_start_s)
    rig.requests.append(Request.ARM)
    assert set(rig.run_for(6)) == {"stop"} and rig.statuses[-1].intent == "hands"


def test_a_lost_packet_does_not_renew_the_limit_on_a_command(paced_model):
    rig = Rig(paced_model, longest_s=6)
    assert rig.move()
    for _ in range(3):
        lose_a_packet(rig)
        rig.run_for(5)
    moving = [at for at, command in rig.sent if command == "hands"]
    assert moving[-1] - moving[0] <= 6


@pytest.mark.parametrize("typed", [[], [Request.ARM]])
def test_after_a_stall_it_is_disarmed(paced_model, typed):
    rig = Rig(paced_model)
    assert rig.move()
    rig.clock.sleep(4)
    rig.requests += typed
    assert not rig.move() and "stalled" in rig.statuses[-1].reason
    rig.requests.append(Request.ARM)
    assert rig.move()
