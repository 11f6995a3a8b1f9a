import csv
import json
import shutil
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pytest

from mudrive import Decoder
from mudrive.recording.markers import END
from mudrive_train import train
from mudrive_train.readers.recording import Event
from mudrive_train.readers.writing import write_recording
from mudrive_train.retraining import contest as retraining
from mudrive_train.retraining.runs import Run, split
from tests.support.signals import simulated_recording

TASKS = {"hands": "hands", "feet": "feet"}
FIXTURES = Path(__file__).parents[2] / "fixtures"


def save_day(name, number, trials=8, rename=None, **options):
    """`rename` gives each task another marker."""
    recording = simulated_recording(trials=trials, channels=3, sfreq=125.0, seed=number, **options)
    [stretch] = recording.stretches
    events = tuple(e._replace(code=(rename or TASKS)[e.code]) for e in stretch.events)
    stretches, day = (replace(stretch, events=events),), date(2026, 3, number)
    write_recording(replace(recording, stretches=stretches, day=day), Path(name))


@pytest.fixture(scope="module")
def noisy_day(tmp_path_factory):
    folder = tmp_path_factory.mktemp("noisy-day")
    save_day(folder / "day1.csv", 1, trials=5, noise=400)
    train(folder / "day1.csv", method="csp").save(folder / "me.onnx")
    return folder


@pytest.fixture
def poor_model(cli, noisy_day):
    """Its day was so noisy that it learnt next to nothing."""
    shutil.copytree(noisy_day, Path(), dirs_exist_ok=True)
    return Path("me.onnx").read_bytes()


def test_a_better_model_replaces_the_old_one_which_is_kept(cli, poor_model):
    save_day("day2.csv", 2, trials=8)
    outcome = cli("retrain", "me.onnx", "day2.csv", "--json").json
    assert outcome["replaced"] and outcome["new"]["score"] > outcome["old"]["score"]
    assert outcome["old"]["n_trials"] == outcome["new"]["n_trials"] == 16
    assert Path("me-v1.onnx").read_bytes() == poor_model
    card = Decoder("me.onnx").card
    assert card.training.files == ["day1.csv", "day2.csv"] and card.method == "csp"
    assert cli("retrain", "me.onnx").refused("already learnt the latest day")

    first, second = cli("progress", "me.onnx", "--json").json["days"]
    assert (first["day"], first["model"], first["model_score"]) == ("2026-03-01", None, None)
    assert second["model"] == "me-v1.onnx" and second["own_score"] > first["own_score"]


@pytest.mark.parametrize("mode", ["cued", "self-paced"])
def test_a_model_that_is_no_better_is_not_taken_but_its_day_is_remembered(cli, mode):
    codes = {"hands": "T1", "feet": "T2"}
    save_day("day1.csv", 1, trials=10, rename=codes)
    save_day("day2.csv", 2, trials=5)
    train("day1.csv", method="csp", mode=mode, labels="T1=hands,T2=feet").save("me.onnx")
    before = Path("me.onnx").read_bytes()
    with pytest.MonkeyPatch.context() as patch:
        swapped = {"hands": "feet", "feet": "hands"}
        honest = retraining.train_on

        def mistaught(runs, *rest):
            labels = [{code: swapped[name] for code, name in run.labels.items()} for run in runs]
            return honest(
                [replace(r, labels=each) for r, each in zip(runs, labels, strict=True)], *rest
            )

        patch.setattr(retraining, "train_on", mistaught)
        assert cli("retrain", "me.onnx", "day2.csv").out.startswith("Kept the old model")
    assert Path("me.onnx").read_bytes() == before and not Path("me-v1.onnx").exists()
    history = json.loads(Path("me.history.json").read_text())
    assert [entry["file"] for entry in history["entries"]] == ["day1.csv", "day2.csv"]


def test_retraining_is_never_scored_on_what_it_learnt(cli, poor_model, monkeypatch):
    save_day("day2.csv", 2, trials=5)
    learnt, scored = [], []
    train_on, pooled_scores = retraining.train_on, retraining.pooled_scores

    def times(runs):
        today = [run.recording for run in runs if run.name == "day2.csv"]
        return set(np.concatenate([part.times for each in today for part in each.stretches]))

    def spy_on_training(runs, *rest):
        learnt.append(times(runs))
        return train_on(runs, *rest)

    def spy_on_scoring(tests):
        scored[:] = [times(runs) for _, runs in tests]
        return pooled_scores(tests)

    monkeypatch.setattr(retraining, "train_on", spy_on_training)
    monkeypatch.setattr(retraining, "pooled_scores", spy_on_scoring)
    assert cli("retrain", "me.onnx", "day2.csv").code == 0
    assert all(each and not each & other for each, other in zip(scored, learnt, strict=False))


def test_what_cannot_be_judged_is_refused_and_changes_nothing(cli, poor_model):
    save_day("short.csv", 2, trials=2)
    save_day("one-task.csv", 3, trials=12, tasks=("hands",))
    assert cli("retrain", "me.onnx", "short.csv").refused("only 4 trials")
    assert cli("retrain", "me.onnx", "one-task.csv").refused("no trials of feet")
    assert cli("retrain", "me.onnx", "absent.csv").refused("Cannot find absent.csv")
    assert cli("progress", "me.onnx", "--csv", "short.csv").refused("not be overwritten")
    Path("old").mkdir()
    Path("day1.csv").rename("old/day1.csv")
    assert cli("retrain", "me.onnx", "short.csv").refused("Cannot find day1.csv")
    assert cli("retrain", "me.onnx", "old/day1.csv", "short.csv").refused("only 4 trials")
    assert Path("me.onnx").read_bytes() == poor_model and not Path("me.history.json").exists()


def test_a_released_model_needs_its_recordings_named(cli):
    Path("me.onnx").write_bytes((FIXTURES / "model_1_segcsp.onnx").read_bytes())
    assert cli("retrain", "me.onnx").refused("does not list its recordings")


def test_progress_keeps_a_files_name_as_text(cli, poor_model):
    save_day("=1+1<b>.csv", 2, trials=2)
    for _ in range(2):
        assert cli("progress", "me.onnx", "=1+1<b>.csv", "--csv", "p.csv", "--no-browser").code == 0
    with Path("p.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [row["recordings"] for row in rows] == ["day1.csv", "'=1+1<b>.csv"]
    assert rows[1]["trials"] == "4" and rows[1]["model's score"] and not rows[1]["day's own score"]
    assert "<b>" not in Path("me.progress.html").read_text()


def test_a_cut_loses_no_signal_and_keeps_an_open_span():
    recording = simulated_recording(trials=2, channels=3)
    [stretch] = recording.stretches
    start, end = stretch.events[1].sample + 1100, stretch.events[2].sample - 10
    events = tuple(sorted([*stretch.events, Event(start, "idle:talking"), Event(end, END)]))
    run = Run(replace(recording, stretches=(replace(stretch, events=events),)), TASKS)
    [first], [second] = split([run], 2)
    assert first.tasks + second.tasks == run.tasks and len(first.tasks) == 2
    assert first.recording.n_samples + second.recording.n_samples == recording.n_samples
    assert second.recording.stretches[0].events[0] == Event(0, "idle:talking")
