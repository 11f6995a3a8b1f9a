import shlex
import time
from contextlib import closing
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from mudrive.recording.csv_writer import CsvWriter
from mudrive.sessions.calibration.schedule import Plan
from mudrive.sessions.calibration.simulation import simulate_calibration
from mudrive.signal.info import Marker, SignalInfo
from mudrive.signal.montage import motor_montage
from mudrive.ui.tones import TONES
from mudrive_train.readers import read_recording
from tests.support.browser import ask, inspect_screen, serving, state_when
from tests.support.cyton_emulator import CytonEmulator, packets
from tests.support.posix import needs_locks
from tests.support.processes import eventually
from tests.support.signals import cue_counts, simulated_recording

BARE = ("--idle-s", 0, "--clenches", 0)


def begin(url, **answers):
    names = state_when(url, lambda state: state["electrodes"])["names"]
    ask(url, "action", {"do": "start", "names": names, **answers})


@pytest.mark.slow
def test_setting_up_a_daisy_with_a_bad_electrode(tab, tmp_path):
    signal = simulated_recording(channels=16, sfreq=125.0).stretches[0].signal
    signal[3] = 187_500
    ohms = [5e3, 200e3, 2e6] + [5e3] * 13
    with (
        CytonEmulator(packets(signal), ohms=ohms) as board,
        serving("record", "--source", f"daisy:{board.port}", "-o", tmp_path / "a.csv") as (_, url),
    ):
        tab.goto(url)
        tab.get_by_role("button", name="Measure impedance").click()
        expect(tab.get_by_text("kΩ, fair")).to_have_count(1)
        expect(tab.get_by_role("alert", include_hidden=True)).to_be_empty()
        expect(tab.locator("td.good")).to_have_count(14)
        expect(tab.locator("#remedies")).to_contain_text("C4: Its impedance is high")
        expect(tab.locator("#remedies")).to_contain_text("FCz: It has no contact")
        for always_visible in (tab.locator("#go"), tab.get_by_label("Name of input 16")):
            expect(always_visible).to_be_in_viewport(ratio=1)
        inspect_screen(tab, "record-setup")
        tab.locator("#go").click()
        expect(tab.get_by_role("dialog")).to_contain_text("bad at C4, FCz")
        inspect_screen(tab, "record-confirm")
        tab.keyboard.press("Enter")
        assert not (tmp_path / "a.csv").exists()
        tab.locator("#go").click()
        tab.get_by_role("button", name="Start anyway").click()
        expect(tab.locator("#running")).to_be_visible()


@pytest.mark.slow
def test_cues_are_shown_as_text_and_heard_and_esc_asks_first(tab, tmp_path):
    options = ["--tasks", "<b>x,<b>y", "--task-s", 12, "--speed", 2, "-o", tmp_path / "a.csv"]
    with serving("record", "--source", "sim", *options) as (process, url):
        tab.goto(url)
        expect(tab.locator("#go")).to_be_focused()
        tab.keyboard.press("Enter")
        tab.wait_for_selector("#cue.go")
        expect(tab.locator("#word")).to_contain_text("<B>")
        assert tab.locator("b").count() == 0
        pitches = [pitch for pitch in tab.evaluate("heard") if pitch != "words"]
        assert pitches[:1] == [TONES["ready"][0].hertz]
        tab.wait_for_function(f"() => heard.includes({TONES['go'][0].hertz})")
        inspect_screen(tab, "record-go")
        tab.keyboard.press("Escape")
        expect(tab.get_by_role("dialog")).to_contain_text("Finish now?")
        expect(tab.locator("#paused")).to_be_visible()
        inspect_screen(tab, "record-finish")
        tab.keyboard.press("Escape")
        expect(tab.locator("#running")).to_be_visible()
        tab.keyboard.press("Escape")
        tab.get_by_role("button", name="Finish", exact=True).click()
        expect(tab.locator("#done")).to_be_visible()
        assert process.wait(20) == 0


def test_a_closed_tab_pauses_the_cues_and_they_go_on_when_it_is_back(tmp_path):
    with serving("record", "--source", "sim", "--speed", 8, "-o", tmp_path / "a.csv") as (_, url):
        begin(url)
        time.sleep(2.5)
        eventually(lambda: ask(url, "state")["stage"] == "paused" or time.sleep(2))
        state_when(url, lambda state: state["stage"] == "running")


