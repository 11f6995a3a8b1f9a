"""Prompted mode on the laptop: `train`, `evaluate`, `compare` and the report judge the dialogue."""

from pathlib import Path

import numpy as np
import pytest

from mudrive import Decoder
from mudrive_train.methods import METHODS
from mudrive_train.readers.recording import Event, Recording
from mudrive_train.readers.writing import write_recording
from mudrive_train.settings import Settings
from mudrive_train.training import judge, train
from tests.support.signals import session_of, simulated_recording


def recording(seed, tasks=("hands", "feet"), trials=10):
    return simulated_recording(tasks, trials, channels=4, sfreq=125.0, seed=seed)


def without_imagery(seed):
    """The same cues, over the signal of a subject who only rests."""
    cued, resting = recording(seed), recording(seed, ("rest",), trials=24)
    [stretch], [still] = cued.stretches, resting.stretches
    signal = still.signal[:, : stretch.signal.shape[1]]
    return Recording.continuous("resting", cued.info, signal, events=stretch.events)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    made = {"first": recording(0), "second": recording(1), "resting": without_imagery(2)}
    folder = tmp_path_factory.mktemp("prompted")
    for name, each in made.items():
        write_recording(each, folder / f"{name}.csv")
    return {name: folder / f"{name}.csv" for name in made}


def test_train_its_report_and_evaluate_judge_whole_outings(cli, runs):
    verdict = cli("train", runs["first"], "--mode", "prompted", "-o", "me.onnx", "--json").json[
        "verdict"
    ]
    scores = verdict["scores"]
    assert verdict["fit_to_drive"] and sorted(scores["menu"]) == ["feet", "hands"]
    assert scores["good_rate"] == 1 and scores["right_rate"] > 0.95
    assert 0 < scores["seconds_per_motion"] < scores["median_wake_s"]
    assert scores["unwanted_per_hour"] == 0 < scores["hours_asleep"]
    page = Path("me.html").read_text()
    assert all(words in page for words in ("time to wake", "motions right", "time for a motion"))

    later = cli("evaluate", "me.onnx", runs["second"], "--json").json
    assert later["good_rate"] == 1 and later["verdict"]["fit_to_drive"]
    resting = cli("evaluate", "me.onnx", runs["resting"], "--json").json
    assert resting["good_rate"] == 0 and not resting["verdict"]["fit_to_drive"]


def test_a_recording_without_imagery_is_not_fit(cli, runs):
    arguments = ["--mode", "prompted", "-o", "me.onnx", "--no-report", "--json"]
    verdict = cli("train", runs["resting"], *arguments).json["verdict"]
    assert not verdict["fit_to_drive"] and verdict["scores"]["good_rate"] < 0.5


def test_one_task_is_enough_to_steer_all_three_ways():
    trained = train(session_of(recording(0, ("hands",), 16)), Settings("csp", mode="prompted"))
    scores = trained.card.verdict.scores
    assert list(scores["menu"]) == ["hands"] and scores["good_rate"] >= 0.8


def menu_when_one_task_has_two_names(seed):
    made = recording(seed, ("hands",), 12)
    [stretch] = made.stretches
    names = np.random.default_rng(seed).permutation(["left", "right"] * 6)
    events = [Event(cue.sample, str(name)) for cue, name in zip(stretch.events, names, strict=True)]
    renamed = Recording.continuous("renamed", made.info, stretch.signal, events=events)
    settings = Settings("csp", mode="prompted")
    return judge(session_of(renamed), settings, settings.estimator())[2].scores["menu"]


@pytest.mark.slow
def test_tasks_that_differ_only_by_luck_are_seldom_offered_side_by_side():
    assert sum(len(menu_when_one_task_has_two_names(seed)) > 1 for seed in range(10)) <= 1


@pytest.mark.slow
def test_compare_sets_outings_beside_a_peers(cli, runs):
    arguments = ["--methods", "csp,mne", "--mode", "prompted", "--jobs", 1]
    files = runs["first"], runs["second"]
    for method in cli("compare", *files, *arguments, "--json").json["methods"]:
        assert method["good_rate"] > 0.5 and method["seconds_per_motion"] > 0


@pytest.mark.slow
@pytest.mark.parametrize("method", [name for name in METHODS if name != "auto"])
def test_every_method_trains_a_model_that_answers_prompts(method):
    trained = train(session_of(recording(0, trials=6)), Settings(method, mode="prompted"))
    decoder = Decoder(trained.model)
    assert sorted(decoder.classes) == ["feet", "hands", "rest"]
    assert trained.card.verdict.scores["wake_rate"] > 0.5
