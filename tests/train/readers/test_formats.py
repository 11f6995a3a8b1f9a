"""MATLAB, NumPy, BCI2000 and SD-card files, and what is said of files that cannot be read."""

from datetime import date

import mne
import numpy as np
import pytest
from scipy.io import savemat

from mudrive import MudriveError
from mudrive.recording import files
from mudrive_train.readers import ReadOptions, read_recording
from tests.support.cyton_emulator import UV_PER_COUNT
from tests.support.file_writers import (
    events_of,
    held,
    lengths_of,
    noise,
    sd_card_lines,
    signal_of,
    write_bci2000,
    write_edf,
    write_xdf,
    xdf_stream,
)

SIGNAL = noise(3, 1000)
COUNTS = np.round(10 * SIGNAL).astype(np.int16)
NAMES = np.array(["C3", "Cz", "C4"], dtype=object)
CLASSES = np.array(["left", "right"], dtype=object)
EVENTS = [(100, "left"), (600, "right")]
CODES = [(100, "769"), (600, "770")]
BNCI = {"X": SIGNAL.T, "trial": [101, 601], "y": [1, 2], "fs": 250, "classes": CLASSES}
NFO = {"fs": 250, "clab": NAMES}


@pytest.mark.parametrize(
    "variables, events",
    [
        ({"data": BNCI}, EVENTS),
        (
            {
                "cnt": COUNTS.T,
                "mrk": {"pos": [101, 601], "y": [-1, 1]},
                "nfo": NFO | {"classes": CLASSES},
            },
            EVENTS,
        ),
        (
            {
                "cnt": COUNTS.T,
                "mrk": {"pos": [101, 301, 601], "y": [1, np.nan, 2], "className": CLASSES},
                "nfo": NFO,
            },
            EVENTS,
        ),
        ({"cnt": COUNTS.T, "nfo": NFO}, []),
        (
            {
                "cnt": COUNTS.T,
                "mrk": {"pos": [101, 601], "y": np.eye(2), "className": CLASSES},
                "nfo": NFO,
            },
            EVENTS,
        ),
        (
            {
                "s": SIGNAL.T,
                "HDR": {"SampleRate": 250, "EVENT": {"POS": [101, 601], "TYP": [769, 770]}},
            },
            CODES,
        ),
        (
            {
                "s": SIGNAL.T,
                "HDR": {"SampleRate": 250, "TRIG": [101, 601], "Classlabel": [769, 770]},
            },
            CODES,
        ),
        ({"X": SIGNAL.T, "Y": held(1000, (100, 600, 769), (600, 1000, 770)), "nfo": NFO}, CODES),
    ],
    ids=["BNCI", "IV 1", "III IVa", "unlabelled", "toolbox", "BioSig", "III IIIa", "III V"],
)
def test_matlab_files_as_the_competitions_ship_them(tmp_path, variables, events):
    savemat(tmp_path / "a.mat", variables)
    recording = read_recording(tmp_path / "a.mat")
    assert (recording.info.sfreq, events_of(recording)) == (250, events)
    assert recording.info.channels == (
        tuple(NAMES) if "nfo" in variables else ("ch1", "ch2", "ch3")
    )
    np.testing.assert_allclose(signal_of(recording), SIGNAL)


@pytest.mark.parametrize("as_cells", [True, False])
def test_bnci_runs_are_stretches_without_the_eye_channels_or_rejected_trials(
    tmp_path, caplog, as_cells
):
    run = BNCI | {"X": noise(25, 1000).T, "artifacts": [0, 1]}
    runs = [run | {"trial": [], "y": [], "artifacts": []}, run, run | {"artifacts": [0, 0]}]
    structures = np.array([tuple(each.values()) for each in runs], [(name, object) for name in run])
    savemat(tmp_path / "a.mat", {"data": np.array(runs) if as_cells else structures})
    recording = read_recording(tmp_path / "a.mat")
    assert len(recording.info.channels) == 22 and recording.info.channels[7] == "C3"
    assert lengths_of(recording) == [1000] * 3 and recording.marked_spans == ((6.4, 6.4),)
    assert recording.event_counts() == {"BAD_artifact": 1, "left": 2, "right": 2}
    assert "--window 2.5:6" in caplog.text


