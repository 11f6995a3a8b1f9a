"""Cues that are not in the signal's own columns, and markers that are not where the task is."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.io import savemat

import mudrive_train
from mudrive import MudriveError
from mudrive_train.evaluation.checks.timing import check_timing
from mudrive_train.readers import ReadOptions, read_recording
from mudrive_train.readers.recording import Event
from tests.support.file_writers import (
    events_of,
    held,
    noise,
    write_csv,
    write_edf,
    write_xdf,
    xdf_stream,
)
from tests.support.signals import session_of, simulated_recording

SIGNAL = noise(2, 2000)
CUES = [(200, "a"), (700, "b"), (1500, "a")]
SECONDS, CODES = np.array([2.0, 7.0, 15.0]), ["a", "b", "a"]


def stamped(path, start, unit=1):
    return write_csv(
        path,
        {"TimeStamp": (start + np.arange(2000) / 100) * unit, "C3": SIGNAL[0], "C4": SIGNAL[1]},
    )


@pytest.mark.parametrize(
    ("start", "unit", "column", "times"),
    [
        (3, 1, "TimeStamp", 3 + SECONDS),
        (3, 1, "onset", SECONDS),
        (10, 1, "time", 10 + SECONDS),
        (10, 1, "onset", 10 + SECONDS),
        (5000, 1, "timestamp", SECONDS),
        (5000, 1000, "timestamp", (5000 + SECONDS) * 1000),
        (1.7e9, 1, "unix_ms", (1.7e9 + SECONDS) * 1000),
        (1.7e9, 1000, "time", 1.7e9 + SECONDS),
        (36000, 1, "timestamp", [f"10:00:{second:06.3f}" for second in SECONDS]),
    ],
)
def test_a_second_file_is_placed_by_its_stamps(tmp_path, start, unit, column, times):
    table = write_csv(tmp_path / "cues.csv", {column: times, "Code": CODES, "duration": [4] * 3})
    assert events_of(read_recording(stamped(tmp_path / "a.csv", start, unit), events=table)) == CUES


def test_a_time_column_that_fits_both_ways_is_named(tmp_path, caplog):
    table = write_csv(tmp_path / "cues.csv", {"time": SECONDS, "marker": CODES})
    assert events_of(read_recording(stamped(tmp_path / "a.csv", 1), events=table)) == CUES
    assert "name the column timestamp" in caplog.text


def test_stamps_place_cues_in_xdf_and_in_brainflow_rows_and_not_on_another_clock(tmp_path):
    stamps, rows = 1.7e9 + np.arange(2000) / 250, np.zeros((24, 2000))
    rows[0], rows[1:9], rows[22] = np.arange(2000) % 256, noise(8, 2000), stamps
    table = write_csv(
        tmp_path / "cues.csv", {"timestamp": stamps[[200, 700, 1500]], "label": CODES}
    )
    for path in (
        write_csv(tmp_path / "a.csv", dict(enumerate(rows)), header=False),
        write_xdf(tmp_path / "a.xdf", xdf_stream("eeg", stamps, SIGNAL, 250, ["C3", "C4"])),
    ):
        assert events_of(read_recording(path, events=table)) == CUES
    with pytest.raises(MudriveError, match="past the end"):
        read_recording(stamped(tmp_path / "b.csv", 20), events=table)


def test_a_files_own_table_is_found_and_any_other_is_named(tmp_path):
    write_csv(tmp_path / "one_Marker.csv", {"TimeStamp": 20 + SECONDS, "Code": CODES})
    assert events_of(read_recording(stamped(tmp_path / "one_ExG.csv", 20))) == CUES
    with pytest.raises(MudriveError, match=r"no cues\. They may be in the table .*one_Marker\.csv"):
        mudrive_train.train(stamped(tmp_path / "two_ExG.csv", 20))


PULSES = held(2000, (200, 210, 1), (700, 710, 2), (1500, 1510, 1))
NUMBERED = [(200, "1"), (700, "2"), (1500, "1")]


@pytest.mark.parametrize("name", ["trig", "Cue", "stimulus_code", "direction"])
def test_cues_are_found_in_a_variable_beside_the_signal(tmp_path, name):
    savemat(tmp_path / "a.mat", {"y": SIGNAL.T, "fs": 100, name: PULSES[:, None]})
    np.savez(tmp_path / "a.npz", data=SIGNAL, sfreq=100, **{name: PULSES})
    for ending in ("mat", "npz"):
        assert events_of(read_recording(tmp_path / f"a.{ending}")) == NUMBERED


def test_a_table_of_markers_and_a_variable_in_each_run(tmp_path):
    np.savez(tmp_path / "a.npz", data=SIGNAL, sfreq=100, markers=[[200, 1], [700, 2], [1500, 1]])
    assert events_of(read_recording(tmp_path / "a.npz")) == NUMBERED
    runs = [{"X": noise(2, 2000, seed).T, "fs": 100, "trig": PULSES} for seed in (1, 2)]
    savemat(tmp_path / "b.mat", {"data": np.array(runs, dtype=object)})
    assert events_of(read_recording(tmp_path / "b.mat")) == NUMBERED * 2


def test_with_no_cues_the_message_names_the_candidates(tmp_path):
    np.savez(tmp_path / "a.npz", data=SIGNAL, sfreq=100, one=PULSES, two=PULSES[::-1], when=[2, 7])
    with pytest.raises(MudriveError, match="They may be in one, two, the variable when"):
        mudrive_train.train(tmp_path / "a.npz")
    chosen = read_recording(tmp_path / "a.npz", ReadOptions(marker_column="one"))
    assert events_of(chosen) == NUMBERED
    columns = {"time": np.arange(2000) / 100, "C3": SIGNAL[0], "C4": SIGNAL[1], "Aux1": PULSES}
    with pytest.raises(MudriveError, match="They may be in Aux1"):
        mudrive_train.train(write_csv(tmp_path / "b.csv", columns))


def test_an_eeglab_epochs_class_is_its_event_at_time_zero(tmp_path):
    held_by = [[("cross", 1), ("left", 51)], [("right", 51), ("beep", 150)], [("left", 51)]]
    events = [
        (kind, 200.0 * at + sample, at + 1.0)
        for at, each in enumerate(held_by)
        for kind, sample in each
    ]
    epochs = [
        (
            np.array([kind for kind, _ in each], dtype=object),
            np.array([10.0 * (at - 51) for _, at in each], dtype=object),
        )
        for each in held_by
    ]
    contents = {
        "data": noise(2, 600).reshape(2, 3, 200).swapaxes(1, 2),
        "nbchan": 2.0,
        "pnts": 200.0,
        "trials": 3.0,
        "srate": 100.0,
        "xmin": -0.5,
        "xmax": 1.49,
        "chanlocs": np.rec.fromrecords([("C3",), ("C4",)], names="labels"),
        "event": np.rec.fromrecords(events, names="type,latency,epoch"),
        "epoch": np.array(epochs, dtype=[("eventtype", object), ("eventlatency", object)]),
    }
    savemat(tmp_path / "a.set", {"EEG": contents}, appendmat=False)
    assert events_of(read_recording(tmp_path / "a.set")) == [
        (50, "left"),
        (50, "right"),
        (50, "left"),
    ]


def tsv(path, *rows):
    path.write_text("".join("\t".join(row.split()) + "\n" for row in rows))


@pytest.fixture
def bids_file(tmp_path):
    folder = tmp_path / "study" / "sub-01" / "ses-1" / "eeg"
    folder.mkdir(parents=True)
    rows = dict(zip(("C3", "C4", "EXG1"), noise(3, 2000), strict=True))
    return write_edf(folder / "sub-01_ses-1_task-mi_run-1_eeg.edf", rows, 20)


@pytest.mark.parametrize(
    ("types", "values", "classes"),
    [
        ("stimulus stimulus stimulus", "a b a", "a b a"),
        ("imagery imagery imagery", "a b a", "a b a"),
        ("n/a n/a n/a", "1 2 1", "1 2 1"),
        ("a b a", "1 2 3", "a b a"),
        ("a a a", "1 2 3", "a a a"),
    ],
)
def test_bids_classes_come_from_the_column_that_tells_them_apart(bids_file, types, values, classes):
    rows = map(" ".join, zip(("2", "7", "15"), types.split(), values.split(), strict=True))
    tsv(bids_file.parents[3] / "task-mi_events.tsv", "onset trial_type value", *rows)
    assert [code for _, code in events_of(read_recording(bids_file))] == classes.split()
    chosen = read_recording(bids_file, ReadOptions(marker_column="value"))
    assert [code for _, code in events_of(chosen)] == values.split()


def test_the_nearest_bids_table_that_fits_is_inherited_and_types_are_heeded(bids_file):
    session, study = bids_file.parents[1], bids_file.parents[3]
    tsv(study.parent / "task-mi_events.tsv", "onset trial_type", "1 outside")
    assert events_of(read_recording(bids_file)) == []
    tsv(study / "task-mi_events.tsv", "onset trial_type", "1 far")
    tsv(session / "sub-01_task-mi_events.tsv", "onset trial_type", "2 near")
    tsv(session / "sub-01_task-mi_run-2_events.tsv", "onset trial_type", "3 other")
    tsv(
        study / "task-mi_channels.tsv",
        "name type status",
        "C3 EEG good",
        "C4 eeg bad",
        "EXG1 EOG good",
    )
    recording = read_recording(bids_file)
    assert (events_of(recording), recording.info.channels, recording.marked_channels) == (
        [(200, "near")],
        ("C3", "C4"),
        ("C4",),
    )
    assert len(read_recording(bids_file, ReadOptions(also_eeg="EXG1")).info.channels) == 3


@pytest.fixture(scope="module")
def cued():
    return simulated_recording(trials=12, sfreq=125.0)


def with_markers(recording, *offsets_s):
    [stretch] = recording.stretches
    events = (
        Event(at + round(125 * offset), code)
        for at, code, _ in stretch.events
        for offset in offsets_s
    )
    return replace(recording, stretches=(replace(stretch, events=tuple(events)),))


def test_imagery_that_comes_late_is_named_with_the_window_that_helps(cued):
    verdict = mudrive_train.train(with_markers(cued, -3.5), method="csp").verdict
    assert "s after the marker" in verdict.summary and not verdict.fit_to_drive
    window = verdict.advice[0].removeprefix("Train with --window ").rstrip(".")
    assert 3 <= float(window.split(":")[0]) <= 4.5
    assert "practise" not in " ".join(verdict.advice)
    mended = mudrive_train.train(with_markers(cued, -3.5), method="csp", window=window).verdict
    assert mended.scores["accuracy"] > 0.9 and "marker" not in mended.summary


def test_markers_at_the_end_of_the_task_are_named_and_right_ones_and_noise_are_not(cued):
    def faults(recording):
        return check_timing(session_of(recording), (0.5, 4), False).faults

    assert "before the marker" in faults(with_markers(cued, 4))[0]
    assert faults(cued) == []
    for seed in range(3):
        deaf = replace(cued.stretches[0], signal=noise(*cued.stretches[0].signal.shape, seed))
        assert faults(with_markers(replace(cued, stretches=(deaf,)), 0, 4)) == []


def test_a_code_that_opens_and_closes_is_named_with_the_option_that_helps(cued):
    verdict = mudrive_train.train(with_markers(cued, 0, 4), method="csp").verdict
    assert "to open and to close" in verdict.summary and "--paired-markers" in verdict.advice[0]
    joined = read_recording(with_markers(cued, 0, 4), ReadOptions(paired_markers=True))
    assert events_of(joined) == events_of(cued)
    assert {round(event.duration, 3) for event in joined.timed_events()} == {4}


def test_pairs_are_joined_around_a_lost_marker_and_a_code_that_comes_once(tmp_path):
    codes = ["beep", "a", "a", "beep", "b", "beep", "a", "a", "beep", "b", "b", "beep", "a", "a"]
    notes = [(float(second), code) for second, code in enumerate(codes)]
    path = write_edf(tmp_path / "a.edf", {"C3": SIGNAL[0], "C4": SIGNAL[1]}, 20, notes)
    recording = read_recording(path, ReadOptions(paired_markers=True))
    assert recording.event_counts() == {"a": 3, "b": 2, "beep": 5}