def test_a_killed_recording_is_carried_on_and_trains(cli):
    options = ["--source", "sim", "--speed", 50, "--trials", 8, *BARE, "-o", "a.csv"]
    with serving("record", *options, "--channel-names", "C3,Cz,C4,,FC3") as (process, url):
        begin(url)
        state_when(url, lambda state: state["trial"] >= 7)
        process.kill()
    before = Path("a.csv").read_bytes()
    assert cli("record", *options).refused("not be overwritten")
    assert cli("record", *options, "--carry-on", "--tasks", "left").refused("cues for feet, hands")
    with serving("record", *options, "--carry-on") as (process, url):
        begin(url)
        state_when(url, lambda state: state["stage"] == "done")
        command = shlex.split(process.stdout.read())
    assert Path("a.csv").read_bytes().startswith(before) and command[-2:] == ["--mode", "prompted"]
    recording = read_recording(Path("a.csv"))
    assert cue_counts(recording) == {"feet": 8, "hands": 8, "rest": 8}
    assert recording.info.channels == ("C3", "Cz", "C4", "FC3")
    assert cli(*command[1:-2], "--method", "csp", "--no-report", "--json").json["classes"]
    assert cli("record", *options, "--carry-on").refused("Raise --trials")


@needs_locks
def test_a_released_recording_goes_on_without_cued_rest_and_its_stump_is_replaced(cli):
    signal = simulated_recording().stretches[0].signal[:, :3000]
    info = SignalInfo(250.0, motor_montage(8), "sim", None, tuple(range(1, 9)), 4.0)
    with closing(CsvWriter(path := Path("a.csv"), info)) as released:
        released.write(signal, [Marker(500, "hands"), Marker(2800, "feet")])
    assert path.read_text().startswith("# mudrive recording format: 1")
    options = ["--source", "sim", "--speed", 50, "--trials", 2, *BARE, "-o", path, "--carry-on"]
    with serving("record", *options) as (_, url):
        assert cli("record", *options).refused("Another mudrive is recording")
        begin(url)
        assert "Saved 4 trials" in state_when(url, lambda state: "outcome" in state)["outcome"]
    assert cue_counts(read_recording(path)) == {"feet": 3, "hands": 2}
    assert path.read_text().startswith("# mudrive recording format: 2")


def test_a_recording_of_another_day_is_not_carried_on(cli):
    simulate_calibration(path := Path("a.csv"), Plan(trials=1), ("C3", "C4"), 100)
    path.write_text(path.read_text().replace(str(date.today()), "2020-02-03"))
    assert cli("record", "--source", "sim", "-o", path, "--carry-on").refused("2020-02-03")
    assert cli("record", "--source", "sim", "--carry-on").refused("needs -o")


def test_a_recording_with_no_trials_does_not_block_its_name(tmp_path):
    for _ in range(2):
        with serving("record", "--source", "sim", "-o", tmp_path / "a.csv") as (process, url):
            begin(url)
            state_when(url, lambda state: state["stage"] == "running")
            ask(url, "action", {"do": "finish"})
            assert process.wait(20) == 0 and "nothing to train on" in process.stderr.read()


def test_a_failing_electrode_is_shown_and_an_unplugged_board_pauses(tmp_path, next_day_signal):
    path, signal = tmp_path / "a.csv", np.tile(next_day_signal, 2)
    signal[2, 250 * 16 :] = 0
    with (
        CytonEmulator(packets(signal), speed=4) as board,
        serving("record", "--source", f"cyton:{board.port}", "-o", path) as (_, url),
    ):
        begin(url, anyway=True)
        state_when(url, lambda state: state["trial"] and "C4 is flat" in state["message"])
        state_when(url, lambda state: "Check electrode C4" in str(state["sounds"]))
        board.unplug()
        assert state_when(url, lambda state: "lost" in state["message"])["stage"] == "paused"
    recording = read_recording(path)
    assert (recording.info.board, recording.info.gain) == ("cyton", 24)
    assert recording.info.channels[:3] == ("C3", "Cz", "C4") and recording.event_counts()
