"""Rates, stamps, pauses and restarts."""

from datetime import date, datetime, timedelta

import numpy as np
import pytest

from mudrive import MudriveError
from mudrive.recording.plain_csv import CsvReader
from mudrive.recording.text_table import TextTable
from mudrive_train.dataset.joining import training_session
from mudrive_train.readers import ReadOptions, read_recording
from tests.support.file_writers import (
    events_of,
    held,
    lengths_of,
    noise,
    signal_of,
    write_csv,
    write_edf,
    write_gdf,
    write_xdf,
    xdf_stream,
)

SIGNAL = noise(3, 2000)
EEG = dict(zip(["C3", "Cz", "C4"], SIGNAL, strict=True))
NUMBERS = np.arange(2000)


def test_a_discontinuous_edf_splits_at_its_pause_and_keeps_every_cue(tmp_path):
    notes, onsets = [(2.5, "left"), (31.25, "right"), (39.5, "left")], [*range(8), *range(29, 41)]
    recording = read_recording(write_edf(tmp_path / "a.edf", EEG, 20, notes, onsets))
    assert lengths_of(recording) == [800, 1200] and recording.day == date(2024, 5, 3)
    assert events_of(recording) == [(250, "left"), (225, "right"), (1050, "left")]


@pytest.mark.parametrize("ending", [".edf", ".gdf"])
def test_eeg_keeps_its_own_rate_beside_a_faster_channel(tmp_path, ending):
    rows = {"ECG": noise(1, 8000)[0], **EEG, "Marker": held(8000, (1000, 1100, 2))}
    path = tmp_path / f"a{ending}"
    write_edf(path, rows, 16) if ending == ".edf" else write_gdf(path, rows, 16, [(2000, 769, 1)])
    recording = read_recording(path)
    assert (recording.info.sfreq, events_of(recording)[0]) == (125, (250, "2"))
    np.testing.assert_allclose(signal_of(recording), SIGNAL, atol=1e-9)
    assert ending == ".edf" or events_of(recording)[1] == (500, "769")


