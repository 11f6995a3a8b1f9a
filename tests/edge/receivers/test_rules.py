"""The parser, and what the Uno has no need of. The shared rules are in tests/firmware."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mudrive.clock import VirtualClock
from mudrive.outputs.frame import Frame, decode, encode
from mudrive.receivers.rules import MOVES_KEPT, ReceiverRules

FRAMES = st.builds(
    Frame,
    st.integers(0, 2**16 - 1),
    st.integers(0, 2**32 - 1),
    st.from_regex(r"[A-Za-z0-9_-]{1,16}", fullmatch=True),
    st.integers(0, 1000),
)
MOVE = encode(0, 0, "stop") + encode(1, 1, "left")


@given(FRAMES)
def test_what_is_encoded_is_decoded(frame):
    assert decode(encode(*frame)) == frame


@given(FRAMES, st.integers(1, 255))
def test_no_frame_survives_a_changed_lost_or_added_byte(frame, noise):
    whole = encode(*frame)
    for at in range(len(whole)):
        before, after = whole[:at], whole[at + 1 :]
        assert decode(before + bytes([whole[at] ^ noise]) + after) is None
        assert decode(before + after) is None
        assert decode(before + bytes([noise]) + whole[at:]) is None


@pytest.mark.parametrize("command", ["", "a b", "a,b", "x" * 17, "links→"])
def test_a_good_checksum_does_not_excuse_a_bad_name(command):
    assert decode(encode(1, 1, command)) is None


@given(st.binary(max_size=200), st.integers(1, 60))
def test_noise_stops_it_and_it_recovers_however_the_stream_is_cut(noise, size):
    rules = ReceiverRules(VirtualClock().now)
    again = encode(3, 3, "stop") + encode(4, 4, "right")
    for data, expected in [
        (MOVE, "left"),
        (noise + b"\n" + encode(2, 2, "left"), None),
        (again, "right"),
    ]:
        for at in range(0, len(data), size):
            rules.take_stream(data[at : at + size])
        assert rules.live_command == expected


def test_a_line_that_never_ends_stops_it():
    rules = ReceiverRules(VirtualClock().now)
    rules.take_stream(MOVE + b"x" * 60)
    assert rules.live_command is None


@pytest.mark.parametrize("restarted", [False, True])
def test_a_new_senders_frames_that_waited_permit_nothing_but_it_is_obeyed_later(restarted):
    clock = VirtualClock()
    rules = ReceiverRules(clock.now)
    if restarted:
        rules.take_frame(encode(50, 5000, "stop"))
    clock.sleep(0.25)
    rules.take_stream(MOVE, waited=True)
    assert rules.live_command is None
    rules.take_stream(encode(2, 200, "stop") + encode(3, 200, "left"))
    assert rules.live_command == "left"


def test_a_known_senders_frame_that_waited_lives_for_the_rest_of_its_lifetime():
    clock = VirtualClock()
    rules = ReceiverRules(clock.now)
    rules.take_stream(MOVE)
    clock.sleep(0.25)
    rules.take_frame(encode(2, 100, "left"), waited=True)
    clock.sleep(0.14)
    assert rules.live_command == "left"
    clock.sleep(0.02)
    assert rules.live_command is None


def test_a_long_run_is_obeyed_throughout_and_is_still_known_if_it_is_delivered_again():
    clock = VirtualClock()
    rules = ReceiverRules(clock.now)
    rules.take_stream(MOVE)
    for number in range(2, 2 * MOVES_KEPT):
        rules.take_frame(encode(number, number, way := ["right", "left"][number % 2]))
        assert rules.live_command == way
    clock.sleep(1)
    rules.take_stream(MOVE)
    assert rules.live_command is None
