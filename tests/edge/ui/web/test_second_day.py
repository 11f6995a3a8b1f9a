"""The whole path in Chromium, with every screen checked by axe-core."""

import csv
import re
import shlex
from datetime import date
from pathlib import Path

import pytest
from playwright.sync_api import expect

from mudrive_train.readers import read_recording
from tests.support.browser import inspect_screen, serving


@pytest.mark.slow
@pytest.mark.timeout(600)
def test_record_train_exercise_retrain_progress(tab, cli):
    options = ["--source", "sim", "--speed", 20, "--trials", 11, "--break-s", 200]
    with serving("record", *options, "-o", "my run.csv") as (process, url):
        tab.goto(url)
        expect(tab.locator("td.good")).to_have_count(8)
        tab.get_by_label("Name of input 8").fill("c3")
        tab.locator("#go").click()
        expect(tab.get_by_role("alert")).to_contain_text("twice")
        tab.get_by_label("Name of input 8").fill("")
        tab.locator("#go").click()
        expect(tab.locator("#count")).to_have_text("Trial 30 of 33", timeout=240_000)
        expect(tab.get_by_text("It goes on by itself")).to_be_visible()
        inspect_screen(tab, "record-break")
        expect(tab.locator("#done")).to_be_visible()
        command = tab.locator("#next pre").first.inner_text()
        assert process.stdout.read().strip() == command
    first = Path("my run.csv")
    first.write_text(first.read_text().replace(str(date.today()), "2020-02-03", 1))
    counts = read_recording(first).event_counts()
    assert (counts["hands"], counts["feet"], counts["rest"]) == (11, 11, 11)
    assert counts["check:clench"] >= 5 and counts["idle:eyes-closed"]

    assert cli(*shlex.split(command)[1:]).out.startswith("Fit for")
    tab.goto(Path("my run.html").absolute().as_uri())
    inspect_screen(tab, "report")

    options = ["--source", "sim", "--speed", 6, "--trials", 5, "-o", "today.csv"]
    with serving("exercise", "my run.onnx", *options) as (process, url):
        tab.goto(url)
        expect(tab.locator("td.good")).to_have_count(7)
        inspect_screen(tab, "exercise-start")
        tab.keyboard.press("Enter")
        tab.wait_for_function("() => document.querySelector('#feedback progress')?.value > 0.3")
        inspect_screen(tab, "exercise-trial")
        tab.keyboard.press("Escape")
        expect(tab.locator("#title")).to_contain_text("Paused")
        tab.keyboard.press("Enter")
        inspect_screen(tab, "exercise-paused")
        # On a busy machine the page can miss a second, which is another pause.
        while not tab.locator("#done").is_visible():
            tab.keyboard.press("a")
            tab.wait_for_timeout(500)
        expect(tab.locator("#outcome")).to_contain_text("of 10 tasks")
        inspect_screen(tab, "exercise-done")
        command = tab.locator("#next pre").inner_text()
        assert process.wait(20) == 0

    assert command == "mudrive progress 'my run.onnx' today.csv"
    retrained = cli("retrain", "my run.onnx", "today.csv", "--allow-simulated")
    assert re.match("Kept the old|Replaced the old", retrained.out)
    assert cli("progress", "my run.onnx", "--no-browser").code == 0
    tab.goto(Path("my run.progress.html").absolute().as_uri())
    inspect_screen(tab, "progress")
    with tab.expect_download() as download:
        tab.get_by_role("link", name="CSV").click()
    rows = csv.DictReader(Path(download.value.path()).read_text().splitlines())
    assert [row["recordings"] for row in rows] == ["my run.csv", "today.csv"]
