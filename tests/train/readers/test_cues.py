"""Cues are found wherever they are, once each."""

import mne
import numpy as np
import pytest

from mudrive import MudriveError
from mudrive_train.dataset.joining import training_session
from mudrive_train.readers import ReadOptions, read_recording, read_recordings
from tests.support.file_writers import (
    events_of,
    held,
    noise,
    write_csv,
    write_edf,
    write_xdf,
    xdf_stream,
)

N = np.arange(2000)
SIGNAL = noise(3, 2000)
EEG = dict(zip(["C3", "Cz", "C4"], SIGNAL, strict=True))
TIMED = {"time": N / 100} | EEG
PULSES, EVENTS = held(2000, (200, 210, 1), (800, 810, 2)), [(200, "1"), (800, "2")]


def trials_of(recordings, labels=None):
    session = training_session(recordings, [labels or {}] * len(recordings))
    return [(trial.cue, trial.label) for trial in session.trials]


def raw_with(rows=None, notes=()):
    rows = EEG | (rows or {})
    info = mne.create_info(list(rows), 100, ["eeg"] * 3 + ["stim"] * (len(rows) - 3))
    values = np.array([*rows.values()]) * np.c_[[1e-6] * 3 + [1] * (len(rows) - 3)]
    raw = mne.io.RawArray(values, info, verbose="error")
    return raw.set_annotations(mne.Annotations(*zip(*notes, strict=True))) if notes else raw


def with_trigger(form, path, row):
    rows = EEG | {"TRIGGER": row}
    if form == "xdf":
        return write_xdf(
            path / "a.xdf", xdf_stream("amp", N / 100, np.array([*rows.values()]), 100, rows)
        )
    if form == "xdf stream":
        port = xdf_stream("port", N / 100, row[None], 100, kind="Markers")
        return write_xdf(path / "a.xdf", xdf_stream("amp", N / 100, SIGNAL, 100), port)
    if form == "edf":
        return write_edf(path / "a.edf", rows, 20)
    return write_csv(path / "a.csv", TIMED | rows) if form == "csv" else raw_with({"STI 014": row})


@pytest.mark.parametrize("form", ["xdf", "xdf stream", "edf", "csv", "raw"])
@pytest.mark.parametrize("idle", [0, 248])
def test_a_trigger_row_gives_its_codes_less_the_lines_that_idle_high(tmp_path, form, idle):
    recording = read_recording(with_trigger(form, tmp_path, PULSES + idle))
    assert (len(recording.info.channels), events_of(recording)) == (3, EVENTS)


@pytest.mark.parametrize("form", ["csv", "edf", "raw"])
def test_a_noisy_analog_trigger_gives_one_cue_for_each_pulse(tmp_path, form):
    row = (900 - 800 * (PULSES > 0) + noise(1, 2000)[0] / 10).round(1)
    assert events_of(read_recording(with_trigger(form, tmp_path, row))) == [(200, "1"), (800, "1")]


def test_an_xdfs_marker_stream_is_found_though_it_is_typed_eeg(tmp_path):
    pulses = np.zeros((1, 2000))
    pulses[0, [300, 900]] = 1, 2
    amplifier = xdf_stream("obci_eeg1", N / 100, SIGNAL, 100)
    path = write_xdf(tmp_path / "a.xdf", amplifier, xdf_stream("obci_eeg2", N / 100, pulses, 100))
    (stretch,) = read_recording(path).stretches
    assert [event[:2] for event in stretch.events] == [(300, "1"), (900, "2")]


def test_an_old_gui_file_has_its_pins_in_the_accelerometers_place(tmp_path):
    rows = [N % 256, *noise(8, 2000), 0 * N, 1 * (PULSES > 0), 1 * (N % 10 == 0)]
    path = write_csv(tmp_path / "a.txt", dict(enumerate(rows)), "%OpenBCI Raw EEG Data\n", False)
    assert events_of(read_recording(path)) == [(200, "Aux2"), (800, "Aux2")]


def test_a_trigger_can_still_be_labelled_by_the_numbers_that_it_holds():
    recording = read_recording(raw_with({"STI 014": PULSES + 65280}))
    assert trials_of([recording], {"65281": "left", "2": "right"}) == [
        (200, "left"),
        (800, "right"),
    ]


@pytest.mark.parametrize("resting", [0, 1])
@pytest.mark.parametrize("title", ["%OpenBCI Raw EXG Data\n%Sample Rate = 250 Hz\n", ""])
def test_a_digital_pin_gives_its_presses_and_accelerometer_bytes_give_none(
    tmp_path, resting, title
):
    names = [
        "Sample Index",
        *(f"EXG Channel {n}" for n in range(8)),
        *(f"Other {n}" for n in range(13)),
    ]
    columns = dict.fromkeys([*names, "Timestamp", "Marker Channel"], 0 * N)
    columns |= dict(zip(names, [N % 256, *noise(8, 2000)], strict=False))
    columns |= {"Other 7": abs(resting - (PULSES > 0)), "Other 4": (N % 10 == 0) * (N % 7)}
    columns["Timestamp"] = 1.7e9 + N / 250
    recording = read_recording(write_csv(tmp_path / "a.txt", columns, title, header=bool(title)))
    assert events_of(recording) == [(200, "D17"), (800, "D17")]


