"""The screens that the longer tests do not come by."""

import os

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.browser import inspect_screen, serving, state_when
from tests.support.cyton_emulator import CytonEmulator, open_pty, packets

pytestmark = pytest.mark.slow


def test_record_asks_for_idle_and_shows_a_failed_electrode_and_a_lost_board(
    tab, tmp_path, next_day_signal
):
    signal, options = np.tile(next_day_signal, 4), ["--trials", 1, "-o", tmp_path / "a.csv"]
    signal[2, 250 * 45 :] = 0
    with (
        CytonEmulator(packets(signal), speed=3) as board,
        serving("record", "--source", f"cyton:{board.port}", *options) as (process, url),
    ):
        tab.goto(url)
        expect(tab.locator("td.good")).to_have_count(8)
        tab.keyboard.press("Enter")
        expect(tab.get_by_role("alert")).to_contain_text("C4 is flat")
        tab.wait_for_function("() => detail.textContent.includes('Close your eyes')")
        inspect_screen(tab, "record-failed")
        state_when(url, lambda state: "Open your eyes" in str(state["sounds"]))
        board.unplug()
        expect(tab.get_by_role("alert")).to_contain_text("The board is lost")
        inspect_screen(tab, "record-lost")
        process.kill()
        expect(tab.get_by_role("alert")).to_contain_text("not answering")


def test_a_cued_model_in_practice_and_with_a_device(tab, cued_model, tmp_path):
    with serving("practice", cued_model, "--source", "sim", "--speed", 2) as (_, url):
        tab.goto(url)
        expect(tab.locator("#prompt")).to_contain_text("Press C")
        tab.keyboard.press("a")
        tab.wait_for_selector("#prompt.go")
        inspect_screen(tab, "practice-cued")
    options = ["--output", f"serial:{os.ttyname(open_pty()[1])}", "-o", tmp_path / "a.csv"]
    options += ["--source", "sim", "--speed", 4, "--action-s", 20]
    with serving("exercise", cued_model, *options) as (_, url):
        tab.goto(url)
        expect(tab.locator("#device")).to_contain_text("DISARMED")
        tab.locator("#go").click()
        expect(tab.locator("#detail")).to_contain_text("Caught after")
        inspect_screen(tab, "exercise-device")
        tab.keyboard.press(" ")
        expect(tab.locator("#title")).to_have_text("Paused: emergency stop")
        tab.wait_for_timeout(300)
        expect(tab.locator("#device")).to_contain_text("DISARMED")
