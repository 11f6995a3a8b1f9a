"""The wearer hears every question whole, or the device does not move."""

import os
import shutil
import sys
from contextlib import closing
from dataclasses import replace
from itertools import repeat

import pytest

from mudrive import Decoder
from mudrive.policies.exercise.session import Exercise, Programme
from mudrive.policies.for_model import policy_for
from mudrive.safety.requests import Heard, Request
from mudrive.simulation.wearer import Wearer
from mudrive.sources.source import Chunk
from mudrive.ui.hearing import Hearing
from mudrive.ui.speaker import Speaker
from mudrive.ui.tones import TONES
from tests.support.processes import eventually, lines_until, started
from tests.support.rig import Rig
from tests.support.voice import VirtualVoice, spoken

LONG_NAMES = ["towards the kitchen door", "sharply to the left", "gently to the right"]


def listening(model, policy=None, route=None, **options):
    decoder = model if isinstance(model, Decoder) else Decoder(model)
    policy = policy or policy_for(decoder.card, **options)
    rig = Rig(decoder, policy=policy)
    rig.voice = VirtualVoice(rig.clock.now).join(rig.observers, decoder.card, policy)
    rig.observers.on_status.append(Wearer(rig.subject.imagine, route or repeat(policy.intents[0])))
    rig.asked = {}

    def note(status):
        words = [sound for _, sound in rig.voice.played if sound not in TONES]
        if status.prompt:
            rig.asked.setdefault(status.prompt, (spoken(status.options), words[-1:]))

    rig.observers.on_status.append(note)
    return rig


def until(rig, condition):
    while not (rig.statuses and condition(rig.statuses[-1])):
        rig.run_for(0.1)
        assert rig.clock.now() < 400


def all_were_heard(rig):
    return rig.asked and all(heard == [words] for words, heard in rig.asked.values())


@pytest.mark.parametrize("options", [{}, {"pause_s": 1.0}, {"motions": LONG_NAMES}])
def test_the_go_signal_waits_until_the_options_have_been_spoken(prompted_model, options):
    rig = listening(prompted_model, **options)
    rig.voice.lag_s = 0.4
    until(rig, lambda status: status.command != "stop")
    assert all_were_heard(rig)


def test_the_first_prompt_of_a_one_task_model_is_spoken(prompted_model):
    decoder = Decoder(prompted_model)
    decoder.card = replace(decoder.card, answers=replace(decoder.card.answers, menu=["hands"]))
    rig = listening(decoder)
    until(rig, lambda status: status.prompt)
    assert rig.asked == {1: ("hands.", ["hands."])}


@pytest.mark.parametrize("when", [None, "prompt"])
def test_after_a_warning_the_menu_is_spoken_again(prompted_model, when):
    rig = listening(prompted_model, route=["nothing"])
    until(rig, lambda status: status.state == "awake" and bool(status.prompt) == bool(when))
    rig.run_for(0.5)
    rig.once(lambda samples: [Chunk(samples + 3000)])
    count = len(rig.asked)
    until(rig, lambda status: len(rig.asked) > count)
    assert any("artifact" in sound for _, sound in rig.voice.played) and all_were_heard(rig)


@pytest.mark.parametrize("use", ["driving", "exercise"])
@pytest.mark.parametrize("fault", ["fails", "hangs"])
def test_a_dead_speaker_disarms_and_says_why(prompted_model, use, fault):
    exercise = Exercise(Decoder(prompted_model).card, Programme())
    rig = listening(prompted_model, exercise if use == "exercise" else None)
    until(rig, lambda status: status.command != "stop")
    rig.voice.hang() if fault == "hangs" else setattr(rig.voice, "is_dead", True)
    until(rig, lambda status: status.command == "stop")
    assert set(rig.run_for(60)) == {"stop"} and rig.statuses[-1].reason_code == "no_sound"
    rig.requests.append(Request.ARM)
    assert set(rig.run_for(60)) == {"stop"} and not rig.statuses[-1].armed


def test_a_go_signal_that_comes_late_puts_it_to_sleep(prompted_model):
    rig = listening(prompted_model)
    until(rig, lambda status: status.state == "awake")
    rig.voice.lag_s = 2.0
    until(rig, lambda status: status.state == "asleep")
    assert "go signal" in rig.statuses[-1].scene.note
    assert {command for _, command in rig.sent} == {"stop"}


@pytest.mark.parametrize("failures, events", [([None], 0), (["dead", None], 1)])
def test_two_voices_are_both_waited_for_and_one_that_works_is_enough(failures, events):
    class Voice:
        def when_done(self, report):
            reports.append(report)

    hearing, reports = Hearing(2, lambda: 0.0), []
    for voice in (Voice(), Voice()):
        hearing.expect(voice, Heard(1, False))
    for report, failure in zip(reports, failures, strict=False):
        report(failure)
    assert hearing.poll() == [Heard(1, False)] * events


@pytest.fixture
def sound_card(tmp_path, monkeypatch):
    """Only the real espeak-ng is installed, and ALSA has this for its configuration."""
    if sys.platform != "linux" or not (espeak := shutil.which("espeak-ng")):
        pytest.skip("needs Linux and espeak-ng")
    (tmp_path / "espeak-ng").symlink_to(espeak)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("ALSA_CONFIG_PATH", str(tmp_path / "alsa.conf"))
    monkeypatch.setenv("PULSE_SERVER", f"unix:{os.devnull}")
    return (tmp_path / "alsa.conf").write_text


@pytest.mark.parametrize("card, works", [("pcm.default { type null }", True), ("", False)])
def test_the_real_espeak_reports_whether_it_spoke(cli, sound_card, card, works):
    sound_card(card)
    with closing(Speaker()) as speaker:
        speaker.say("forward: hands.")
        speaker.when_done((reports := []).append)
        assert (eventually(lambda: reports) == [None]) == works
    [sound] = [each for each in cli("doctor", "--json").json["checks"] if each["name"] == "sound"]
    assert sound["state"] == ("ok" if works else "warn")


@pytest.mark.slow
@pytest.mark.parametrize("card, works", [("pcm.default { type null }", True), ("", False)])
def test_run_prompts_only_with_a_sound_card(prompted_model, sound_card, card, works):
    sound_card(card)
    with started("run", prompted_model, "--source", "sim", "--arm") as run:
        last = lines_until(run, lambda line: line["prompt"] or "heard" in (line["reason"] or ""))[
            -1
        ]
    assert bool(last["prompt"]) == works
