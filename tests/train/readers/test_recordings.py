import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mudrive import MudriveError
from mudrive_train.dataset.joining import training_session
from mudrive_train.dataset.labels import given_labels
from mudrive_train.readers import ReadOptions, read_recording
from mudrive_train.readers.writing import write_recording
from tests.support.file_writers import events_of, write_xdf, xdf_stream
from tests.support.real_data import DATA, needs_data
from tests.support.signals import simulated_recording

SIGNAL = np.random.default_rng(0).normal(0, 20, (8, 1000)).round(2)


@pytest.mark.parametrize("ending", [".csv", ".fif", ".bdf"])
def test_a_converted_file_reads_back(next_day, tmp_path, ending):
    write_recording(next_day, tmp_path / f"out{ending}")
    back = read_recording(tmp_path / f"out{ending}")
    assert (back.info.channels, events_of(back)) == (next_day.info.channels, events_of(next_day))
    signal = back.stretches[0].signal[:, : next_day.n_samples]
    np.testing.assert_allclose(signal, next_day.stretches[0].signal, atol=1e-3)
    with pytest.raises(MudriveError, match="not be overwritten"):
        write_recording(next_day, tmp_path / f"out{ending}")


def made_raw(scale=1e-6):
    trigger = np.zeros(1000)
    trigger[100:110], trigger[110:120], trigger[500] = 2, 1, 2
    names, kinds = ["EEG C3", "c4.", "ECG", "eye", "STI"], ["eeg", "eeg", "eeg", "eog", "stim"]
    info = mne.create_info(names, 250, kinds)
    return mne.io.RawArray(
        np.vstack([SIGNAL[:4] * scale, trigger]), info, first_samp=77, verbose="error"
    )


@pytest.mark.parametrize("scale", [1e-6, 1])
def test_fif_gives_only_eeg_in_microvolts_and_both_kinds_of_cue(tmp_path, scale, caplog):
    raw = made_raw(scale).set_annotations(mne.Annotations([1.0], [0], ["left"]))
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    recording = read_recording(tmp_path / "a_raw.fif")
    assert recording.info.channels == ("C3", "C4")
    assert events_of(recording) == [(100, "2"), (110, "1"), (250, "left"), (500, "2")]
    np.testing.assert_allclose(recording.stretches[0].signal, SIGNAL[:2], atol=1e-4)
    assert ("read as microvolts" in caplog.text) == (scale == 1)


def test_epochs_keep_their_distance_from_the_cue_even_as_csv(tmp_path):
    info, events = mne.create_info(["C3", "C4"], 250, "eeg"), np.array([[0, 0, 1], [900, 0, 2]])
    trials = SIGNAL[:4].reshape(2, 2, -1) * 1e-6
    epochs = mne.EpochsArray(trials, info, events, 0.4, {"a": 1, "b": 2}, verbose="error")
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    recording = read_recording(tmp_path / "a-epo.fif")
    assert recording.epoched and events_of(recording) == [(-100, "a"), (-100, "b")]
    write_recording(recording, tmp_path / "a.csv")
    second = read_recording(tmp_path / "a.csv").stretches[1]
    assert second.events[0][:2] == (0, "b") and second.signal[0, 100] == pytest.approx(SIGNAL[2, 0])


@pytest.mark.parametrize("ending", ["_raw.fif", ".edf"])
@pytest.mark.parametrize("share", [0.02, 0.6])
def test_a_cut_off_file_is_refused(tmp_path, ending, share):
    path, raw = tmp_path / f"a{ending}", made_raw().pick("eeg")
    raw.export(path, verbose="error") if ending == ".edf" else raw.save(path, verbose="error")
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(MudriveError, match=r"cut off.*Copy it again"):
        read_recording(path)