@pytest.mark.parametrize("stated, true", [(125, 250), (256, 200), (250, 256), (0, 250)])
@pytest.mark.parametrize("chunk", [1, 10])
def test_the_stamps_overrule_a_wrong_rate(tmp_path, caplog, stated, true, chunk):
    stamps = 100 + (NUMBERS // chunk * chunk + chunk - 1) / true
    cues = xdf_stream("cues", [101.0], ["left"])
    recording = read_recording(
        write_xdf(tmp_path / "a.xdf", xdf_stream("amp", stamps, SIGNAL, stated), cues)
    )
    assert (recording.info.sfreq, events_of(recording)) == (true, [(true, "left")])
    assert (f"show {true} Hz" in caplog.text) == bool(stated) and "were lost" not in caplog.text


def test_lost_samples_are_not_taken_for_a_slower_rate(tmp_path, caplog):
    kept = np.flatnonzero(np.random.default_rng(0).random(2000) > 0.12)
    stream = xdf_stream("amp", 100 + kept / 250, SIGNAL[:, kept], 250)
    assert read_recording(write_xdf(tmp_path / "a.xdf", stream)).info.sfreq == 250
    assert "samples were lost" in caplog.text


def dates(seconds, form):
    return [f"{datetime(2024, 5, 3, 23, 59, 57) + timedelta(seconds=s):{form}}" for s in seconds]


@pytest.mark.parametrize(
    "stamps",
    [
        (NUMBERS // 125 + 1) * 0.5 + NUMBERS % 125 * 2e-5,
        (NUMBERS // 12 + 1) * 12 / 250,
        1_714_730_400_000 + 4 * NUMBERS,
        1_714_730_400_000_000 + 4000 * NUMBERS,
        4 * NUMBERS,
        dates(NUMBERS / 250, "%Y-%m-%dT%H:%M:%S.%f"),
        dates(NUMBERS / 250, "%d/%m/%Y %I:%M:%S.%f %p"),
        dates(NUMBERS / 250 + 0.9, "%H:%M:%S"),
        [n / 250 if n % 10 == 0 else "" for n in NUMBERS],
    ],
    ids=["lumps", "packets", "unix ms", "unix us", "ms", "iso", "local", "seconds", "sparse"],
)
def test_stamps_of_any_kind_give_the_rate_in_one_stretch_also_in_a_replay(tmp_path, stamps):
    path = write_csv(tmp_path / "a.csv", {"Time": stamps} | EEG)
    recording, replay = read_recording(path), CsvReader(TextTable(path))
    assert (recording.info.sfreq, lengths_of(recording)) == (250, [2000])
    assert (replay.info.sfreq, [len(piece.times) for piece in replay.pieces()]) == (250, [2000])


@pytest.mark.parametrize(
    "stamps, cause",
    [(NUMBERS, "--sfreq"), (dates(NUMBERS * 1.01, "%Y-%m-%d %H:%M:%S.%f"), "a row every 1 s")],
)
def test_stamps_that_give_no_rate_of_eeg_are_not_guessed_at(tmp_path, stamps, cause):
    with pytest.raises(MudriveError, match=cause):
        read_recording(write_csv(tmp_path / "a.csv", {"time": stamps} | EEG))


def test_another_sensors_rows_between_the_samples_do_not_raise_the_rate(tmp_path):
    lines = ["timestamps,eeg_1,eeg_2,eeg_3,acc_1"]
    for n, row in enumerate(SIGNAL.T):
        lines += [f"{n / 256},{','.join(map(str, row))},"] + [f"{n / 256},,,,0.9"] * (n % 5 == 2)
    (tmp_path / "a.csv").write_text("\n".join([*lines, ""]))
    recording = read_recording(tmp_path / "a.csv")
    assert (recording.info.sfreq, lengths_of(recording)) == (256, [2000])


def test_runs_joined_end_to_end_split_where_the_clock_starts_again(tmp_path):
    columns = {"time": NUMBERS / 250, **EEG, "marker": held(2000, (300, 301, "left"), rest="")}
    path = write_csv(tmp_path / "a.csv", columns)
    path.write_text(2 * path.read_text())
    recording = read_recording(path)
    assert (lengths_of(recording), events_of(recording)) == ([2000] * 2, [(300, "left")] * 2)
    assert [piece.missing_s for piece in CsvReader(TextTable(path)).pieces()] == [0, 1]


@pytest.mark.parametrize("after", [1500, 0])
def test_a_counter_shows_a_loss_or_a_restart_where_there_is_no_clock(tmp_path, after):
    path = write_csv(tmp_path / "a.csv", EEG | {"Counter": np.r_[0:1200, after : after + 800]})
    assert lengths_of(read_recording(path, ReadOptions(sfreq=250))) == [1200, 800]


def test_a_stretch_that_every_channel_lacks_splits_the_signal(tmp_path):
    signal = np.where((NUMBERS >= 700) & (NUMBERS < 800), np.nan, SIGNAL)
    rows = dict(zip(EEG, signal, strict=True))
    table = {"time": NUMBERS / 100, **rows, "marker": held(2000, (900, 901, 769))}
    for path in (
        write_gdf(tmp_path / "a.gdf", rows, 20, [(900, 769, 1)]),
        write_csv(tmp_path / "a.csv", table),
    ):
        recording = read_recording(path)
        assert (lengths_of(recording), events_of(recording)) == ([700, 1200], [(100, "769")])


def test_the_halves_of_a_restarted_stream_are_joined(tmp_path):
    first = xdf_stream("amp", 100 + NUMBERS[:800] / 100, SIGNAL[:, :800], 100)
    second = xdf_stream("amp", 108.2 + NUMBERS[:1200] / 100, SIGNAL[:, 800:], 100)
    cues = xdf_stream("cues", [101.0, 110.2], ["left", "right"])
    recording = read_recording(write_xdf(tmp_path / "a.xdf", second, cues, first))
    assert (lengths_of(recording), events_of(recording)) == (
        [800, 1200],
        [(100, "left"), (200, "right")],
    )


def test_cues_on_another_clock_are_named_as_that(tmp_path, caplog):
    stream = xdf_stream("amp", 1.6e9 + NUMBERS / 100, SIGNAL, 100)
    cues = xdf_stream("cues", [102.0, 108.0], ["left", "right"])
    recording = read_recording(write_xdf(tmp_path / "a.xdf", stream, cues))
    assert not events_of(recording) and "every one of its 2 markers lies outside" in caplog.text
    with pytest.raises(MudriveError, match=r"outside its signal.*different clocks"):
        training_session([recording], [{}])


def test_a_few_cues_outside_the_signal_are_counted(tmp_path, caplog):
    cues = xdf_stream("cues", [10.0, 105.0, 125.0], ["left"] * 3)
    path = write_xdf(tmp_path / "a.xdf", xdf_stream("amp", 100 + NUMBERS / 100, SIGNAL, 100), cues)
    assert read_recording(path).decisions.cues_outside == 2 and "2 of its 3" in caplog.text
