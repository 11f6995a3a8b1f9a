"""Files that were made after troubles that people report, each with its right result."""

import numpy as np
import pytest

from mudrive_train.readers import read_recording
from tests.support.file_writers import events_of, signal_of
from tests.support.real_data import DATA

FAULTS = DATA / "faults"
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not FAULTS.is_dir(), reason="no files of faults; set MUDRIVE_DATA"),
]


@pytest.fixture
def train(cli):
    def run(*arguments):
        return cli("train", *arguments, "--no-report", "-o", "m.onnx", "--json")

    return run


def commands(outcome):
    sent = [line["command"] for line in outcome.lines]
    return [
        now for before, now in zip(["stop", *sent], sent, strict=False) if before != now != "stop"
    ]


def test_channels_that_count_from_zero_line_up(cli, train):
    folder = FAULTS / "channel_order"
    assert train(folder / "numbered.edf", "--channels", "ch1,ch2,ch3").code == 0
    cues = [code for _, code in events_of(read_recording(folder / "live.csv"))]
    for name in ("live.csv", "live_gui_names.csv"):
        ran = cli("run", "m.onnx", "--source", f"replay:{folder / name}", "--fast", "--arm")
        assert commands(ran) == cues and len(cues) == 8
    joined = train(folder / "numbered.edf", folder / "day2_from_zero.edf")
    assert len(joined.json["channels"]) == 6 and joined.json["verdict"]["scores"]["accuracy"] > 0.95


def test_a_match_by_position_is_announced(cli, train):
    folder = FAULTS / "channel_order"
    train(folder / "named.edf")
    source = f"replay:{folder / 'live_numbered_reordered.csv'}"
    assert (
        "matched by position: ch1 as C3" in cli("run", "m.onnx", "--source", source, "--fast").err
    )


def test_an_average_reference_is_taken_by_the_model(cli, train):
    folder = FAULTS / "rereferenced_training"
    assert train(folder / "average.edf").json["average_reference"]
    assert cli("evaluate", "m.onnx", folder / "live_ear.edf", "--json").json["accuracy"] >= 0.95


@pytest.mark.parametrize(
    ("trained", "live", "times"), [("zscored", "live", 12), ("train", "live_counts", 45)]
)
def test_a_wrong_scale_is_named(cli, train, trained, live, times):
    folder = FAULTS / "live_scale"
    assert ("not the size of EEG" in train(folder / f"{trained}.edf").err) == (trained == "zscored")
    said = cli("evaluate", "m.onnx", folder / f"{live}.edf").out
    assert f"{times} times its size in training" in said and "units or the gain" in said
    assert not any(word in said for word in ("muscle", "gel", "cap sits"))


@pytest.mark.parametrize("name", ["as_written.csv", "label_added.csv"])
def test_an_unruly_counter(cli, name):
    seen = cli("inspect", FAULTS / "brainflow_unruly_counter" / name, "--json")
    assert (len(seen.json["channels"]), seen.json["sfreq"]) == (16, 125)
    assert "samples were lost" in seen.err


def test_samples_that_come_twice(cli):
    folder = FAULTS / "samples_twice"
    seen = cli("inspect", folder / "plain_each_twice.csv", "--json")
    assert seen.json["sfreq"] == 125 and "come twice" in seen.err
    twice, once = (read_recording(folder / name) for name in ("each_twice.csv", "control.csv"))
    assert (twice.info, events_of(twice)) == (once.info, events_of(once))
    np.testing.assert_array_equal(signal_of(twice), signal_of(once))


def test_a_bids_folder(cli):
    listed = cli("inspect", FAULTS / "bids_folder" / "study", "--json").json["recordings"]
    named, numbered = {"left": 12, "right": 12}, {"1": 12, "2": 12}
    assert [each["events"] for each in listed] == [named, named, numbered, named]
    for each in listed:
        alone = cli("inspect", each.pop("file"), "--json").json
        assert len(each["channels"]) == 6 and alone == each


@pytest.mark.parametrize("name", ["epochs_uneven_events.set", "epochs_three_events.set"])
def test_eeglab_epochs(train, name):
    card = train(FAULTS / "eeglab_sets" / name).json
    assert card["classes"] == ["left", "right"] and card["verdict"]["scores"]["accuracy"] > 0.9


def test_a_marker_file_with_stamps():
    folder = FAULTS / "marker_file_with_stamps"
    events = read_recording(
        folder / "early_ExG.csv", events=folder / "early_Marker.csv"
    ).timed_events()
    assert len(events) == 12 and events[0].onset == pytest.approx(2)


def test_a_marker_before_the_cue(train):
    verdict = train(FAULTS / "marker_before_cue" / "train.edf").json["verdict"]
    assert "3 s after the marker" in verdict["summary"] and "--window 3.5:7" in verdict["advice"][0]


@pytest.mark.parametrize("name", ["session.zip", "gui.txt.gz"])
def test_archives(cli, name):
    packed, plain = (
        cli("inspect", FAULTS / "spreadsheets_and_archives" / each, "--json").json
        for each in (name, "gui.txt")
    )
    assert packed == plain


def test_a_bad_cell_in_the_first_row(cli):
    assert cli("inspect", FAULTS / "first_row_as_header" / "spoilt.csv").refused("line 1", "#NAME?")
