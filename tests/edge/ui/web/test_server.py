import shutil
import urllib.request

import pytest

from mudrive.ui.web.loop_link import PageControl
from mudrive.ui.web.server import Page, serve
from tests.support.browser import ask
from tests.support.rig import Rig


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


def test_serving_a_page_looks_up_no_name(monkeypatch):
    monkeypatch.setattr("socket.getfqdn", lambda *_: pytest.fail("this can stall on a Mac"))
    with serve("record", 0) as page:
        assert ask(page.url, "action", {"do": "start"}) == {}


def test_leaving_the_page_stops_within_300_ms_and_nothing_late_undoes_it(paced_model):
    rig, page = Rig(paced_model), Page("practice")
    assert rig.move()
    rig.observers.controls.append(PageControl(page))
    page.fetch("tab")
    left_at = rig.clock.now()
    page.post({"do": "leave"}, "tab")
    page.fetch("reloaded")
    rig.run_for(0.3)
    assert rig.seconds_to_stop(left_at) < 0.3 and not rig.loop.guard.armed
    page.post({"do": "leave"}, "reloaded")
    rig.run_for(0.1)
    page.fetch("reloaded")
    page.post({"do": "arm"}, "reloaded")
    rig.run_for(0.3)
    assert not page.watched and not rig.loop.guard.armed


def test_a_page_arms_by_itself_only_once_and_not_before_it_is_opened(paced_model):
    rig, page = Rig(paced_model, arm=False), Page("practice")
    rig.observers.controls.append(PageControl(page, arm=True))
    rig.run_for(0.3)
    assert not rig.loop.guard.armed
    page.fetch("tab")
    rig.run_for(0.3)
    assert rig.loop.guard.armed
    page.post({"do": "leave"}, "tab")
    page.fetch("reloaded")
    rig.run_for(0.3)
    assert not rig.loop.guard.armed


@pytest.mark.skipif(not shutil.which("espeak-ng"), reason="needs espeak-ng: apt install espeak-ng")
def test_only_words_that_mudrive_asked_for_are_spoken_and_they_stay_words():
    with serve("record", 0) as page:
        page.voice.tone("ready")
        page.voice.say("--version")
        sounds = [urllib.request.urlopen(f"{page.url}speech/{n}").read() for n in (1, 2, "hello")]
    assert [sound[:4] for sound in sounds] == [b"", b"RIFF", b""]
