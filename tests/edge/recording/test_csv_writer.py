from contextlib import closing
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from mudrive import MudriveError
from mudrive.recording.csv_writer import CsvWriter, carrying_on, free_name, read_earlier
from mudrive.signal.info import Marker, SignalInfo
from mudrive_train.readers import read_recording
from tests.support.posix import needs_locks

INFO = SignalInfo(125.0, ("C3", "C4"), "daisy", 12, (2, 5), 4.0)
SIGNAL = np.random.default_rng(0).normal(0, 20, (2, 100))


def record(path, code, info=INFO, **options):
    with closing(CsvWriter(path, info, **options)) as recorder:
        recorder.write(SIGNAL, [Marker(5, code)])


@pytest.mark.parametrize("torn", [b"", b"0.8", b"0.800000,-", b"0.800000,1.5,2.5,ha", b"\0\0\0"])
def test_a_recording_is_carried_on_after_a_gap_however_it_ended(tmp_path, torn):
    path = tmp_path / "a.csv"
    record(path, "hands")
    path.write_bytes(before := path.read_bytes() + torn)
    assert read_earlier(path).cues == ["hands"]
    record(path, "feet", carry_on=True)
    assert path.read_bytes().startswith(before)
    recording = read_recording(path)
    assert [[e[:2] for e in s.events] for s in recording.stretches] == [
        [(5, "hands")],
        [(5, "feet")],
    ]
    for stretch in recording.stretches:
        np.testing.assert_array_equal(stretch.signal, SIGNAL)
    assert date.today() - recording.day <= timedelta(1)


def test_rows_are_in_the_file_before_it_is_closed(tmp_path):
    with closing(CsvWriter(tmp_path / "a.csv", INFO)) as recorder:
        recorder.write(SIGNAL[:, :12])
        assert read_recording(tmp_path / "a.csv").n_samples == 12


def test_only_the_same_signal_is_added_and_only_to_a_recording(tmp_path):
    record(tmp_path / "a.csv", "hands")
    with pytest.raises(MudriveError, match="gain 12, and this would add 24"):
        record(tmp_path / "a.csv", "feet", replace(INFO, gain=24), carry_on=True)
    (tmp_path / "b.csv").write_text("time,C3,C4\n0,1,2\n")
    with pytest.raises(MudriveError, match="cannot be carried on"):
        record(tmp_path / "b.csv", "feet", carry_on=True)


@needs_locks
def test_a_recording_has_one_writer_at_a_time(tmp_path):
    path = tmp_path / "a.csv"
    with closing(CsvWriter(path, INFO)), pytest.raises(MudriveError, match="Another mudrive is"):
        free_name(path)
    record(path := tmp_path / "b.csv", "hands")
    with carrying_on(path), pytest.raises(MudriveError, match="Another"), carrying_on(path):
        pass
    assert sorted(each.name for each in tmp_path.iterdir()) == ["a.csv", "b.csv"]


def test_only_a_recording_with_no_trials_gives_up_its_name(tmp_path):
    path = tmp_path / "a.csv"
    CsvWriter(path, INFO).close()
    free_name(path)
    record(path, "idle:eyes-open")
    free_name(path)
    record(path, "hands")
    with pytest.raises(MudriveError, match="not be overwritten"):
        free_name(path)
    assert read_earlier(tmp_path / "a-no-trials-2.csv").markers == ["idle:eyes-open"]
