"""One suite for both receivers: the Uno's sketch under simavr, and `mudrive.Receiver`'s rules."""

import os
import shutil
import subprocess
from functools import partial
from pathlib import Path

import pytest

from mudrive.clock import VirtualClock
from mudrive.outputs.frame import encode
from mudrive.outputs.motions import RECEIVER_MOTIONS
from mudrive.receivers.rules import ReceiverRules
from mudrive.signal.montage import motor_montage
from mudrive.simulation.subject import SimulatedSubject
from tests.support.cyton_emulator import CytonEmulator, open_pty, packets
from tests.support.processes import started
from tests.support.signals import act

HERE = Path(__file__).parent
needs_simavr = pytest.mark.skipif(
    not (shutil.which("avr-g++") and Path("/usr/include/simavr").is_dir()),
    reason="needs avr-gcc and simavr; .ci/run lists the packages",
)
LEFT, RIGHT, HANDS = 4, 5, 6
PIN_OF_MOTION = {"left": LEFT, "right": RIGHT, "forward": HANDS, "back": 7}


@pytest.fixture(scope="module")
def simulator(tmp_path_factory):
    build = tmp_path_factory.mktemp("receiver")
    subprocess.run([HERE.parents[1] / "firmware_notes/receiver/build.sh", build], check=True)
    compiling = ["gcc", "-O2", HERE / "simulator.c", "-lsimavr", "-lelf", "-o", build / "simulator"]
    subprocess.run(compiling, check=True)
    return [build / "simulator", build / "receiver.elf"]


def changes_in(lines):
    """simavr prints lines of its own too."""
    rows = (line.split() for line in lines if line[:1].isdigit())
    return ((float(ms), int(pin), int(level)) for ms, pin, level in rows)


def play_to_uno(simulator, script):
    text = "".join(f"{ms} {data.hex()}\n" for ms, data in script)
    output = subprocess.check_output([*simulator, "script"], input=text, text=True)
    return list(changes_in(output.splitlines()))


def play_to_python(take, script):
    """A program that reads the command every millisecond, and is wired like the Uno."""
    clock, waiting, changes, high = VirtualClock(), list(script), [], None
    rules = ReceiverRules(clock.now, RECEIVER_MOTIONS)
    for ms in range(script[-1][0] + 700):
        while waiting and waiting[0][0] <= ms:
            take(rules, waiting.pop(0)[1])
        pin = PIN_OF_MOTION.get(RECEIVER_MOTIONS.get(rules.live_command))
        if pin != high:
            changes += [(ms, line, level) for line, level in [(high, 0), (pin, 1)] if line]
        high = pin
        clock.sleep(0.001)
    return changes


@pytest.fixture(params=[pytest.param("uno", marks=needs_simavr), "python-serial", "python-udp"])
def pins(request):
    """Plays (arrival time, bytes) to a receiver, and gives its (time, pin, level) changes."""
    if request.param == "uno":
        return partial(play_to_uno, request.getfixturevalue("simulator"))
    is_serial = request.param == "python-serial"
    return partial(
        play_to_python, ReceiverRules.take_stream if is_serial else ReceiverRules.take_frame
    )


def frames(commands, first=0, delay=20):
    """One every 50 ms, as (arrival time, bytes)."""
    return [
        (50 * n + delay, encode(n, 50 * n, command)) for n, command in enumerate(commands, first)
    ]


def near(*changes):
    return [(pytest.approx(ms + 7, abs=7), pin, level) for ms, pin, level in changes]


MOVING = frames(["stop", "left", "left"])


def test_it_follows_commands_with_one_pin_at_a_time(pins):
    found = pins(frames(["stop", "left", "right", "stop"]))
    assert found == near((70, LEFT, 1), (120, LEFT, 0), (120, RIGHT, 1), (170, RIGHT, 0))


def test_it_drops_the_pin_a_lifetime_after_the_last_frame(pins):
    assert pins(MOVING) == near((70, LEFT, 1), (420, LEFT, 0))


def test_it_does_not_move_before_a_stop_frame(pins):
    assert pins(frames(["left"] * 5)) == []


@pytest.mark.parametrize(
    "bad",
    [
        encode(3, 150, "left").replace(b"150", b"151"),
        encode(3, 150, "left")[:-9] + b"\n",
        encode(2, 100, "left"),
        encode(3, 150, "fly"),
        encode(3, 150, "left", lifetime_ms=0),
        b"x" * 60 + b"\n",
    ],
    ids=["corrupt", "cut off", "repeated", "unknown", "expired", "too long"],
)
def test_a_bad_frame_drops_the_pin_until_the_next_stop(pins, bad):
    found = pins([*MOVING, (170, bad), *frames(["left", "left", "stop", "left", "stop"], first=4)])
    assert found == near((70, LEFT, 1), (170, LEFT, 0), (370, LEFT, 1), (420, LEFT, 0))


def test_frames_that_were_held_up_move_nothing(pins):
    stale = frames(["stop", "left", "left"], first=3, delay=900)
    assert pins(MOVING + stale) == near((70, LEFT, 1), (420, LEFT, 0))


