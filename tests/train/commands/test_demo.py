import re
import shlex
import sys
from pathlib import Path

import pytest

from mudrive import MudriveError
from mudrive.commands.browser import command_line
from mudrive_train.commands.demo_folder import DemoFolder
from mudrive_train.commands.demo_trip import tell_trips
from tests.support.browser import serving, state_when


@pytest.mark.slow
def test_the_demo_tells_a_short_story_and_its_last_line_drives_the_chair(cli):
    outcome = cli("demo")
    lines = outcome.out.splitlines()
    assert outcome.code == 0 and not outcome.err and len(lines) <= 22
    story = "SIMULATED.*Calibrating.*Training.*fit for: going.*wakes.*Arrived at kitchen.*nothing"
    assert re.match(story, outcome.out, re.DOTALL)
    assert "<html" in Path("mudrive-demo/chair.html").read_text(encoding="utf-8")
    with serving(*shlex.split(lines[-1].replace("\\", "/"))[1:], "--speed", 10) as (_, url):
        assert state_when(url, lambda state: state.get("command") == "kitchen")["armed"]


@pytest.mark.slow
def test_the_demo_keeps_what_its_first_release_kept(cli):
    outcome = cli("demo", "--keep", "kept/here", "--seconds", 10)
    assert outcome.code == 0 and "10 s  The demo ends here" in outcome.out
    kept = {path.name for path in Path("kept/here").iterdir()}
    assert kept >= {"day1.csv", "day2.csv", "chair.onnx", "chair.html", "demo.onnx"}


def test_the_story_goes_on_for_the_seconds_that_are_asked(prompted_model, capsys):
    tell_trips(prompted_model, ["desk", "bed"], 300)
    assert re.search("(?s)Arrived at desk.*Arrived at bed.*300 s", capsys.readouterr().out)


def fill(folder, text):
    with folder.filling() as scratch:
        (scratch / "day1.csv").write_text(text)
    return folder.path / "day1.csv"


def test_a_demo_replaces_its_own_files_and_nobody_elses(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first = fill(DemoFolder.first_free(["day1.csv"]), "first")
    assert fill(DemoFolder.first_free(["day1.csv"]), "second") == first
    assert first.read_text() == "second"
    first.write_text("a person's")
    assert fill(DemoFolder.first_free(["day1.csv"]), "third") == Path("mudrive-demo-2/day1.csv")
    with pytest.raises(MudriveError, match=r"day1\.csv is not the demo's own"):
        DemoFolder.at(first.parent, ["day1.csv"])
    assert first.read_text() == "a person's"


def test_a_demo_that_is_cut_short_leaves_the_last_one_whole(tmp_path):
    folder = DemoFolder.at(tmp_path, ["day1.csv"])
    kept = fill(folder, "whole")
    with pytest.raises(KeyboardInterrupt), folder.filling() as scratch:
        (scratch / "day1.csv").write_text("half")
        raise KeyboardInterrupt
    assert kept.read_text() == "whole" and fill(folder, "again").read_text() == "again"


@pytest.mark.skipif(sys.platform == "win32", reason="the script's name differs")
def test_a_suggested_command_names_the_program_that_the_shell_would_not_find(tmp_path, monkeypatch):
    script = tmp_path / "my env/bin/mudrive"
    script.parent.mkdir(parents=True)
    script.touch(0o755)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [str(script)])
    assert command_line("doctor") == "'my env/bin/mudrive' doctor"
    monkeypatch.setenv("PATH", str(script.parent))
    assert command_line("doctor") == "mudrive doctor"
    monkeypatch.setattr(sys, "argv", ["/somewhere/mudrive/__main__.py"])
    assert shlex.split(command_line("doctor")) == [sys.executable, "-m", "mudrive", "doctor"]
