"""`record`, `practice` and `exercise` on a real LSL outlet."""

import pytest

from mudrive_train.readers import read_recording
from tests.support.browser import ask, serving, state_when
from tests.support.lsl_outlet import Amplifier

pytest.importorskip("pylsl")
pytestmark = pytest.mark.slow


@pytest.fixture
def amplifier(next_day, next_day_signal):
    with Amplifier(next_day_signal, 250, next_day.info.channels) as amplifier:
        yield amplifier


def test_record_takes_the_streams_names_and_pauses_when_it_ends(amplifier, next_day, tmp_path):
    options = ["--source", f"lsl:{amplifier.name}", "--idle-s", 0, "--clenches", 0]
    with serving("record", *options, "-o", tmp_path / "a.csv") as (_, url):
        names = state_when(url, lambda state: state["electrodes"])["names"]
        ask(url, "action", {"do": "start", "names": names, "anyway": True})
        state_when(url, lambda state: state["trial"])
        amplifier.unplug()
        assert state_when(url, lambda state: "lost" in state["message"])["stage"] == "paused"
    recording = read_recording(tmp_path / "a.csv")
    assert recording.info.channels == next_day.info.channels and recording.event_counts()


def test_practice_decodes_a_stream(amplifier, paced_model, tmp_path):
    with serving("practice", paced_model, "--source", f"lsl:{amplifier.name}", cwd=tmp_path) as (
        _,
        url,
    ):
        assert len(state_when(url, lambda state: state["bars"])["bars"]) == 2


def test_exercise_runs_its_trials_on_a_stream(cli, amplifier, cued_model, next_day):
    options = [
        "--source",
        f"lsl:{amplifier.name}",
        "--tasks",
        "hands",
        "--trials",
        1,
        "--pause-s",
        3,
    ]
    assert cli("exercise", cued_model, *options, "--sound", "off", "-o", "a.csv", "--json").json[
        "n_trials"
    ]
    recording = read_recording("a.csv")
    assert recording.info.channels == next_day.info.channels and "hands" in recording.event_counts()