def test_the_only_column_of_words_or_held_numbers_holds_the_cues(tmp_path):
    words = held(2000, (200, 600, "Left"), (800, 1200, "Right"), rest="Rest")
    notes = {"who": ["ann"] * 2000, "trial": N // 200}
    recording = read_recording(write_csv(tmp_path / "a.csv", TIMED | notes | {"Direction": words}))
    assert recording.event_counts() == {"Left": 1, "Rest": 3, "Right": 1}
    for name in ("target", "y"):
        recording = read_recording(write_csv(tmp_path / "a.csv", TIMED | notes | {name: PULSES}))
        assert (len(recording.info.channels), events_of(recording)) == (3, EVENTS)
        assert recording.decisions.cue_sources == (name,)


def test_between_two_columns_the_user_chooses(tmp_path, caplog):
    columns = {
        "hand": held(2000, (200, 600, "left"), rest=""),
        "mood": held(2000, (9, 99, "calm"), rest=""),
    }
    path = write_csv(tmp_path / "a.csv", TIMED | columns)
    assert not events_of(read_recording(path)) and "hand, mood" in caplog.text
    assert events_of(read_recording(path, ReadOptions(marker_column="Hand"))) == [(200, "left")]
    with pytest.raises(MudriveError, match=r"Choose from .*hand, mood"):
        read_recording(path, ReadOptions(marker_column="foot"))


@pytest.mark.parametrize("between, first", [(-1, 200), (0, 0)])
def test_a_zero_that_the_labels_name_is_a_class(tmp_path, between, first):
    labels = held(2000, (200, 800, 0), (900, 2000, 1), rest=between)
    recording = read_recording(write_csv(tmp_path / "a.csv", TIMED | {"label": labels}))
    assert set(recording.event_counts()) == ({"0", "1"} if between else {"1"})
    assert trials_of([recording], {"0": "left", "1": "right"}) == [(first, "left"), (900, "right")]


def test_trials_stacked_in_one_table_each_get_their_cue(tmp_path):
    columns = TIMED | {"time": N % 500 / 100, "class": np.repeat(["a", "a", "b", "a"], 500)}
    assert events_of(read_recording(write_csv(tmp_path / "a.csv", columns))) == [
        (0, c) for c in "aaba"
    ]


def test_the_same_cue_recorded_twice_counts_once(tmp_path):
    notes = [(2.02, 0, "1"), (8.0, 0, "right")]
    recording = read_recording(raw_with({"STI 001": PULSES % 2 * 5, "STI 014": PULSES}, notes))
    assert recording.event_counts() == {"1": 1, "2": 1, "right": 1}
    labels = {"1": "left", "2": "right", "right": "right"}
    assert trials_of([recording], labels) == [(200, "left"), (800, "right")]
    twins = [
        xdf_stream(name, [2 + lag, 8 + lag], ["1", "2"]) for name, lag in (("a", 0), ("b", 0.03))
    ]
    path = write_xdf(tmp_path / "a.xdf", xdf_stream("amp", N / 100, SIGNAL, 100), *twins)
    assert events_of(read_recording(path)) == EVENTS


@pytest.mark.parametrize(
    "cues, others",
    [
        (
            ["Stimulus/S 1", "Stimulus/S 2"],
            ["Response/R 1", "Comment/coughed", "SyncStatus/Sync On"],
        ),
        (["Comment/left", "Comment/right"], ["Recording starts"]),
        (
            ["OVTK_GDF_Left", "OVTK_GDF_Right"],
            ["OVTK_GDF_Cross_On_Screen", "OVTK_StimulationId_Beep"],
        ),
    ],
)
def test_a_formats_bookkeeping_is_no_class_unless_the_labels_name_it(cues, others):
    recording = read_recording(raw_with(notes=[(1 + n, 0, c) for n, c in enumerate(cues + others)]))
    assert [label for _, label in trials_of([recording])] == cues
    assert [label for _, label in trials_of([recording], {others[0]: "a", cues[0]: "b"})] == [
        "b",
        "a",
    ]


def test_markers_that_differ_only_in_spelling_are_pointed_out(caplog):
    read_recording(raw_with(notes=[(1, 0, "left"), (5, 0, "Left.")]))
    assert "'Left.', 'left' are spelt differently" in caplog.text


def test_files_that_are_one_trial_each_take_their_class_and_order_from_their_names(tmp_path):
    (tmp_path / "right").mkdir()
    names = ["left_00.csv", "S_LeftHand_3.csv", "right-01.csv", "right/2.csv"]
    paths = [
        write_csv(
            tmp_path / name,
            {"time": N[:400] / 100} | dict(zip(EEG, noise(3, 400, seed), strict=True)),
        )
        for seed, name in enumerate(names)
    ]
    recordings = read_recordings(paths, ReadOptions(trial_files="left,right"))
    assert trials_of(recordings) == [(0, "left"), (400, "right"), (800, "right"), (1200, "left")]
    with pytest.raises(MudriveError, match="exactly one of the classes hands, feet"):
        read_recordings(paths, ReadOptions(trial_files="hands,feet"))
    with pytest.raises(MudriveError, match="--trial-files"):
        read_recordings(paths, ReadOptions(events=paths[:2]))
