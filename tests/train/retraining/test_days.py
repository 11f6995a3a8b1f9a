import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from mudrive import Controller, Decoder
from mudrive.hardware.boards import SIMULATED
from mudrive.recording.markers import END
from mudrive.sessions.calibration.schedule import Plan
from mudrive.sessions.calibration.simulation import simulate_calibration
from mudrive.signal.info import Provenance
from mudrive_train import train
from mudrive_train.history import Entry, History
from mudrive_train.readers import read_recording
from mudrive_train.readers.recording import Event
from mudrive_train.retraining import contest as retraining
from mudrive_train.retraining.retrain import retrain
from mudrive_train.retraining.runs import Run, split, without_trials
from tests.support.days import SWAPPED, TASKS, save_day
from tests.support.signals import session_of, simulated_recording

FIXTURES = Path(__file__).parents[2] / "fixtures"


def test_a_recording_of_trips_is_said_to_hold_no_trials(cli, poor_model, prompted_model):
    options = {"places": "desk", "fast": True, "seconds": 5, "save": Path("trips.csv")}
    with Controller(prompted_model, "sim", **options) as chair:
        chair.run()
    outcome = cli("retrain", "me.onnx", "trips.csv", "--allow-simulated")
    assert outcome.refused("no trials of feet, hands in trips.csv", "--places")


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


def test_a_better_model_that_would_lose_a_use_is_not_taken(cli, poor_model):
    save_day("day2.csv", 2, trials=8)
    card = Decoder(poor_model).card
    history = History.of(Path("me.onnx"), card)
    history.add([Path("day2.csv")])
    # No cued model is fit for places, so the winner cannot keep that use.
    verdict = replace(card.verdict, fit_for={**card.verdict.fit_for, "places": True})
    outcome = retrain(history, replace(card, verdict=verdict))
    assert outcome.contest.winners and "But of the new one" in history.decisions[-1]
    assert Path("me.onnx").read_bytes() == poor_model


@pytest.mark.parametrize("mode", ["cued", "self-paced"])
def test_a_model_that_is_no_better_is_not_taken_but_its_day_is_remembered(cli, mode):
    codes = {"hands": "T1", "feet": "T2"}
    save_day("day1.csv", 1, trials=10, rename=codes)
    save_day("day2.csv", 2, trials=5)
    train("day1.csv", method="csp", mode=mode, labels="T1=hands,T2=feet").save("me.onnx")
    before = Path("me.onnx").read_bytes()
    with pytest.MonkeyPatch.context() as patch:
        honest = retraining.train_on

        def mistaught(runs, *rest):
            labels = [{code: SWAPPED[name] for code, name in run.labels.items()} for run in runs]
            return honest(
                [replace(r, labels=each) for r, each in zip(runs, labels, strict=True)], *rest
            )

        patch.setattr(retraining, "train_on", mistaught)
        assert cli("retrain", "me.onnx", "day2.csv").out.startswith("Kept the old model")
    assert Path("me.onnx").read_bytes() == before and not Path("me-v1.onnx").exists()
    history = json.loads(Path("me.history.json").read_text())
    assert [entry["file"] for entry in history["histories"][0]["entries"]] == [
        "day1.csv",
        "day2.csv",
    ]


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


def test_a_file_with_an_older_date_is_judged(cli, poor_model):
    save_day("day3.csv", 3)
    assert cli("retrain", "me.onnx", "day3.csv").code == 0
    save_day("day2.csv", 2, trials=5)
    outcome = cli("retrain", "me.onnx", "day2.csv", "--json").json
    assert outcome["judged_on"] == ["day2.csv"] and outcome["old"]["n_trials"] == 10


def test_the_recent_days_win_alone_when_the_earlier_ones_mislead(cli):
    save_day("day1.csv", 1, trials=12, rename=SWAPPED)
    train("day1.csv", method="csp").save("me.onnx")
    save_day("day2.csv", 2, trials=20)
    outcome = cli("retrain", "me.onnx", "day2.csv", "--json").json
    assert outcome["replaced"] and outcome["new"]["learnt"] == "recent days"
    assert Decoder("me.onnx").card.training.files == ["day2.csv"]
    days = cli("progress", "me.onnx", "--json").json["days"]
    assert [day["files"] for day in days] == [["day1.csv"], ["day2.csv"]]


def test_a_short_day_is_never_trained_on_alone():
    card = Decoder(FIXTURES / "model_2_auto.onnx").card
    recordings = [simulated_recording(trials=trials, channels=3) for trials in (3, 10, 10)]
    runs = [Run(each, TASKS, Entry("", batch)) for batch, each in enumerate(recordings)]
    assert retraining.recent_days(runs[:2], card) is None
    assert retraining.recent_days(runs[1:], card) is None
    assert [run.entry.batch for run in retraining.recent_days(runs, card)] == [1, 2]


def test_the_recent_days_keep_the_calibrations_clenches_and_idle_stretches(cli):
    simulate_calibration(Path("day1.csv"), Plan(trials=5, seed=0, idle_s=40, clenches=3))
    whole = Run(read_recording("day1.csv"), TASKS)
    later = Run(simulated_recording(trials=20, seed=2), TASKS, Entry("", 1))
    card = Decoder(FIXTURES / "model_2_auto.onnx").card
    spans, today = retraining.recent_days([whole, later], card)
    assert today is later and not spans.tasks and without_trials(later) is None
    sessions = [session_of(run.recording, later.recording) for run in (whole, spans)]
    assert sessions[1].idle.sum() == pytest.approx(sessions[0].idle.sum(), abs=5)
    model = retraining.train_on([spans, today], [], {"method": "csp"})
    assert model.card.clench.usable and model.verdict.scores["n_trials"] == 40
    assert model.card.clench.times == pytest.approx(sessions[0].clench.times, rel=0.2)


@pytest.mark.parametrize(
    "info, words, flag",
    [
        ({"board": SIMULATED}, "was simulated", "--allow-simulated"),
        ({"provenance": Provenance("exercise", "replayed")}, "was replayed", "--allow-simulated"),
        ({"provenance": Provenance("exercise", "live", device=True)}, "a device", "--allow-device"),
    ],
)
def test_what_is_not_the_wearers_own_signal_is_learnt_only_if_allowed(
    cli, poor_model, info, words, flag
):
    save_day("odd.csv", 2, info=info)
    [other] = {"--allow-simulated", "--allow-device"} - {flag}
    assert cli("retrain", "me.onnx", "odd.csv", other).refused("odd.csv", words, flag)
    assert cli("retrain", "me.onnx", "--idle", "odd.csv").refused("odd.csv", words)
    assert Path("me.onnx").read_bytes() == poor_model and not Path("me.history.json").exists()
    assert cli("retrain", "me.onnx", "odd.csv", flag, "--json").json["replaced"]
    assert cli("retrain", "me.onnx").refused("already learnt")  # and is not refused again
    trained = cli("train", "day1.csv", "odd.csv", "-o", "b.onnx", "--method", "csp", "--no-report")
    assert trained.code == 0 and words in trained.err


def test_a_simulated_model_learns_simulated_days_without_a_word(cli):
    for number in (1, 2):
        save_day(f"day{number}.csv", number, trials=5, info={"board": SIMULATED})
    train("day1.csv", method="csp").save("me.onnx")
    outcome = cli("retrain", "me.onnx", "day2.csv")
    assert outcome.code == 0 and "was simulated." not in outcome.err