def test_a_restarted_sender_is_accepted(pins):
    found = pins(MOVING + frames(["stop", "right", "stop"], delay=1000))
    assert found[2:] == near((1050, RIGHT, 1), (1100, RIGHT, 0))


SESSION = ["stop", "left", "stop", "stop", "right", "right", "stop"]


@pytest.mark.parametrize("again", [slice(3, 5), slice(0, 2), slice(0, 7)], ids=str)
@pytest.mark.parametrize("delay", [400, 1000])
def test_frames_that_are_delivered_again_move_nothing(pins, again, delay):
    found = pins(frames(SESSION) + frames(SESSION, delay=delay)[again])
    assert found == near((70, LEFT, 1), (120, LEFT, 0), (220, RIGHT, 1), (320, RIGHT, 0))


def test_the_sender_is_still_obeyed_after_its_frames_were_delivered_again(pins):
    later = frames(["stop", "left", "stop"], first=30)
    found = pins(frames(SESSION) + frames(SESSION, delay=700) + later)
    assert found[4:] == near((1570, LEFT, 1), (1620, LEFT, 0))


def test_a_link_that_stays_behind_moves_nothing_until_it_catches_up(pins):
    """It is 20 ms too late, for longer than the allowance for drift needs to cover that."""
    behind = frames(["stop"] * 60 + ["left"] * 3, first=3, delay=340)
    found = pins(MOVING + behind + frames(["stop", "right", "stop"], first=80))
    assert found[2:] == near((4070, RIGHT, 1), (4120, RIGHT, 0))


def test_a_sender_whose_clock_is_slow_is_followed(pins):
    script = [(20 + 101 * n, encode(n, 100 * n, "left" if n else "stop", 110)) for n in range(30)]
    assert pins(script) == near((121, LEFT, 1), (3057, LEFT, 0))


def test_a_frame_cannot_ask_to_live_for_long(pins):
    found = pins([*frames(["stop"]), (70, encode(1, 50, "left", lifetime_ms=60_000))])
    assert found == near((70, LEFT, 1), (570, LEFT, 0))


def test_lateness_is_taken_off_the_lifetime(pins):
    found = pins(frames(["stop"]) + frames(["left"], first=1, delay=170))
    assert found == near((220, LEFT, 1), (370, LEFT, 0))


def test_after_a_silence_it_waits_for_a_stop(pins):
    found = pins(MOVING + frames(["left", "stop", "left", "stop"], first=20))
    assert found[2:] == near((1120, LEFT, 1), (1170, LEFT, 0))


def test_a_second_sender_cannot_take_over_from_one_that_is_heard(pins):
    assert pins(MOVING + frames(["stop", "right"], delay=170)) == near(
        (70, LEFT, 1), (170, LEFT, 0)
    )


@needs_simavr
def test_its_watchdog_lets_go_of_the_pin_when_it_hangs(simulator):
    """A reset makes every pin an input, and the pull-downs then hold the lines low."""
    script = "".join(f"{ms} {data.hex()}\n" for ms, data in MOVING) + "150 hang\n"
    output = subprocess.check_output([*simulator, "script"], input=script, text=True)
    [reset_at] = [ms for ms, pin, _ in changes_in(output.splitlines()) if pin == 0]
    assert 150 < reset_at < 300


def test_feet_turns_right_as_in_practice(pins):
    assert pins(frames(["stop", "feet", "stop"])) == near((70, RIGHT, 1), (120, RIGHT, 0))


def test_counters_may_wrap(pins):
    commands = ["stop", "left", "left", "left", "stop"]
    script = [
        (20 + 50 * n, encode(2**16 - 2 + n, 2**32 - 100 + 50 * n, c))
        for n, c in enumerate(commands)
    ]
    assert pins(script) == near((70, LEFT, 1), (220, LEFT, 0))


@needs_simavr
@pytest.mark.slow
@pytest.mark.timeout(90)
def test_cyton_to_run_to_receiver_and_the_pin_drops_when_run_is_killed(simulator, paced_model):
    subject = SimulatedSubject(motor_montage(8), 250.0, seed=5)
    signal, _ = act(subject, [(None, 6), ("hands", 6)] * 6, 250.0)
    master, slave = open_pty()
    options = ["--arm", "--allow-unfit", "--output", f"serial:{os.ttyname(slave)}"]
    with (
        subprocess.Popen(
            [*simulator, "live"], stdin=master, stdout=subprocess.PIPE, text=True
        ) as uno,
        CytonEmulator(packets(signal)) as board,
        started(
            "run",
            paced_model,
            "--source",
            f"cyton:{board.port}",
            *options,
            stdout=subprocess.DEVNULL,
        ) as run,
    ):
        try:
            changes = changes_in(uno.stdout)
            assert next(changes)[1:] == (HANDS, 1)
            run.kill()
            assert next(changes)[1:] == (HANDS, 0)
        finally:
            uno.kill()
