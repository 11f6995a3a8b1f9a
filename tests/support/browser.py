"""mudrive's pages in Chromium, and without it. MUDRIVE_SCREENSHOTS names a folder for pictures."""

import http.client
import json
import os
import re
import shutil
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from tests.support.processes import eventually, started

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
# Every name but loopback fails to resolve, so the browser's own services reach nothing.
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--disable-gpu",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
# What a browser's own bars leave of a screen of 1366 x 768.
SMALL_LAPTOP = {"width": 1366, "height": 650}
# Notes the pitch of each note and the length of each spoken phrase that a page starts.
LISTENER = """
window.heard = [];
for (const [kind, what] of [[OscillatorNode, (node) => node.frequency.value],
                            [AudioBufferSourceNode, () => "words"]]) {
  const start = kind.prototype.start;
  kind.prototype.start = function (...at) { heard.push(what(this)); start.apply(this, at); };
}
"""
expect.set_options(timeout=60_000)


@contextmanager
def chromium_tab():
    """It fails if a page throws, or asks for anything beyond this machine."""
    if not CHROMIUM:
        pytest.skip("needs chromium: apt install chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)
        tab, trouble = browser.new_context(viewport=SMALL_LAPTOP).new_page(), []
        local = ("http://127.0.0.1", "file:", "data:")
        tab.add_init_script(LISTENER)
        tab.on("pageerror", trouble.append)
        tab.on("request", lambda r: r.url.startswith(local) or trouble.append(r.url))
        yield tab
        browser.close()
    assert not trouble


def inspect_screen(tab, name):
    """Assert that axe-core finds no serious fault in what the tab shows."""
    if folder := os.environ.get("MUDRIVE_SCREENSHOTS"):
        tab.screenshot(path=Path(folder) / f"{name}.png")
    violations = Axe().run(tab).response["violations"]
    faults = [
        (each["id"], each["nodes"][0]["html"][:200])
        for each in violations
        if each["impact"] in ("serious", "critical")
    ]
    assert not faults, name


@contextmanager
def serving(*arguments, **options):
    with started(*arguments, "--no-browser", **options) as process:
        said = ""
        while not (address := re.search(r"http://\S+", said)):
            line = process.stderr.readline()
            assert line, said
            said += line
        yield process, address[0]


def ask(url, route, action=None, **headers):
    address = urlsplit(url)
    connection = http.client.HTTPConnection(address.hostname, address.port)
    body = action and json.dumps(action)
    headers = {"Content-Type": "application/json"} | headers
    connection.request("POST" if action else "GET", address.path + route, body, headers)
    with connection.getresponse() as answer:
        return json.load(answer) if answer.status == 200 else answer.status


def state_when(url, condition, seconds=60):
    return eventually(lambda: (state := ask(url, "state")) and condition(state) and state, seconds)


def set_hidden(tab, hidden):
    """A headless tab is never hidden, so it is told what a browser would tell it."""
    tab.evaluate(
        """(value) => {
          Object.defineProperty(document, "hidden", { value, configurable: true });
          document.dispatchEvent(new Event("visibilitychange"));
        }""",
        hidden,
    )
