"""What people do to a page by accident: hide it, reload it, open it twice, press the wrong key."""

import re
import socket
import time
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from mudrive.ui.tones import TONES
from mudrive_train.readers import read_recording
from tests.support.browser import ask, inspect_screen, serving, set_hidden, state_when
from tests.support.cyton_emulator import CytonEmulator, packets
from tests.support.signals import cue_counts

pytestmark = pytest.mark.slow
NOTE_TITLES = """() => {
  window.titles = [];
  new MutationObserver(() => titles.push(title.innerText)).observe(title, { childList: true });
}"""
MOVING = re.compile("FORWARD|RIGHT")


@contextmanager
def recording(tab, path, *options):
    bare = ("--idle-s", 0, "--clenches", 0, "-o", path)
    with serving("record", "--source", "sim", *bare, *options) as (process, url):
        tab.goto(url)
        expect(tab.locator("td.good")).to_have_count(8)
        yield process, url


@contextmanager
def acting(tab, model, path):
    """An exercise whose device has just been set going."""
    with socket.socket(type=socket.SOCK_DGRAM) as device:
        device.bind(("127.0.0.1", 0))
        options = ["--output", f"udp:127.0.0.1:{device.getsockname()[1]}", "--action-s", 25]
        options += ["--source", "sim", "--speed", 4, "-o", path]
        with serving("exercise", model, *options) as (process, url):
            tab.goto(url)
            expect(tab.locator("td.good")).to_have_count(8)
            tab.locator("#go").click()
            tab.wait_for_selector("#device.moving")
            yield process, url


def quiet_state(tab, url):
    """A second later, when a pause that did not last would be over."""
    tab.wait_for_timeout(1000)
    return ask(url, "state")


def test_a_hidden_tab_stops_a_therapy_device_without_waiting_to_be_missed(
    tab, cued_model, tmp_path
):
    with acting(tab, cued_model, tmp_path / "a.csv") as (_, url):
        # It is back before any silence could be noticed, so only its own word can stop the device.
        set_hidden(tab, True)
        set_hidden(tab, False)
        state = quiet_state(tab, url)
        assert not state["armed"] and not state["acting"]
        expect(tab.locator("#title")).to_have_text("Paused: the page was hidden or reloaded")
        inspect_screen(tab, "exercise-hidden")
        tab.locator("#sound").focus()
        tab.keyboard.press("Enter")
        expect(tab.locator("#running")).to_be_visible()
        tab.keyboard.press("q")
        tab.evaluate(NOTE_TITLES)
        tab.get_by_role("button", name="Finish", exact=True).click()
        expect(tab.locator("#done")).to_be_visible()
        assert "quit" not in str(tab.evaluate("window.titles"))


def test_a_dead_mudrive_is_not_shown_as_moving(tab, cued_model, tmp_path):
    with acting(tab, cued_model, tmp_path / "a.csv") as (process, _):
        process.kill()
        expect(tab.get_by_role("alert")).to_contain_text("not answering")
        assert not tab.locator("#device").inner_text() and not tab.locator("body.armed").count()
        inspect_screen(tab, "exercise-dead")


def test_a_reload_stops_the_chair_and_keeps_the_trip(tab, paced_model):
    with serving("practice", paced_model, "--source", "sim", "--speed", 3) as (process, url):
        tab.goto(url)
        expect(tab.locator("#reason")).to_have_text("not armed")
        tab.keyboard.press("a")
        expect(tab.locator("#command")).to_have_text(MOVING)
        tab.reload()
        state = quiet_state(tab, url)
        assert (state["armed"], state["command"]) == (False, "stop")
        second = tab.context.new_page()
        second.goto(url)
        expect(second.locator("#trip")).to_have_text(trip := tab.locator("#trip").inner_text())
        assert "0:00" not in trip
        assert second.locator("#room").screenshot() == tab.locator("#room").screenshot()
        second.keyboard.press("q")
        expect(second.get_by_role("dialog")).to_contain_text("Quit the practice?")
        inspect_screen(second, "practice-quit")
        second.keyboard.press("Enter")
        assert quiet_state(tab, url) and process.poll() is None


