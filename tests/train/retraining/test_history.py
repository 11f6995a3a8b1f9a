import errno
import json
import os
import shutil
from contextlib import ExitStack
from pathlib import Path

import pytest

from mudrive import Decoder
from mudrive_train import history as histories
from mudrive_train import train
from mudrive_train.history import History, digest
from mudrive_train.saving import sole_writer
from tests.support.days import SWAPPED, save_day
from tests.support.processes import started

FIXTURES = Path(__file__).parents[2] / "fixtures" / "history"
TRAIN = ("-o", "me.onnx", "--method", "csp", "--no-report")


def history_of(model="me.onnx"):
    return History.of(Path(model), Decoder(model).card)


def listed(model="me.onnx"):
    return [entry.file for entry in history_of(model).entries]


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.suffix != ".lock"}


@pytest.fixture
def retrained(cli):
    """What the last release left after day2.csv had made a better model."""
    for name in ("me.onnx", "me-v1.onnx"):
        shutil.copy(FIXTURES / name, name)
    shutil.copy(FIXTURES / "format_1.json", "me.history.json")
    save_day("day1.csv", 1, trials=5, noise=400)
    save_day("day2.csv", 2, rename={"hands": "T1", "feet": "T2"})
    return Path("me.onnx").read_bytes()


@pytest.mark.parametrize("version", range(1, histories.FORMAT + 1))
def test_a_history_of_each_format_opens_whole(cli, retrained, version):
    shutil.copy(FIXTURES / f"format_{version}.json", "me.history.json")
    save_day("day3.csv", 3, trials=5)
    history = history_of()
    entries = [("day1.csv", 0), ("day2.csv", 1), ("day3.csv", 2)][: version + 1]
    assert [(entry.file, entry.batch) for entry in history.entries] == entries
    assert history.options == {"method": "csp", "labels": ["day2.csv:T1=hands,T2=feet"]}
    kept = {1: ["me-v1.onnx", None], 2: ["me-v1.onnx", "me-v2.onnx", "me-v3.onnx"]}
    assert [each.file for each in history.versions] == kept[version]
    assert history.has_version(Path("me-v1.onnx").read_bytes())
    assert len(history.decisions) == version and "kept as me-v1.onnx" in history.decisions[0]
    if version == 2:
        assert history.entries[2].judged.digest == digest(retrained)
    assert cli("retrain", "me.onnx", "day3.csv").code == 0
    assert history_of().decisions[:-1] == history.decisions
    days = cli("progress", "me.onnx", "--json").json["days"]
    assert [day["trials"] for day in days] == [10, 16, 10]


@pytest.mark.parametrize("full_at", ["me-v1.onnx", "me.history.json", "me.onnx"])
def test_a_full_disk_changes_nothing(cli, poor_model, monkeypatch, full_at):
    save_day("day2.csv", 2)
    before, write_bytes = contents(), Path.write_bytes

    def fill_up(path, content):
        if path.name == full_at:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write_bytes(path, content)

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    monkeypatch.setattr("mudrive_train.report.page.render", lambda *_: "a report")
    assert cli("retrain", "me.onnx", "day2.csv").refused("No space left", "was not changed")
    assert contents() == before