@pytest.mark.parametrize(
    "arrays",
    [
        {
            "s": SIGNAL.T,
            "etyp": np.c_[[769, 770]],
            "epos": np.c_[[101, 601]],
            "edur": np.c_[[9, 9]],
        },
        {
            "data": SIGNAL,
            "sfreq": 250,
            "events": [[100, 0, 769], [600, 0, 770]],
            "ch_names": list(NAMES),
        },
        {
            "eeg": SIGNAL,
            "times": np.arange(1000) / 250,
            "labels": held(1000, (100, 200, 769), (600, 700, 770)),
        },
    ],
)
def test_numpy_files(tmp_path, arrays):
    np.savez(tmp_path / "a.npz", **arrays)
    recording = read_recording(tmp_path / "a.npz")
    assert (recording.info.sfreq, events_of(recording)) == (250, CODES)
    np.testing.assert_array_equal(signal_of(recording), SIGNAL)


def test_epochs_are_found_whichever_way_their_axes_lie(tmp_path):
    trials = np.stack(np.split(SIGNAL, 4, axis=1))
    np.savez(tmp_path / "a.npz", X=trials, y=[0, 1, 1, 0])
    savemat(
        tmp_path / "a.mat",
        {"x_train": trials.T, "x_test": trials.T[..., :3], "y_train": [0, 1, 1, 0]},
    )
    for path in (tmp_path / "a.npz", tmp_path / "a.mat"):
        with pytest.raises(MudriveError, match="Give --sfreq"):
            read_recording(path)
        recording = read_recording(path, ReadOptions(sfreq=128))
        assert recording.epoched and events_of(recording) == [(0, code) for code in "0110"]
        np.testing.assert_array_equal(signal_of(recording), SIGNAL)


def test_an_array_file_without_a_signal_or_with_pickles_is_explained(tmp_path):
    savemat(tmp_path / "a.mat", {"classlabel": np.arange(288)})
    with pytest.raises(MudriveError, match="no signal, only classlabel"):
        read_recording(tmp_path / "a.mat")
    np.savez(tmp_path / "a.npz", X=SIGNAL, ch_names=NAMES)
    with pytest.raises(MudriveError, match="ch_names as Python objects"):
        read_recording(tmp_path / "a.npz")


