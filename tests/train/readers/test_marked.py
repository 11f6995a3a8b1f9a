"""What was marked as bad is left out, and said."""

from datetime import UTC, date, datetime

import mne
import numpy as np
import pytest

from mudrive_train.dataset.joining import training_session
from mudrive_train.readers import read_recording
from mudrive_train.readers.writing import write_recording
from tests.support.file_writers import noise, write_edf, write_gdf

SIGNAL = noise(4, 2600)
NAMES = ["C3", "Cz", "C4", "Pz"]
CUES = [(2, "left"), (8, "right"), (14, "left"), (20, "right")]


@pytest.fixture
def marked_raw():
    signal = SIGNAL.copy()
    signal[:, 1000:1100] += 900
    raw = mne.io.RawArray(signal * 1e-6, mne.create_info(NAMES, 100, "eeg"), verbose="error")
    notes = [(onset, 0, code) for onset, code in CUES] + [(10, 1, "BAD_movement")]
    raw.set_annotations(mne.Annotations(*zip(*notes, strict=True))).info["bads"] = ["Pz"]
    return raw.set_meas_date(datetime(2024, 5, 3, tzinfo=UTC))


def labels_of(session):
    return [trial.label for trial in session.trials]


@pytest.mark.parametrize("ending", [None, ".fif", ".csv"])
def test_marked_channels_and_trials_are_left_out_also_after_convert(
    marked_raw, tmp_path, caplog, ending
):
    recording = read_recording(marked_raw)
    if ending:
        write_recording(recording, tmp_path / f"a{ending}")
        recording = read_recording(tmp_path / f"a{ending}")
    session = training_session([recording], [{}])
    assert session.stream.channels == NAMES[:3] and labels_of(session) == ["left", "left", "right"]
    # The whole trial is gone, so that none of it can be learnt as rest.
    np.testing.assert_allclose(
        session.stream.signal, np.delete(SIGNAL[:3], np.s_[800:1200], axis=1), atol=1e-6
    )
    assert ": Pz." in caplog.text and "1 of 4 trials" in caplog.text
    assert recording.day == date(2024, 5, 3) and marked_raw.get_data().max() < 1e-2


def test_a_marked_channel_that_is_asked_for_is_kept_with_a_warning(marked_raw, caplog):
    session = training_session([read_recording(marked_raw)], [{}], "C3,Pz")
    assert session.stream.channels == ["C3", "Pz"] and "though marked as bad" in caplog.text


@pytest.mark.parametrize("length", [500, 0])
def test_a_rejected_gdf_trial_is_left_out_whether_or_not_it_has_a_length(tmp_path, length):
    events = [(100 * onset, 769 + (code == "right"), 125) for onset, code in CUES]
    path = write_gdf(
        tmp_path / "a.gdf",
        dict(zip(NAMES, SIGNAL, strict=True)),
        26,
        [*events, (1300, 1023, length)],
    )
    session = training_session([read_recording(path)], [{"769": "left", "770": "right"}])
    assert labels_of(session) == ["left", "right", "right"]


def test_bids_tables_mark_channels_and_spans(tmp_path):
    path = write_edf(tmp_path / "s_eeg.edf", dict(zip(NAMES, SIGNAL, strict=True)), 26)
    (tmp_path / "s_channels.tsv").write_text("name\ttype\tstatus\nC3\tEEG\tgood\nCZ\tEEG\tbad\n")
    (tmp_path / "s_events.tsv").write_text("onset\tduration\ttrial_type\n2\t4\tleft\n9\t2\tBAD_x\n")
    recording = read_recording(path)
    assert (recording.marked_channels, recording.marked_spans) == (("Cz",), ((9, 11),))