def test_reaching_the_goal_is_plain_to_see(tab, prompted_model):
    with serving("practice", prompted_model, "--source", "sim", "--speed", 15) as (_, url):
        tab.goto(url)
        expect(tab.locator("#prompt")).to_contain_text("Arm it")
        tab.keyboard.press("a")
        tab.wait_for_function("() => arrival.textContent.includes('Goal reached')", timeout=60_000)
        tab.keyboard.press(" ")
        expect(tab.locator("#trips")).to_contain_text("Goals: 1")
        expect(tab.locator("#arrival")).to_be_in_viewport(ratio=1)
        inspect_screen(tab, "practice-goal")


def test_a_cue_that_was_hidden_or_cut_short_is_not_saved(tab, tmp_path):
    with recording(tab, tmp_path / "a.csv", "--speed", 4) as (process, _):
        tab.keyboard.press("Enter")
        tab.wait_for_selector("#cue.ready")
        set_hidden(tab, True)
        time.sleep(2)
        set_hidden(tab, False)
        expect(tab.locator("#paused")).to_be_visible()
        tab.wait_for_selector("#cue.go")
        tab.wait_for_selector("#cue.ready")
        tab.wait_for_selector("#cue.go")
        tab.keyboard.press("Escape")
        expect(tab.locator("#paused")).to_be_visible()
        tab.get_by_role("button", name="Finish", exact=True).click()
        expect(tab.locator("#done")).to_be_visible()
        expect(tab.locator("#next")).to_contain_text("--carry-on")
        inspect_screen(tab, "record-done")
        assert process.wait(20) == 0 and "Saved 1 trial " in tab.locator("#outcome").inner_text()
    assert sum(cue_counts(read_recording(tmp_path / "a.csv")).values()) == 1


def test_record_does_not_go_on_in_silence_after_a_reload(tab, tmp_path):
    with recording(tab, tmp_path / "a.csv", "--speed", 10) as (_, url):
        tab.keyboard.press("Enter")
        expect(tab.locator("#running")).to_be_visible()
        tab.reload()
        tab.wait_for_timeout(2000)
        assert ask(url, "state")["stage"] == "paused"
        expect(tab.get_by_role("alert")).to_contain_text("until a key is pressed")
        inspect_screen(tab, "record-silent")
        tab.keyboard.press("Enter")
        tab.wait_for_function(f"() => heard.includes({TONES['go'][0].hertz})")


def test_names_are_shared_by_tabs_and_enter_starts_from_anywhere_but_a_name(tab, tmp_path):
    with recording(tab, tmp_path / "a.csv", "--speed", 10) as (_, url):
        second = tab.context.new_page()
        second.goto(url)
        expect(second.get_by_label("Name of input 1")).to_have_value("C3")
        tab.get_by_label("Name of input 1").fill("C4")
        tab.get_by_label("Name of input 3").fill("C3")
        tab.keyboard.press("Enter")
        assert quiet_state(tab, url)["stage"] == "setup"
        assert second.get_by_label("Name of input 1").input_value() == "C4"
        second.locator("#sound").focus()
        second.keyboard.press("Enter")
        state_when(url, lambda state: state["trial"], seconds=10)
    assert read_recording(tmp_path / "a.csv").info.channels[:3] == ("C4", "Cz", "C3")


def test_do_not_finish_leaves_a_timed_break_as_it_was(tab, tmp_path):
    options = ["--speed", 50, "--task-s", 2, "--rest-s", 3, "--break-s", 3000]
    with recording(tab, tmp_path / "a.csv", *options) as (_, url):
        tab.keyboard.press("Enter")
        before = state_when(url, lambda state: (state["break_s"] or 0) > 100)["break_s"]
        expect(tab.locator("#paused")).to_be_visible()
        tab.keyboard.press("Escape")
        tab.get_by_role("button", name="Do not finish").click()
        state = quiet_state(tab, url)
        assert state["stage"] == "paused" and 100 < state["break_s"] < before


def test_a_poor_impedance_is_not_called_good(tab, tmp_path, next_day_signal):
    with (
        CytonEmulator(packets(next_day_signal), ohms=[900e3] + [5e3] * 7) as board,
        serving("record", "--source", f"cyton:{board.port}", "-o", tmp_path / "a.csv") as (_, url),
    ):
        tab.goto(url)
        tab.get_by_role("button", name="Measure impedance").click()
        expect(tab.get_by_text("kΩ, poor")).to_have_count(1)
        expect(tab.get_by_role("alert", include_hidden=True)).to_be_empty()
        expect(tab.locator("#remedies")).to_contain_text("C3: Its impedance is high", timeout=9000)
        inspect_screen(tab, "record-impedance")
