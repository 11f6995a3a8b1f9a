import http.client
import json
import re
import shlex
import shutil
import time
from collections import Counter
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from mudrive.clock import VirtualClock
from mudrive.sources.simulated import SimulatedSource
from mudrive_train.calibration.calibrator import Calibrator
from mudrive_train.calibration.schedule import Plan
from mudrive_train.pages.server import serve
from mudrive_train.recordings import read_recording
from tests.support.cyton_emulator import CytonEmulator, packets
from tests.support.processes import eventually, started

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
# Every name but loopback fails to resolve, so the browser's own services reach nothing.
OFFLINE = [
    "--disable-background-networking",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
expect.set_options(timeout=60_000)


@pytest.fixture
def tab():
    if not CHROMIUM:
        pytest.skip("needs chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)
        tab, trouble = browser.new_page(), []
        tab.on("pageerror", trouble.append)
        tab.on("request", lambda r: r.url.startswith("http://127.0.0.1") or trouble.append(r.url))
        yield tab
        browser.close()
    assert not trouble


@contextmanager
def serving(*arguments):
    with started(*arguments, "--no-browser") as process:
        yield process, re.search(r"http://\S+", process.stderr.readline())[0]


def ask(url, route, action=None, **headers):
    address = urlsplit(url)
    connection = http.client.HTTPConnection(address.hostname, address.port)
    body = action and json.dumps(action)
    headers = {"Content-Type": "application/json"} | headers
    connection.request("POST" if action else "GET", address.path + route, body, headers)
    with connection.getresponse() as answer:
        return json.load(answer) if answer.status == 200 else answer.status


def test_record_train_and_practise_by_keyboard(tab, cli):
    with serving(
        "record", "--source", "sim", "--trials", 12, "--speed", 15, "-o", "my run.csv"
    ) as (process, url):
        tab.goto(url)
        expect(tab.locator("td.good")).to_have_count(8)
        tab.get_by_label("Name of input 8").fill("c3")
        tab.keyboard.press("Enter")
        expect(tab.get_by_role("alert")).to_contain_text("twice")
        tab.get_by_label("Name of input 8").fill("")
        tab.keyboard.press("Enter")
        expect(tab.get_by_text("Take a break")).to_be_visible()
        # On a busy machine the page can also miss a second, which is another break.
        eventually(lambda: tab.locator("#done").is_visible() or tab.keyboard.press("Enter"), 90)
        command = process.stdout.read().strip()
        assert process.wait() == 0 and tab.locator("#next").inner_text() == command
    recording = read_recording(Path("my run.csv"))
    assert (
        recording.event_counts() == {"feet": 12, "hands": 12} and len(recording.info.channels) == 7
    )
    assert cli(*shlex.split(command)[1:]).out.startswith("Fit to drive")

    with serving("practice", "my run.onnx", "--source", "sim") as (process, url):
        tab.goto(url)
        expect(tab.locator("#reason")).to_have_text("not armed")
        at_rest = tab.locator("#room").screenshot()
        tab.keyboard.press("a")
        expect(tab.locator("#command")).to_have_text(re.compile("FORWARD|RIGHT"))
        tab.keyboard.press(" ")
        expect(tab.locator("#reason")).to_have_text("emergency stop")
        assert tab.locator("#room").screenshot() != at_rest
        tab.keyboard.press("q")
        assert process.wait(20) == 0


def test_a_task_name_stays_text_and_a_closed_tab_pauses_the_cues(tab, tmp_path):
    options = ["--tasks", "<b>x", "--task-s", 20, "--speed", 8, "-o", tmp_path / "a.csv"]
    with serving("record", "--source", "sim", *options) as (_, url):
        tab.goto(url)
        expect(tab.locator("#go")).to_be_focused()
        tab.keyboard.press("Enter")
        expect(tab.locator("#word")).to_have_text("<B>X")
        assert tab.locator("b").count() == 0
        tab.goto("about:blank")
        time.sleep(2)
        assert eventually(lambda: ask(url, "state")["stage"] == "paused")


def begin(url):
    ask(url, "action", {"do": "start", "names": eventually(lambda: ask(url, "state"))["names"]})


def test_killing_record_leaves_a_file_that_trains(cli):
    with serving("record", "--source", "sim", "--speed", 30, "-o", "a.csv") as (process, url):
        begin(url)
        eventually(
            lambda: ask(url, "action", {"do": "resume"}) or ask(url, "state")["trial"] >= 14, 60
        )
        process.kill()
    assert sum(read_recording(Path("a.csv")).event_counts().values()) >= 14
    assert cli("train", "a.csv", "-o", "a.onnx", "--no-report").out.startswith("Fit to drive")
    assert cli("record", "--source", "sim", "-o", "a.csv").refused("not be overwritten")


def test_an_unplugged_board_pauses_and_keeps_what_came(tmp_path, next_day_signal):
    path = tmp_path / "a.csv"
    with (
        CytonEmulator(packets(next_day_signal), speed=4) as board,
        serving("record", "--source", f"cyton:{board.port}", "-o", path) as (_, url),
    ):
        begin(url)
        eventually(lambda: ask(url, "action", {"do": "resume"}) or ask(url, "state")["trial"])
        board.unplug()
        assert eventually(lambda: "lost" in ask(url, "state")["message"])
        assert ask(url, "state")["stage"] == "paused"
    recording = read_recording(path)
    assert (recording.info.board, recording.info.gain) == ("cyton", 24)
    assert recording.info.channels[:3] == ("C3", "Cz", "C4") and recording.event_counts()


def test_other_sites_cannot_read_or_drive_the_page():
    with serve("record", 0) as page:
        root, action = page.url.replace(page.secret, "guess"), {"do": "start"}
        assert ask(root, "state") == ask(root, "action", action) == 403
        assert ask(page.url, "state", Host="other.example") == 403
        assert ask(page.url, "action", action, Origin="http://other.example") == 403
        assert ask(page.url, "action", action, **{"Content-Type": "text/plain"}) == 403
        assert ask(page.url, "../server.py") == 403
        assert ask(page.url, "action", ["no action"]) == 400
        assert not page.watched and not list(page.actions())
        assert ask(page.url, "action", action) == {} and list(page.actions()) == [action]


def test_cues_are_balanced_and_randomised_with_breaks():
    phases = Plan(("a", "b", "c"), trials=15, seed=1).phases(250)
    tasks = [phase.task for phase in phases if phase.task]
    assert Counter(tasks) == dict.fromkeys("abc", 15) and Counter(tasks[:12]) == dict.fromkeys(
        "abc", 4
    )
    assert tasks != [p.task for p in Plan(("a", "b", "c"), trials=15, seed=2).phases(250) if p.task]
    assert sum(phase.pause for phase in phases) == 2


def test_a_marker_sits_on_the_first_sample_of_its_task(tmp_path):
    source = SimulatedSource(VirtualClock())
    calibrator, firsts = Calibrator(source, tmp_path / "a.csv", Plan(trials=2)), []
    calibrator.start(source.info.channels)
    while calibrator.stage != "done":
        [chunk], begun = source.read(1), calibrator.trials_begun
        calibrator.take(chunk)
        firsts += [chunk.samples[:, 0]] * (calibrator.trials_begun - begun)
    [stretch] = read_recording(tmp_path / "a.csv").stretches
    np.testing.assert_array_equal(
        [stretch.signal[:, event.sample] for event in stretch.events], firsts
    )
    assert len(firsts) == 4
