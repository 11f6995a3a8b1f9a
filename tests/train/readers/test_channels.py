"""Only EEG is EEG."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from mudrive import MudriveError
from mudrive.recording.plain_csv import CsvReader
from mudrive.recording.text_table import TextTable
from mudrive_train.dataset.channels import choose_channels
from mudrive_train.readers import ReadOptions, read_recording
from tests.support.file_writers import (
    events_of,
    held,
    noise,
    signal_of,
    write_csv,
    write_edf,
    write_xdf,
    xdf_stream,
)

N = np.arange(768)
SIGNAL, OTHER = noise(14, 768), noise(6, 768, seed=1)
EMOTIV = ("AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4")
MUSE = ("TP9", "AF7", "AF8", "TP10")
CUES, EVENTS = held(768, (128, 129, 8), (384, 385, 9)), [(128, "8"), (384, "9")]


def named(names, rows=SIGNAL, form="{}"):
    return {form.format(name): row for name, row in zip(names, rows, strict=False)}


def sparse(row):
    return [int(value) if value else "" for value in row]


def emotiv_csv(path, case=str):
    columns = {"Timestamp": 1.6e9 + N / 128, "OriginalTimestamp": 1.6e9 + N // 4 / 32}
    columns |= {"EEG.Counter": N % 128, "EEG.Interpolated": 0 * N} | named(EMOTIV, form="EEG.{}")
    columns |= {"EEG.RawCq": OTHER[0], "EEG.BatteryPercent": 0 * N + 80}
    columns |= {"MarkerIndex": sparse(CUES % 7), "MarkerType": sparse(CUES > 0)}
    columns |= {"MarkerValueInt": sparse(CUES), "EEG.MarkerHardware": 0 * N, "MOT.Q0": OTHER[1]}
    columns |= named(EMOTIV, OTHER, "CQ.{}") | named(EMOTIV, OTHER, "POW.{}.BetaL")
    title = "title:a, sampling rate:eeg_128;mot_64, samples:768\n"
    return write_csv(path / "a.csv", {case(name): row for name, row in columns.items()}, title)


def emotiv_rows():
    rows = {"COUNTER": N % 128, "INTERPOLATED": 0 * N} | named(EMOTIV)
    rows |= {"RAW_CQ": OTHER[0], "GYROX": OTHER[1], "MARKER": CUES, "SYNC": 0 * N}
    return rows | {"TIME_STAMP_ms": N * 8 % 1000} | named(EMOTIV, OTHER, "CQ_{}")


def emotiv_xdf(path):
    rows = {"Timestamp": 100 + N / 128, "Counter": N % 128, "Interpolate": 0 * N} | named(EMOTIV)
    rows |= {"HardwareMarker": 0 * N, "Markers": CUES}
    stream = xdf_stream("amp", 100 + N / 128, np.array([*rows.values()]), 128, list(rows))
    return write_xdf(path / "a.xdf", stream)


def emotiv_old_csv(path):
    title = f"title:a, recorded:03.05.24, sampling:128, labels:{' '.join(emotiv_rows())}, chan:27\n"
    return write_csv(path / "a.csv", emotiv_rows(), title, header=False)


@pytest.mark.parametrize(
    "write",
    [
        emotiv_csv,
        lambda path: emotiv_csv(path, str.upper),
        emotiv_old_csv,
        lambda path: write_edf(path / "a.edf", emotiv_rows(), 6),
        emotiv_xdf,
    ],
)
def test_emotiv_exports_give_their_electrodes_and_cues(tmp_path, write):
    recording = read_recording(write(tmp_path))
    assert (recording.info.sfreq, recording.info.channels) == (128, EMOTIV)
    assert events_of(recording) == EVENTS
    np.testing.assert_allclose(signal_of(recording), SIGNAL, atol=1e-5)


def test_muse_lsl_gives_four_electrodes_and_every_marker_stream(tmp_path, caplog):
    columns = {"timestamps": 1000 + N / 256} | named(MUSE) | {"Right AUX": OTHER[0]}
    columns |= {"Marker0": CUES, "Marker1": held(768, (600, 601, 3))}
    recording = read_recording(write_csv(tmp_path / "a.csv", columns))
    assert (recording.info.channels, events_of(recording)) == (MUSE, [*EVENTS, (600, "3")])
    assert "left out: Right AUX" in caplog.text


def test_mind_monitor_gives_raw_eeg_and_its_note_rows_are_no_samples(tmp_path):
    stamps = [
        datetime(2024, 5, 3) + timedelta(seconds=(n // 12 + 1) * 12 / 256) for n in N.tolist()
    ]
    columns = {"TimeStamp": [stamp.isoformat(" ", "milliseconds") for stamp in stamps]}
    columns |= named(MUSE, OTHER, "Alpha_{}") | named(MUSE, form="RAW_{}") | {"AUX_RIGHT": OTHER[5]}
    columns |= {"HeadBandOn": N > 9} | named(MUSE, OTHER, "HSI_{}") | {"Elements": [""] * 768}
    lines = write_csv(tmp_path / "a.csv", columns).read_text().splitlines(keepends=True)
    for at, note in (
        (500, "/Marker/1"),
        (200, "/muse/elements/blink"),
        (0, "/muse/event/connected"),
    ):
        lines.insert(at + 1, columns["TimeStamp"][at] + "," * (len(columns) - 1) + note + "\n")
    (tmp_path / "a.csv").write_text("".join(lines))
    recording = read_recording(tmp_path / "a.csv")
    assert (recording.info.sfreq, recording.info.channels) == (256, MUSE)
    assert [e for e in events_of(recording) if e[1] not in recording.bookkeeping] == [
        (500, "/Marker/1")
    ]
    np.testing.assert_array_equal(signal_of(recording), SIGNAL[:4])
    [piece] = CsvReader(TextTable(tmp_path / "a.csv")).pieces()
    np.testing.assert_array_equal(piece.samples, SIGNAL[:4])


@pytest.mark.parametrize("form", ["named", "bare", "xdf"])
def test_unicorn_exports_give_eight_inputs_with_or_without_names(tmp_path, form):
    signal = np.vstack([SIGNAL[:7], np.zeros(768)])  # the last electrode is dead, and still EEG
    columns = named(range(1, 9), signal, "EEG {}")
    columns |= named("XYZ", OTHER / 5000 + [[0], [1], [0], [0], [0], [0]], "Accelerometer {}")
    columns |= named("XYZ", OTHER[3:] / 40, "Gyroscope {}") | {"Battery Level": 0 * N + 93.3}
    columns |= {"Counter": N + 1, "Validation Indicator": 0 * N + 1}
    if form == "xdf":
        path = write_xdf(
            tmp_path / "a.xdf", xdf_stream("UN", N / 250, np.array([*columns.values()]), 250)
        )
    else:
        path = write_csv(tmp_path / "a.csv", columns, header=form == "named")
    np.testing.assert_allclose(
        signal_of(read_recording(path, ReadOptions(sfreq=250))), signal, atol=1e-5
    )


def test_columns_with_names_that_say_nothing_are_told_by_what_they_hold(tmp_path):
    others = {"when": 50 + N / 250, "lap": N % 256, "level": OTHER[0, N // 25], "still": 0 * N}
    others |= {"tilt": OTHER[1] / 5000, "C3 smoothed": OTHER[2], "wobble (deg/s)": OTHER[3]}
    path = write_csv(tmp_path / "a.csv", named(["C3", "C4", "left ear", "C3-C4"]) | others)
    recording = read_recording(path)
    assert (recording.info.sfreq, recording.info.channels) == (
        250,
        ("C3", "C4", "left ear", "C3-C4"),
    )
    assert set(dict(recording.decisions.left_out)) == set(others)
    assert CsvReader(TextTable(path)).info == recording.info


def test_a_table_with_no_header_loses_its_counter_and_gives_its_clock_and_cues(tmp_path):
    columns = named("abcdefg", [N % 256, *SIGNAL[:4], 1.7e9 + N / 200, CUES])
    recording = read_recording(write_csv(tmp_path / "a.csv", columns, header=False))
    assert (recording.info.sfreq, events_of(recording)) == (200, EVENTS)
    np.testing.assert_array_equal(signal_of(recording), SIGNAL[:4])


def test_the_numbers_that_pandas_puts_over_the_columns_are_no_sample(tmp_path):
    path = write_csv(tmp_path / "a.csv", {"": N} | named("012"))
    np.testing.assert_array_equal(signal_of(read_recording(path, ReadOptions(250))), SIGNAL[:3])


def test_a_channel_that_was_left_out_can_be_kept(tmp_path):
    path = write_csv(tmp_path / "a.csv", {"time": N / 250} | named(["C3", "C4", "Alpha1"]))
    with pytest.raises(MudriveError, match="--also-eeg"):
        choose_channels([read_recording(path)], "C3,Alpha1")
    assert read_recording(path, ReadOptions(also_eeg="alpha1")).info.channels[2] == "Alpha1"


def test_one_of_two_signals_can_be_chosen(tmp_path, caplog):
    small = xdf_stream("amp", N / 100, SIGNAL[:3], 100, ["C3", "Cz", "C4"])
    path = write_xdf(tmp_path / "a.xdf", small, xdf_stream("other", N / 100, OTHER, 100))
    with pytest.raises(MudriveError, match="--stream"):
        choose_channels([read_recording(path)], "C3,C4")
    assert "1 amp (C3, Cz, C4)" in caplog.text
    for choice in ("AMP", "1"):
        assert read_recording(path, ReadOptions(stream=choice)).info.channels == ("C3", "Cz", "C4")
    with pytest.raises(MudriveError, match="Choose from: 1 amp"):
        read_recording(path, ReadOptions(stream="absent"))