def gui_text(version, kept=range(1000)):
    """Sample 600 has the marker 2, in the versions that have markers."""
    lines = ["%OpenBCI Raw EEG Data", "%Sample Rate = 250.0 Hz"]
    if version >= 4:
        lines.append("%Number of channels = 8")
    if version >= 5:
        last = ["Timestamp", "Other" if version == 5 else "Marker Channel", "Timestamp (Formatted)"]
        lines.append(
            ", ".join(
                ["Sample Index", *(f"EXG Channel {n}" for n in range(8)), *["Other"] * 13, *last]
            )
        )
    for n in kept:
        stamp, clock = 1.7e9 + (n // 100 + 1) * 0.4, "10:47:44.274"
        tail = {2: [0.0] * 3, 3: [0.0] * 3 + [clock], 4: [0.0] * 3 + [clock, round(stamp * 1000)]}
        modern = [0.0] * 13 + [stamp, 2.0 * (n == 600), clock]
        lines.append(", ".join(map(str, [n % 256, *SIGNAL[:, n], *tail.get(version, modern)])))
    return "\n".join(lines) + "\n"


@given(
    version=st.integers(2, 6),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    european=st.booleans(),
    ending=st.sampled_from(["\n", "\r\n"]),
    title=st.sampled_from(["", "My run\n"]),
    tail=st.sampled_from(["", "\n\n", "232, 4.1"]),
)
def test_gui_text_reads_the_same_however_it_was_saved(
    tmp_path, version, encoding, european, ending, title, tail
):
    text = title + gui_text(version) + tail
    text = text.translate(str.maketrans(",.", ";,")) if european else text
    (tmp_path / "a.txt").write_bytes(text.replace("\n", ending).encode(encoding))
    recording = read_recording(tmp_path / "a.txt")
    assert recording.info.sfreq == 250 and events_of(recording) == [(600, "2")] * (version >= 5)
    np.testing.assert_array_equal(recording.stretches[0].signal, SIGNAL)


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    style=st.sampled_from(["\t.", ",.", ";,"]),
    title=st.sampled_from(["", "Cues\n\n"]),
)
def test_an_events_table_places_cues_by_time_across_dropped_samples(
    tmp_path, encoding, style, title
):
    (tmp_path / "s_eeg.txt").write_text(gui_text(5, [*range(300), *range(330, 1000)]))
    table = title + "onset\tduration\ttrial_type\n0.4\tn/a\tfüße\n\n2.4\t1.5\t=1+1\n3.0\t0\tn/a\n"
    (tmp_path / "s_events.tsv").write_bytes(
        table.translate(str.maketrans("\t.", style)).encode(encoding)
    )
    assert events_of(read_recording(tmp_path / "s_eeg.txt")) == [(100, "füße"), (570, "=1+1")]


@pytest.mark.parametrize(
    "table, cause",
    [
        ("start\tkind\n1\ta\n", "needs the columns"),
        ("onset\tvalue\n900\t1\n2000\t2\n", "in seconds"),
    ],
)
def test_a_wrong_events_table_is_explained(tmp_path, table, cause):
    (tmp_path / "a.txt").write_text(gui_text(4))
    (tmp_path / "cues.tsv").write_text(table)
    with pytest.raises(MudriveError, match=cause):
        read_recording(tmp_path / "a.txt", events=tmp_path / "cues.tsv")


@pytest.mark.parametrize(
    "columns, step, channels, sfreq", [(24, 1, 8, 250), (32, 2, 16, 125), (15, 1, 4, 200)]
)
def test_a_brainflow_file_is_known_by_its_shape(tmp_path, columns, step, channels, sfreq):
    rows = np.zeros((1000, columns))
    rows[:, 0], rows[:, 1:9], rows[40, -1] = np.arange(1000) * step % 256, SIGNAL.T, 3
    np.savetxt(tmp_path / "a.csv", rows, "%.6f", "\t")
    recording = read_recording(tmp_path / "a.csv", ReadOptions(channel_names="c3,cz"))
    assert (len(recording.info.channels), recording.info.sfreq) == (channels, sfreq)
    assert recording.info.channels[:3] == ("C3", "Cz", "ch3") and events_of(recording) == [
        (40, "3")
    ]


def test_openvibe_events_may_share_a_row(tmp_path):
    rows = [f"{n / 250},0,{a},{b},,," for n, (a, b) in enumerate(SIGNAL[:2].T)]
    rows[31] = rows[31][:-2] + "769:770,0.04:0.1,0:0"
    header = "Time:250Hz,Epoch,C3,C4,Event Id,Event Date,Event Duration"
    (tmp_path / "a.csv").write_text("\n".join([header, *rows, ""]))
    recording = read_recording(tmp_path / "a.csv")
    assert (recording.info.channels, events_of(recording)) == (
        ("C3", "C4"),
        [(10, "769"), (25, "770")],
    )


