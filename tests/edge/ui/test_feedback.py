import os
import sys
import threading
import wave
from contextlib import closing, suppress

import pytest
from gpiozero import Device
from gpiozero.pins.mock import MockFactory

from mudrive.reasons import Code, Reason
from mudrive.status import Scene, Status
from mudrive.ui.announcer import Announcer
from mudrive.ui.events import EventLog
from mudrive.ui.line_writer import LineWriter
from mudrive.ui.panel import Buzzer, Lights
from mudrive.ui.speaker import Speaker
from mudrive.ui.tones import TONES
from mudrive.ui.worker import Worker
from tests.support.posix import needs_posix
from tests.support.processes import eventually

MENU = {"hands": ["forward"], "feet": ["left", "right"]}


def status(
    *scene, t=0.0, command="stop", reason="no intent", armed=True, trouble=None, question=None
):
    return Status(t, None, None, command, reason, armed, trouble, Scene(*scene, question=question))


def heard(statuses, **options):
    class Voice:
        tone = say = lambda self, sound: sounds.append(sound)

    sounds = []
    announcer = Announcer(
        Voice(), ["feet", "hands", "rest"], ["forward", "left", "right"], **options
    )
    for each in statuses:
        announcer(each)
        announcer(each)
    return sounds


def test_the_options_come_before_a_go_signal_that_is_the_same_for_every_class():
    asleep = status("asleep", None, {"hands": ["wake"]})
    waking = [
        status("waking", n, {"rest": ["wake"]}, question=q) for q in (1, 2) for n in (None, 1)
    ]
    sounds = heard(
        [asleep, *waking, *(status("awake", n, MENU, question=3) for n in (None, 3)), asleep]
    )
    assert sounds == [
        *("armed", "ready", "rest.", "go", "end", "ready", "rest.", "go", "end", "awake"),
        *("ready", "forward: hands. left, right: feet.", "go", "end", "asleep"),
    ]


def test_without_speech_the_options_are_spelled_in_tones():
    sounds = heard([status("awake", None, MENU, question=1)], spell=True)
    assert sounds[2:] == ["motion-1", "task-2", "motion-2", "motion-3", "task-1"]


def test_no_two_signals_have_one_rhythm_that_a_buzzer_must_tell_apart():
    names = [name for name in TONES if name.startswith(("task", "motion", "rest", "go"))]
    assert len({tuple(note.seconds for note in TONES[name]) for name in names}) == len(names)


def test_trouble_is_told_but_not_at_every_hop():
    troubled = [status(t=t, trouble="flat channel C3") for t in range(20)]
    assert heard(troubled) == ["armed", *["trouble", "flat channel C3"] * 2]


def test_an_exercises_feedback_rises_in_steps():
    levels = [status("go", 1, {"hands": ["act"]}, {"act": x}) for x in (0.1, 0.4, 0.2, 0.4, 0.7, 1)]
    assert heard(levels) == ["go", "armed", "near", "nearer", "hit"]


def test_a_flickering_reason_does_not_fill_the_journal_but_every_stop_is_told():
    log = EventLog((lines := []).append)
    for hop in range(90):
        log(status(t=hop / 10, reason="no intent" if hop % 2 else "flat channel \x1b[2J"))
    for _ in range(2):
        log(status(t=9.0, command="left", reason=None))
        log(status(t=9.0, reason="flat channel \x1b[2J"))
    assert [line.split(": ", 1)[1].strip() for line in lines] == [
        *("Armed.", "Keeping still: flat channel ?[2J.", "Ready."),
        *["Moving: left.", "Stopped: flat channel ?[2J."] * 2,
    ]


def test_a_step_that_ends_well_reads_as_no_fault_and_the_end_is_one_line():
    log = EventLog((lines := []).append)
    for state in ("awake", "travelling"):
        log(status(state, command="left", reason=None))
        log(status("awake"))
    log(status("awake", command="left", reason=None))
    log(status("asleep", reason=Reason(Code.ENDED, "quit"), armed=False))
    assert [line.split(": ", 1)[1].strip() for line in lines] == [
        *("Armed.", "Awake.", "Moving: left.", "Finished: left."),
        *("Travelling.", "Moving: left.", "Awake.", "Stopped."),
        *("Moving: left.", "Stopped and closed: quit."),
    ]


@needs_posix
def test_lines_that_nobody_reads_wait_and_the_newest_are_kept_whole():
    reading, writing = os.pipe()
    os.set_blocking(reading, False)
    with os.fdopen(writing, "w") as stream, os.fdopen(reading, "rb", buffering=0) as reader:
        lines, received = LineWriter(stream), b""
        for number in range(5000):
            lines.write(f"{number:099}\n")
        while not lines.drain():
            received += reader.read()
        numbers = [int(line) for line in (received + reader.read()).splitlines()]
    assert numbers == sorted(numbers) and numbers[-1] == 4999 and len(numbers) < 2000


def test_feedback_that_blocks_or_fails_never_reaches_its_caller(caplog):
    worker, release, done = Worker("sound"), threading.Event(), []
    worker.add(lambda: 1 / 0)
    worker.add(lambda: done.append("blocking") or release.wait())
    eventually(lambda: done)
    for number in range(100):
        worker.add(lambda number=number: done.append(number))
    worker.add(lambda: done.append("go"), urgent=True)
    release.set()
    worker.close()
    assert done == ["blocking", "go"] and "The sound failed" in caplog.text


@pytest.fixture
def pin(monkeypatch):
    monkeypatch.setattr(Device, "pin_factory", MockFactory())
    return Device.pin_factory.pin


def test_the_lights_follow_the_state(pin):
    with closing(Lights({"armed": 16, "awake": 20, "trouble": 21})) as lights:
        for shown, lit in [
            (status("awake"), [1, 1, 0]),
            (status("asleep", trouble="warming up"), [1, 0, 0]),
            (status("asleep", armed=False, trouble="flat channel"), [0, 0, 1]),
        ]:
            lights(shown)
            eventually(lambda lit=lit: [pin(number).state for number in (16, 20, 21)] == lit)
    assert pin(21).states[2].state == 0


def test_the_buzzer_pips_and_falls_silent(pin):
    with closing(Buzzer(12)) as buzzer:
        buzzer.tone("task-3")
        eventually(lambda: len(pin(12).states) == 7)
        assert [each.state for each in pin(12).states] == [0, 1, 0, 1, 0, 1, 0]


@needs_posix
def test_the_speaker_plays_tones_and_passes_names_as_text(tmp_path, monkeypatch):
    programs = {
        "espeak-ng": f"open(r'{tmp_path}/said', 'w').write(sys.stdin.read())",
        "aplay": f"shutil.copy(sys.argv[-1], r'{tmp_path}/played.wav')",
    }
    for name, code in programs.items():
        (tmp_path / name).write_text(f"#!{sys.executable}\nimport shutil, sys\n{code}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))

    def said():
        with suppress(OSError):
            return (tmp_path / "said").read_text()

    with closing(Speaker()) as speaker:
        speaker.tone("go")
        speaker.say("--help; $(hands)")
        assert eventually(said) == "--help; $(hands)"
    with wave.open(str(tmp_path / "played.wav")) as sound:
        assert sound.getnframes() / sound.getframerate() == pytest.approx(0.3, abs=0.01)