@pytest.mark.parametrize("form, state", [("int16", "StimulusCode"), ("float32", "TargetCode")])
def test_bci2000_gives_its_gains_names_states_and_pauses(tmp_path, form, state):
    settings = [
        "int SamplingRate= 250Hz 256Hz 1 % // sample rate",
        "floatlist SourceChGain= 3 0.1 0.1muV 1e-4mV 0.003 % % // gain",
        "floatlist SourceChOffset= { a b c } 0 5 0 0 % %",
        "list ChannelNames= 3 C3 Cz left%20ear",
        "string StorageTime= Fri%20May%2003%2010:00:00%202024 % % %",
    ]
    ticks = (65_000 + np.arange(1000) // 10 * 40 + held(1000, (500, 1000, 3000))) % 2**16
    cues = held(1000, (100, 200, 1), (600, 700, 2))
    states = {
        "Running": (1, np.ones(1000)),
        "SourceTime": (16, ticks),
        state: (9, cues),
        "ResultCode": (8, cues[::-1]),
    }
    recording = read_recording(
        write_bci2000(tmp_path / "a.dat", COUNTS + np.c_[[0, 5, 0]], states, settings, form)
    )
    assert (recording.info.sfreq, recording.info.channels) == (250, ("C3", "Cz", "left ear"))
    assert (lengths_of(recording), events_of(recording)) == ([500, 500], [(100, "1"), (100, "2")])
    assert recording.day == date(2024, 5, 3)
    np.testing.assert_allclose(signal_of(recording), SIGNAL, atol=1e-9)


@pytest.mark.parametrize("channels", [8, 16])
def test_an_sd_card_file_with_a_stop_a_footer_and_leftovers(tmp_path, channels):
    counts = np.round(noise(channels, 600) / UV_PER_COUNT).astype(int)
    lines = sd_card_lines(counts)
    lines[400:400] = ["%STOP AT", "00001F40", "%START AT", "00002F40"]
    lines += ["05,0301", "%Total time mS:", "00003000", "%Over:", "00000000", *lines[:9], "\0" * 99]
    (tmp_path / "OBCI_01.TXT").write_text("\n".join(lines))
    recording = read_recording(tmp_path / "OBCI_01.TXT", ReadOptions(gain=12))
    assert (recording.info.sfreq, lengths_of(recording)) == (250, [400, 200])
    np.testing.assert_allclose(signal_of(recording), 2 * counts * UV_PER_COUNT)


def test_decimal_counts_are_not_taken_for_an_sd_cards_hexadecimal(tmp_path):
    counts = (10 * noise(8, 200) + 200_000).astype(int)
    np.savetxt(tmp_path / "a.txt", np.vstack([np.arange(200), counts]).T, "%d", ",")
    recording = read_recording(tmp_path / "a.txt", ReadOptions(sfreq=250))
    np.testing.assert_array_equal(signal_of(recording), counts)


def test_an_sd_card_file_that_the_gui_converted(tmp_path):
    rows = noise(8, 600)
    lines = [
        ",".join(map(str, [n % 256, *row, *[0.004, 0.9, 0.4] * (n % 10 == 3)]))
        for n, row in enumerate(rows.T)
    ]
    (tmp_path / "a.csv").write_text("\n".join([*lines, "4000", ""]))
    recording = read_recording(tmp_path / "a.csv")
    assert recording.info.sfreq == 250
    np.testing.assert_array_equal(signal_of(recording), rows)


@pytest.mark.parametrize("ending", [".edf", ".xdf"])
def test_too_little_memory_is_called_that(cli, tmp_path, monkeypatch, ending):
    def exhausted(*_, **__):
        raise MemoryError("Unable to allocate 4.00 GiB")

    write_edf(tmp_path / "a.edf", dict(zip(NAMES, SIGNAL, strict=True)), 4)
    write_xdf(tmp_path / "a.xdf", xdf_stream("amp", np.arange(1000) / 250, SIGNAL, 250))
    monkeypatch.setattr(mne.io.BaseRaw, "get_data", exhausted)
    monkeypatch.setattr("pyxdf.pyxdf._read_chunk3", exhausted)
    assert cli("inspect", f"a{ending}").refused("out of memory")


def test_side_files_count_toward_the_limit_and_are_missed_by_name(tmp_path, monkeypatch):
    header = [
        "Brain Vision Data Exchange Header File Version 1.0",
        "[Common Infos]",
        "DataFile=b.eeg",
    ]
    header += ["DataFormat=BINARY", "DataOrientation=MULTIPLEXED", "NumberOfChannels=3"]
    header += ["SamplingInterval=4000", "[Binary Infos]", "BinaryFormat=INT_16", "[Channel Infos]"]
    header += [f"Ch{n}={name},,0.1" for n, name in enumerate(NAMES, 1)]
    (tmp_path / "a.vhdr").write_text("\n".join(header))
    with pytest.raises(MudriveError, match=r"needs another file.*b\.eeg"):
        read_recording(tmp_path / "a.vhdr")
    (tmp_path / "b.eeg").write_bytes(COUNTS.T.tobytes())
    np.testing.assert_allclose(signal_of(read_recording(tmp_path / "a.vhdr")), SIGNAL, atol=1e-5)
    monkeypatch.setattr(files, "MOST_BYTES", 5000)
    with pytest.raises(MudriveError, match="with the files that belong to it, is over the limit"):
        read_recording(tmp_path / "a.vhdr")


@pytest.mark.parametrize("ending", [".mat", ".npz", ".dat", ".xdf", ".gdf", ".edf", ".set", ".cnt"])
def test_a_file_that_is_something_else_gets_a_way_forward(tmp_path, ending):
    (tmp_path / f"a{ending}").write_bytes(bytes(range(256)) * 9)
    with pytest.raises(MudriveError, match=r"(?i)copy it again|\.vhdr file|export it"):
        read_recording(tmp_path / f"a{ending}")