def test_xdf_cues_stay_on_their_sample_through_bursts_and_a_gap(tmp_path):
    kept = np.r_[0:300, 600:1000]
    stamps = 50 + (kept // 20 * 20 + 19) / 250
    cues = xdf_stream("cues", 50 + np.array([110, 500, 810]) / 250, ["1.000", "in gap", "2"])
    write_xdf(tmp_path / "a.xdf", cues, xdf_stream("amp", stamps, SIGNAL[:2, kept], 250))
    assert events_of(read_recording(tmp_path / "a.xdf")) == [
        (110, "1"),
        (-100, "in gap"),
        (210, "2"),
    ]


def test_runs_whose_channels_differ_in_order_and_spelling_combine(tmp_path):
    write_recording(simulated_recording(trials=1, channels=3), tmp_path / "a.csv")
    rows = [line.split(",") for line in (tmp_path / "a.csv").read_text().splitlines()[2:]]
    text = "".join(f"{t},{c4},{c3},{cz},{marker}\n" for t, c3, cz, c4, marker in rows)
    (tmp_path / "b.csv").write_text(text.replace("C4,C3,Cz", "c4..,EEG C3,CZ"))
    recordings = [read_recording(tmp_path / name) for name in ("a.csv", "b.csv")]
    stream = training_session(recordings, [{}, {}], "cz,3,C3").stream
    assert stream.channels == ["Cz", "C4", "C3"]
    np.testing.assert_array_equal(*np.split(stream.signal, 2, axis=1))


def test_labels_can_be_given_for_some_files_only(tmp_path):
    paths = [tmp_path / name for name in ("R04.edf", "R06.edf", "R08.edf")]
    found = given_labels(["T1=left,1.0=Rest", "R06.edf:T1=hands", "*8*:eeg:a=x"], paths)
    assert [each["T1"] for each in found] == ["left", "hands", "left"]
    assert found[2] == {"T1": "left", "1": "rest", "eeg:a": "x"}
    with pytest.raises(MudriveError, match="none of the files"):
        given_labels(["R99.edf:T1=left"], paths)


# File: rate, EEG channels, events, and a sample's value in microvolts as the file has it.
FORMATS = {
    "brainflow/cyton_24col.csv": (250, 8, 0, -187500.02),
    "brainflow/ganglion_15col.csv": (200, 4, 0, 29.92),
    "brainvision/test.vhdr": (1000, 26, 13, None),
    "edf_bdf/test_bdf_stim_channel.bdf": (500, 3, 9, None),
    "edf_bdf/test_utf8_annotations.edf": (200, 10, 2, None),
    "eeglab/test_epochs_onefile.set": (50, 2, 4, None),
    "eeglab/test_raw_2021.set": (128, 3, 6, None),
    "gdf/libgdf_MI128_v2.10.gdf": (128, 3, 280, None),
    "gdf/openvibe_test_125.gdf": (512, 3, 0, 1.84),
    "gdf/openvibe_test_221.gdf": (512, 3, 0, 1.84),
    "openbci_bdf/gui_2019_ganglion.bdf": (200, 4, 0, None),
    "openbci_gui/v1-2_2016_cyton.txt": (250, 8, 0, 0),
    "openbci_gui/v3_ganglion.txt": (200, 4, 0, -1.73),
    "openbci_gui/v4_2019_cyton.txt": (250, 8, 0, -30311.45),
    "openbci_gui/v5_2021_daisy.txt": (125, 16, 0, -2250000.19),
    "openbci_gui/v5_2023_cyton.txt": (250, 8, 0, -187500.02),
    "openbci_gui/v5_cyton_sample.txt": (250, 8, 0, 61379.36),
    "openbci_gui/v6_2024_cyton_marker.txt": (250, 8, 0, 62072.56),
    "openvibe_csv/v1_semicolon.csv": (512, 3, 0, 1.84),
    "openvibe_csv/v2_input-stimulation.csv": (512, 1, 11, 0),
    "xdf/daisy_dropped_samples.xdf": (125, 16, 92, None),
    "xdf/empty_streams.xdf": (1, 1, 1, None),
    "xdf/minimal.xdf": (10, 3, 9, 192),
}


@needs_data
@pytest.mark.parametrize("name", FORMATS)
def test_files_as_their_tools_wrote_them(name):
    recording, (*facts, first) = read_recording(DATA / "formats" / name), FORMATS[name]
    assert [recording.info.sfreq, len(recording.info.channels), len(events_of(recording))] == facts
    signal = recording.stretches[0].signal
    if first is None:
        assert 1 < np.median(signal.std(axis=1)) < 1e5
    else:
        assert signal[0, 0] == pytest.approx(first, abs=0.01)


@needs_data
def test_railed_channels_are_named():
    railed = read_recording(DATA / "formats/openbci_gui/v5_2023_cyton.txt").bad_channels()
    assert railed == ["ch1", "ch2", "ch5", "ch6", "ch7"]
