from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from mudrive import Controller
from mudrive.ui.announcer import Announcer
from mudrive.ui.web.practice import PracticeView
from mudrive.ui.web.voice import PageVoice
from mudrive_train.readers import read_recording
from tests.support.browser import inspect_screen, serving
from tests.support.processes import eventually


def shown(chair):
    """What the page is given at each status."""
    page = SimpleNamespace(voice=PageVoice())
    announcer = Announcer(page.voice, chair.card.classes, chair.policy.motions)
    chair.observers.on_status += [PracticeView(page, chair), announcer]
    for status in chair:
        yield SimpleNamespace(**page.state, status=status, sound=page.voice.latest[-1])


def until(states, condition):
    return next(state for state in states if condition(state))


def simulated(model, **options):
    return Controller(model, "sim", arm=True, fast=True, seconds=900, **options)


def test_a_trip_is_asked_for_stopped_resumed_scored_and_teaches_nothing(prompted_model, tmp_path):
    with simulated(prompted_model, places="desk,bed", save=tmp_path / "a.csv") as chair:
        states, task = shown(chair), chair.card.answers.menu[0].upper()
        asked = until(states, lambda state: state.prompt.get("words") in ("desk?", "bed?"))
        assert asked.prompt["lines"] == [f"Yes: imagine {task}", "No: REST"]
        assert [bar["label"] for bar in asked.bars] == ["desk", "bed"]

        moving = until(states, lambda state: state.chair["x"] > 2)
        assert moving.goal.name == "desk" and task in moving.prompt["lines"][-1]
        assert [bar["marks"] for bar in moving.bars] == [((1.0, "stops"),)]
        chair.source.imagine(task.lower(), chair.card.classes)
        assert until(states, lambda state: state.bars[0]["value"] > 0.3).acting
        stopped = until(states, lambda state: not state.acting)
        assert stopped.prompt["lines"][-1] == "It stopped: the wearer imagined a stop"
        assert until(states, lambda state: state.acting).chair == stopped.chair

        there = until(states, lambda state: state.arrival)
        assert there.sound["words"] == there.prompt["words"] == "Arrived at desk."
        assert (there.chair["x"], there.chair["y"]) == moving.goal[1:] and not there.acting
        assert there.trips == "Arrivals: 1." and "0 stops" not in there.trip
    assert read_recording(tmp_path / "a.csv").event_counts() == {"check:practice": 1}


def test_a_trip_that_is_disarmed_is_no_arrival_and_one_to_where_it_stands_is(prompted_model):
    with simulated(prompted_model, places="desk") as chair:
        states = shown(chair)
        until(states, lambda state: state.chair["x"] > 2)
        chair.disarm()
        stopped = until(states, lambda state: not state.armed)
        assert not stopped.trips and not stopped.goal
        chair.arm()
        first = until(states, lambda state: state.trips)
        assert until(states, lambda state: state.trips == "Arrivals: 2.").chair == first.chair


def test_a_long_step_shows_how_to_stop_it(prompted_model):
    with simulated(prompted_model, motions="forward:8,left:1") as chair:
        moving = until(shown(chair), lambda state: state.command == "forward")
    assert moving.prompt["heading"] == "Travelling" and "To stop" in moving.prompt["lines"][-1]
    assert [bar["label"] for bar in moving.bars] == ["stopping by imagery"]


def test_places_take_no_map(cli, prompted_model):
    options = ["--source", "sim", "--places", "desk", "--map", "desk=left"]
    assert cli("practice", prompted_model, *options).refused("Leave out --map")


def armed_until(tab, selector, text):
    """A busy machine can stall the page or the hurried loop, and either disarms the chair."""

    def is_shown():
        if "DISARMED" in tab.inner_text("#armed"):
            tab.keyboard.press("a")
        return text in tab.inner_text(selector)

    eventually(is_shown, 90)


@pytest.mark.slow
def test_the_page_takes_the_chair_to_a_place_whose_name_stays_text(tab, prompted_model):
    options = ["--source", "sim", "--speed", 6, "--places", "<b>den</b>,constructor"]
    with serving("practice", prompted_model, *options) as (process, url):
        tab.goto(url)
        expect(tab.locator("#bars")).to_contain_text("<b>den</b>")
        armed_until(tab, "#options", "No: REST")
        inspect_screen(tab, "places-asking")
        armed_until(tab, "#command", "→ <B>DEN</B>")
        inspect_screen(tab, "places-travelling")
        armed_until(tab, "#command", "→ CONSTRUCTOR")
        armed_until(tab, "#trips", "Arrivals")
        tab.keyboard.press("q")
        tab.get_by_role("dialog").get_by_role("button", name="Quit", exact=True).click()
        expect(tab.locator("#outcome")).to_contain_text(" on the way")
        assert process.wait(20) == 0
