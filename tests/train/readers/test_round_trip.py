"""Whatever is written, with pauses, extra columns and any clock, is read back."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from mudrive.recording import markers
from mudrive.signal.info import SignalInfo
from mudrive_train.readers import read_recording
from mudrive_train.readers.recording import Event, Recording
from mudrive_train.readers.writing import write_recording
from tests.support.file_writers import (
    events_of,
    lengths_of,
    noise,
    signal_of,
    write_csv,
    write_edf,
    write_xdf,
    xdf_stream,
)

NAMES = ("C3", "Cz", "C4")
EXTRAS = {
    "Sample Counter": lambda n, other: n % 256,
    "packet": lambda n, other: n // 12 % 200,
    "lap": lambda n, other: n % 100,
    "AccX": lambda n, other: other,
    "Battery": lambda n, other: 90 - n // 400,
    "CQ_C3": lambda n, other: other,
    "Beta_C4": lambda n, other: other,
    "EOG left": lambda n, other: other,
    "score": lambda n, other: other[n // 30],
    "spare": lambda n, other: 0 * n,
}
CLOCKS = {
    "seconds": lambda t: t,
    "since boot": lambda t: (t + 86_543.21).round(4),
    "unix": lambda t: t + 1.7e9,
    "unix ms": lambda t: ((t + 1.7e9) * 1000).round().astype(np.int64),
    "dates": lambda t: [str(datetime(2024, 5, 3, 23, 59, 55, 1) + timedelta(seconds=s)) for s in t],
}


@settings(max_examples=80)
@given(
    form=st.sampled_from(["csv", "csv", "xdf", "edf", "mat"]),
    sfreq=st.sampled_from([100, 125, 128, 250, 256]),
    runs=st.lists(st.tuples(st.integers(4, 7), st.integers(2, 900)), min_size=1, max_size=4),
    extras=st.lists(st.sampled_from(list(EXTRAS)), unique=True, max_size=5),
    clock=st.sampled_from(list(CLOCKS)),
    lumps_a_second=st.sampled_from([0, 2, 10]),
    seed=st.integers(0, 999),
)
def test_a_recording_comes_back(tmp_path, form, sfreq, runs, extras, clock, lumps_a_second, seed):
    random = np.random.default_rng(seed)
    starts = np.cumsum([0, *(seconds + pause for seconds, pause in runs[:-1])]).tolist()
    lengths = [seconds * sfreq for seconds, _ in runs]
    times, arrivals = [], []
    for start, length in zip(starts, lengths, strict=True):
        lump, n = sfreq // lumps_a_second if lumps_a_second else 1, np.arange(length)
        times.append(start + n / sfreq)
        late = random.uniform(0, 0.004, length)[n // lump] * (lump > 1)
        arrivals.append(start + np.minimum(n // lump * lump + lump - 1, length - 1) / sfreq + late)
    times, arrivals, count = np.concatenate(times), np.concatenate(arrivals), sum(lengths)
    expected = [
        (int(random.integers(1, length - 1)), str(random.integers(1, 4))) for length in lengths
    ]
    cues = np.cumsum([0, *lengths[:-1]]) + [sample for sample, _ in expected]
    codes, signal = [code for _, code in expected], noise(4, count, seed)
    rows = dict(zip(NAMES, signal, strict=False))
    rows |= {name: EXTRAS[name](np.arange(count), signal[3]) for name in extras}
    order = random.permutation(list(rows)).tolist()
    rows = {name: rows[name] for name in order}
    path, values = tmp_path / f"a.{form}", np.array([*rows.values()])
    if form == "csv":
        column = np.zeros(count, dtype=int)
        column[cues] = codes
        write_csv(path, {"Time": CLOCKS[clock](arrivals), **rows, "Event": column})
    elif form == "xdf":
        stream = xdf_stream("amp", arrivals + 5000, values, sfreq, order)
        write_xdf(path, xdf_stream("cues", times[cues] + 5000, codes), stream)
    elif form == "edf":
        onsets = times[::sfreq].round().astype(int).tolist()
        write_edf(path, rows, len(onsets), list(zip(times[cues], codes, strict=True)), onsets)
    else:
        parts = zip(
            np.split(values, np.cumsum(lengths[:-1]).astype(int), axis=1), expected, strict=True
        )
        shared = {"fs": sfreq, "channels": np.array(order, dtype=object)}
        savemat(
            path,
            {
                "data": [
                    {"X": x.T, "trial": at + 1, "y": int(code), **shared} for x, (at, code) in parts
                ]
            },
        )

    recording = read_recording(path)
    assert recording.info.channels == tuple(name for name in order if name in NAMES)
    assert (recording.info.sfreq, lengths_of(recording)) == (sfreq, lengths)
    np.testing.assert_allclose(
        signal_of(recording), [rows[n] for n in recording.info.channels], atol=1e-5
    )
    # A cue with a clock of its own is as exact as the stamps, which are up to 4 ms late.
    slack = 3 if form == "xdf" and lumps_a_second else 0
    assert events_of(recording) == [(pytest.approx(at, abs=slack), code) for at, code in expected]


@pytest.mark.parametrize("ending", [".csv", ".fif", ".bdf"])
def test_mudrives_own_markers_survive_convert(tmp_path, ending):
    codes = [
        f"{markers.IDLE}eyes-open",
        markers.END,
        markers.CLENCH,
        "hands",
        markers.END,
        markers.BLINK,
    ]
    events = [Event(at, code) for at, code in zip([0, 300, 300, 500, 700, 705], codes, strict=True)]
    path = tmp_path / f"a{ending}"
    write_recording(
        Recording.continuous("", SignalInfo(100, NAMES), noise(3, 1000), events=events), path
    )
    back = read_recording(path)
    assert events_of(back) == [event[:2] for event in events] and not back.bookkeeping


@pytest.mark.parametrize("form", ["edf", "xdf", "fif", "mV"])
def test_convert_writes_no_digits_that_the_source_never_had(cli, tmp_path, form):
    signal, times = noise(3, 500), np.arange(500) / 250
    source = write_edf(tmp_path / "a.edf", dict(zip(NAMES, signal, strict=True)), 2)
    if form == "xdf":
        source = write_xdf(tmp_path / "a.xdf", xdf_stream("amp", times, signal, 250, NAMES))
    elif form == "fif":
        write_recording(read_recording(source), source := tmp_path / "a.fif")
    elif form == "mV":
        rows = {
            f"{name} (mV)": (row / 1000).round(4) for name, row in zip(NAMES, signal, strict=True)
        }
        source = write_csv(tmp_path / "a.csv", {"time": times} | rows)
    assert cli("convert", source, "out.csv").code == 0
    lines = (tmp_path / "out.csv").read_text().splitlines()[-500:]
    assert [line.split(",")[1:4] for line in lines] == (signal.T + 0.0).astype(str).tolist()


def test_inspect_shows_what_was_decided(cli, tmp_path):
    rows = dict(zip([*NAMES, "ECG"], noise(4, 400), strict=True))
    write_edf(tmp_path / "a.edf", rows, 4, [(1, "left"), (9.5, "BAD_cough")], [0, 1, 9, 10])
    shown = cli("inspect", "a.edf").out
    for words in (
        "0.0-2.0 s, 9.0-11.0 s",
        "ECG (another body signal)",
        "annotations",
        "2024-05-03",
    ):
        assert words in shown
    facts = cli("inspect", "a.edf", "--json").json
    assert facts["stretches"][1] == {"start_s": 9, "n_samples": 200}
    assert (facts["marked_spans"], facts["bookkeeping"]) == ([[9.5, 9.5]], ["BAD_cough"])
