import re
import time

import pytest
from playwright.sync_api import expect

from mudrive import Decoder
from mudrive.ui.tones import TONES
from mudrive_train.readers import read_recording
from tests.support.browser import ask, inspect_screen, serving, state_when


@pytest.mark.slow
def test_a_self_paced_model_drives_by_keyboard(tab, paced_model):
    with serving("practice", paced_model, "--source", "sim", "--speed", 3) as (process, url):
        tab.goto(url)
        expect(tab.locator("#reason")).to_have_text("not armed")
        expect(tab.locator("#armed")).to_contain_text("DISARMED")
        inspect_screen(tab, "practice-disarmed")
        at_rest = tab.locator("#room").screenshot()
        tab.keyboard.press("a")
        expect(tab.locator("#command")).to_have_text(re.compile("FORWARD|RIGHT"))
        expect(tab.locator("#armed")).to_have_text("● ARMED")
        inspect_screen(tab, "practice-armed")
        tab.keyboard.press(" ")
        expect(tab.locator("#reason")).to_have_text("emergency stop")
        assert tab.locator("#room").screenshot() != at_rest
        tab.keyboard.press("q")
        tab.get_by_role("dialog").get_by_role("button", name="Quit", exact=True).click()
        assert process.wait(20) == 0


def test_practice_marks_thresholds_disarms_when_unseen_and_is_recorded(cli, paced_model):
    options = ["--source", "sim", "--speed", 10, "-o", "practice.csv"]
    with serving("practice", paced_model, *options) as (process, url):
        rule = Decoder(paced_model).card.intent
        bars = state_when(url, lambda state: state["bars"])["bars"]
        assert [bar["marks"] for bar in bars] == [
            [[rule.enter, "starts"], [rule.leave, "ends"]]
        ] * 2
        state_when(url, lambda state: ask(url, "action", {"do": "arm"}) or state["armed"])
        time.sleep(1.5)
        state_when(url, lambda state: not state["armed"], seconds=5)
        ask(url, "action", {"do": "finish"})
        assert process.wait(20) == 0 and "replay:practice.csv" in process.stdout.read()
    assert read_recording("practice.csv").event_counts() == {"check:practice": 1}
    assert cli("run", paced_model, "--source", "replay:practice.csv", "--fast").lines


@pytest.mark.slow
def test_a_prompted_model_is_woken_heard_and_driven(tab, prompted_model, tmp_path):
    options = ["--source", "sim", "--speed", 6, "-o", tmp_path / "a.csv"]
    with serving("practice", prompted_model, *options) as (process, url):
        tab.goto(url)
        expect(tab.locator("#prompt")).to_contain_text("Arm it")
        tab.keyboard.press("a")
        expect(tab.locator("#prompt")).to_contain_text("Waking")
        inspect_screen(tab, "practice-waking")
        tab.wait_for_function("() => command.textContent.includes('RIGHT')", timeout=120_000)
        inspect_screen(tab, "practice-awake")
        assert TONES["go"][0].hertz in tab.evaluate("heard")
        tab.keyboard.press("q")
        tab.get_by_role("dialog").get_by_role("button", name="Quit", exact=True).click()
        expect(tab.locator("#outcome")).to_contain_text("trials.")
        inspect_screen(tab, "practice-done")
        assert process.wait(20) == 0
    assert {"hands", "feet"} & set(read_recording(tmp_path / "a.csv").event_counts())