@pytest.mark.parametrize("renames", range(4))
def test_a_save_that_is_cut_off_loses_no_day_and_no_model(retrained, monkeypatch, renames):
    history, new = history_of(), (FIXTURES.parent / "model_2_auto.onnx").read_bytes()
    history.keep(retrained), history.keep(new)
    allowed, rename = iter(range(renames)), Path.replace

    def cut_off(path, target):
        if next(allowed, None) is None:
            raise KeyboardInterrupt
        return rename(path, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", cut_off)
        history.save({Path("me.onnx"): new})
    assert Path("me.onnx").read_bytes() == retrained and listed() == ["day1.csv", "day2.csv"]
    assert history_of().keep(retrained) == Path("me-v2.onnx")


@pytest.mark.parametrize("go_back", [shutil.copy, os.replace])
def test_going_back_to_a_version_keeps_the_later_days_and_models(cli, poor_model, go_back):
    save_day("day2.csv", 2)
    assert cli("retrain", "me.onnx", "day2.csv", "--json").json["replaced"]
    second = Path("me.onnx").read_bytes()
    go_back("me-v1.onnx", "me.onnx")
    save_day("day3.csv", 3, trials=5)
    assert cli("retrain", "me.onnx", "day3.csv", "--json").json["kept_as"] == "me-v1.onnx"
    assert Decoder("me.onnx").card.training.files == ["day1.csv", "day2.csv", "day3.csv"]
    kept = [Path(f"me-v{number}.onnx").read_bytes() for number in (1, 2, 3)]
    assert kept == [poor_model, second, Path("me.onnx").read_bytes()]


def test_a_released_history_gains_a_copy_of_the_model_in_use(cli, retrained):
    save_day("day3.csv", 3, trials=1)
    old = json.loads(Path("me.history.json").read_text())
    old["entries"].append({"file": "day3.csv", "batch": 2})
    Path("me.history.json").write_text(json.dumps(old))
    assert not cli("withdraw", "me.onnx", "day3.csv", "--json").json["replaced"]
    assert Path("me-v2.onnx").read_bytes() == retrained


def test_train_keeps_a_retrained_model_and_its_days(cli, retrained):
    save_day("other.csv", 5, trials=5)
    assert "kept as me-v2.onnx" in cli("train", "other.csv", *TRAIN).err
    assert Path("me-v2.onnx").read_bytes() == retrained and listed() == ["other.csv"]
    assert cli("train", "other.csv", *TRAIN, "--window", "1:3").code == 0
    assert not Path("me-v3.onnx").exists()
    shutil.copy("me-v2.onnx", "me.onnx")
    assert listed() == ["day1.csv", "day2.csv"] and len(history_of().decisions) == 1


def test_another_model_of_the_name_does_not_wipe_the_history(cli, retrained):
    save_day("other.csv", 5, trials=5)
    Path("me.onnx").write_bytes(train("other.csv", method="csp").content)
    save_day("day6.csv", 6, trials=5)
    assert "another model of this name" in cli("retrain", "me.onnx", "day6.csv").err
    assert listed() == ["other.csv", "day6.csv"]
    shutil.copy("me-v1.onnx", "me.onnx")
    assert listed() == ["day1.csv", "day2.csv"]


@pytest.mark.parametrize(
    "text, words",
    [('{"format": 2', "is damaged"), ("[]", "is damaged"), ('{"format": 99}', "Upgrade mudrive")],
)
def test_a_history_that_cannot_be_read_is_never_written_over(cli, retrained, text, words):
    Path("me.history.json").write_text(text)
    assert cli("retrain", "me.onnx").refused(words)
    trained = cli("train", "day1.csv", *TRAIN)
    assert trained.code == 0 and words in trained.err
    assert Path("me.history.json").read_text() == text
    assert Path("me-v2.onnx").read_bytes() == retrained


def test_a_withdrawn_file_is_unlearnt_even_if_it_is_gone(cli, retrained):
    Path("day2.csv").unlink()
    assert cli("progress", "me.onnx").refused("Cannot find day2.csv", "mudrive withdraw")
    assert cli("withdraw", "me.onnx", "day9.csv").refused("They are: day1.csv, day2.csv")
    assert cli("withdraw", "me.onnx", "day1.csv", "day2.csv").refused("nothing to learn from")
    assert cli("withdraw", "me.onnx", "day2.csv", "--json").json["kept_as"] == "me-v2.onnx"
    assert Decoder("me.onnx").card.training.files == listed() == ["day1.csv"]
    assert Path("me-v2.onnx").read_bytes() == retrained
    assert cli("progress", "me.onnx", "--no-browser").code == 0
    assert "without day2.csv" in Path("me.progress.html").read_text()


def test_withdrawing_what_was_never_learnt_keeps_the_model(cli):
    save_day("day1.csv", 1)
    train("day1.csv", method="csp").save("me.onnx")
    before, history = Path("me.onnx").read_bytes(), history_of()
    Path("wrong").mkdir()
    save_day("wrong/day1.csv", 2, rename=SWAPPED)
    history.add([Path("wrong/day1.csv")])
    history.save()
    assert not cli("withdraw", "me.onnx", "wrong/day1.csv", "--json").json["replaced"]
    assert Path("me.onnx").read_bytes() == before and listed() == ["day1.csv"]
    assert Path("wrong/day1.csv").is_file()


def test_recordings_that_never_moved_are_found(cli, tmp_path, monkeypatch):
    home = tmp_path / "home" / "wearer"
    home.mkdir(parents=True)
    monkeypatch.setattr(Path, "home", lambda: home)
    save_day(home / "day1.csv", 1, trials=5)
    assert cli("train", home / "day1.csv", *TRAIN).code == 0
    assert b"wearer/" not in Path("me.onnx").read_bytes()
    history_of().check_complete()
    Path("moved").mkdir()
    for name in ("me.onnx", "me.history.json"):
        shutil.move(name, "moved")
    [day] = cli("progress", "moved/me.onnx", "--json").json["days"]
    assert day["files"] == ["day1.csv"]


@pytest.mark.slow
def test_of_two_retrains_at_once_neither_day_is_lost(cli, poor_model):
    for number in (2, 3):
        save_day(f"day{number}.csv", number, trials=5)
    with ExitStack() as stack:
        with sole_writer(Path("me.onnx")):
            both = [
                stack.enter_context(started("retrain", "me.onnx", f"day{n}.csv")) for n in (2, 3)
            ]
            for process in both:
                assert any("Waiting for another" in line for line in process.stderr)
        assert [process.wait(100) for process in both] == [0, 0]
    assert sorted(listed()) == ["day1.csv", "day2.csv", "day3.csv"]
    assert len(json.loads(Path("me.history.json").read_text())["histories"][0]["decisions"]) == 2
