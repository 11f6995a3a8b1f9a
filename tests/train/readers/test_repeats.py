"""Samples that come twice, counters that misbehave, and other rows that are not what they seem."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mudrive import MudriveError
from mudrive.recording.plain_csv import CsvReader
from mudrive.recording.repeats import find_repeats
from mudrive.recording.text_table import TextTable
from mudrive.signal import behaviour, roles
from mudrive_train.readers import ReadOptions, read_recording
from tests.support.file_writers import (
    events_of,
    held,
    lengths_of,
    noise,
    sd_card_lines,
    signal_of,
    write_csv,
    write_edf,
    write_xdf,
    xdf_stream,
)

SIGNAL, ROWS = noise(3, 1000), np.arange(1000)
NAMES = ("C3", "Cz", "C4")
ORDERS = {
    "each twice": np.repeat(ROWS, 2),
    "each thrice": np.repeat(ROWS, 3),
    "pairs twice": np.repeat(ROWS.reshape(-1, 2), 2, axis=0).ravel(),
    "packets twice": np.repeat(ROWS.reshape(-1, 10), 2, axis=0).ravel(),
    "one packet twice": np.r_[:320, 300:1000],
    "overlapping reads": np.concatenate(
        [ROWS[at : at + 150] for at in range(0, 900, 100)] + [ROWS[900:]]
    ),
}


def table(order, **more):
    marker = held(1000, (310, 311, "left"), rest="")[order]
    return more | dict(zip(NAMES, SIGNAL[:, order], strict=True)) | {"marker": marker}


@pytest.mark.parametrize("order", ORDERS.values(), ids=ORDERS)
@pytest.mark.parametrize("clock", ["time", "counter", None])
def test_repeats_are_dropped_and_named(tmp_path, caplog, order, clock):
    more = {"time": {"time": order / 125}, "counter": {"counter": order}, None: {}}[clock]
    path = write_csv(tmp_path / "a.csv", table(order, **more))
    recording = read_recording(path, ReadOptions(sfreq=None if clock == "time" else 125))
    np.testing.assert_array_equal(signal_of(recording), SIGNAL)
    assert (recording.info.sfreq, lengths_of(recording), events_of(recording)) == (
        125,
        [1000],
        [(310, "left")],
    )
    assert f"{len(order) - 1000} of its {len(order)} samples come twice" in caplog.text
    with pytest.raises(MudriveError, match="come twice"):
        CsvReader(TextTable(path), 125)


def test_a_cue_on_the_second_copy_is_kept(tmp_path):
    order = ORDERS["each twice"]
    columns = table(order, time=order / 125) | {"marker": held(2000, (621, 622, 7))}
    assert events_of(read_recording(write_csv(tmp_path / "a.csv", columns))) == [(310, "7")]


def test_repeats_in_other_formats(tmp_path):
    order = ORDERS["each twice"]
    edf = write_edf(
        tmp_path / "a.edf", dict(zip(NAMES, SIGNAL[:, order], strict=True)), 8, [(2.0, "left")]
    )
    xdf = write_xdf(
        tmp_path / "a.xdf",
        xdf_stream("eeg", 50 + order / 125, SIGNAL[:, order], 125, NAMES),
        xdf_stream("cues", [52.0], ["left"]),
    )
    for recording in map(read_recording, (edf, xdf)):
        assert (recording.info.sfreq, events_of(recording)) == (125, [(250, "left")])
        np.testing.assert_allclose(signal_of(recording), SIGNAL, atol=1e-4)


def test_a_short_repeat_with_no_clock_is_named_and_kept(tmp_path, caplog):
    path = write_csv(tmp_path / "a.csv", table(np.r_[:106, 100:1000]))
    assert read_recording(path, ReadOptions(sfreq=125)).n_samples == 1006
    assert "6 of its 1006 samples repeat" in caplog.text


@given(st.integers(0, 999), st.integers(1, 3), st.sampled_from([0.3, 1, 5]), st.integers(1, 200))
def test_coarse_flat_and_periodic_signals_have_no_repeats(seed, channels, size, period):
    coarse = np.random.default_rng(seed).normal(0, size, (channels, 2000)).round()
    flat = np.where(
        np.arange(2000) % 500 < period + 4, 0, noise(channels, 2000, seed) + np.arange(2000) / 7e3
    )
    periodic = np.tile(noise(channels, period, seed), 2000)[:, :2000]
    for signal in (coarse, flat, periodic):
        assert find_repeats(signal, [roles.EEG] * channels, np.arange(2000) // 10 / 25) is None


def test_an_epoch_that_comes_twice_is_dropped_unless_its_class_differs(tmp_path, caplog):
    epochs = np.array(np.split(SIGNAL, 5, axis=1))[[0, 1, 2, 1, 3, 4]]
    np.savez(tmp_path / "a.npz", X=epochs, y=[1, 2, 1, 2, 2, 1], sfreq=100)
    np.testing.assert_array_equal(signal_of(read_recording(tmp_path / "a.npz")), SIGNAL)
    assert "1 of its 6 epochs come twice" in caplog.text
    np.savez(tmp_path / "b.npz", X=epochs, y=[1, 2, 1, 1, 2, 1], sfreq=100)
    with pytest.raises(MudriveError, match="epoch 4 holds the same signal as epoch 2"):
        read_recording(tmp_path / "b.npz")


def unruly(count, seed=0):
    """The numbers of the samples that arrive: some lost, and some out of order."""
    random = np.random.default_rng(seed)
    arrived = np.sort(random.choice(round(1.5 * count), count, replace=False))
    return arrived[np.argsort(arrived + random.normal(0, 2, count))]


@pytest.mark.parametrize("place", [0, 1, 3])
@pytest.mark.parametrize("lap", [100, 256, 2**32])
def test_an_unruly_counter_is_not_eeg_wherever_it_stands(tmp_path, place, lap):
    rows = np.insert(SIGNAL, place, unruly(1000) % lap, axis=0)
    path = write_csv(tmp_path / "a.csv", dict(enumerate(rows)), header=False)
    np.testing.assert_array_equal(signal_of(read_recording(path, ReadOptions(sfreq=125))), SIGNAL)


@given(st.integers(0, 999), st.sampled_from([2, 30, 3000]), st.floats(0, 0.99), st.floats(0, 0.2))
def test_eeg_in_whole_counts_is_no_counter(seed, size, memory, drift):
    from scipy.signal import lfilter

    wander = lfilter([1], [1, -memory], np.random.default_rng(seed).normal(0, size, 1000))
    assert not behaviour.counts((wander - wander.min() + drift * ROWS).round())


@pytest.mark.parametrize("added", [0, 1, 2])
def test_brainflow_rows_that_are_lost_and_out_of_order_keep_the_boards_rate(
    tmp_path, caplog, added
):
    numbers, rows = unruly(1000), np.zeros((32 + added, 1000))
    rows[0], rows[1:17], rows[30] = (
        2 * numbers % 256,
        noise(16, 1000),
        1.7e9 + np.sort(numbers) / 125,
    )
    rows[17:20] = [[0.48], [0.6], [0.64]]
    recording = read_recording(write_csv(tmp_path / "a.csv", dict(enumerate(rows)), header=False))
    assert (recording.info.sfreq, lengths_of(recording)) == (125, [1000])
    np.testing.assert_array_equal(signal_of(recording), rows[1:17])
    assert "samples were lost" in caplog.text


@pytest.mark.parametrize(
    ("names", "empty", "channels", "dead"),
    [
        (["ch1", "ch2", "ch3", "ch4"], 3, ("ch1", "ch2", "ch3"), []),
        (["a", "remarks", "b", "c"], 1, ("a", "b", "c"), []),
        (None, 0, ("ch1", "ch2", "ch3"), []),
        (None, 3, ("ch1", "ch2", "ch3"), []),
        (None, 1, ("ch1", "ch2", "ch3", "ch4"), ["ch2"]),
        (["ch1", "ch2", "ch3", "ch4"], 0, ("ch1", "ch2", "ch3", "ch4"), ["ch1"]),
    ],
)
def test_an_empty_column_is_no_eeg_but_may_hold_an_inputs_place(
    tmp_path, names, empty, channels, dead
):
    rows = [*SIGNAL]
    rows.insert(empty, [""] * 1000)
    columns = dict(zip(names or range(4), rows, strict=True))
    recording = read_recording(
        write_csv(tmp_path / "a.csv", columns, header=bool(names)), ReadOptions(sfreq=125)
    )
    assert (recording.info.channels, recording.bad_channels()) == (channels, dead)


def test_a_first_row_with_a_bad_cell_is_no_header_but_numbered_names_are(tmp_path):
    rows = {"t": ROWS / 125} | dict(enumerate(noise(6, 1000).round().astype(int), 1))
    assert len(read_recording(write_csv(tmp_path / "a.csv", rows)).info.channels) == 6
    rows[2] = ["#NAME?", *rows[2][1:]]
    with pytest.raises(MudriveError, match=r"line 1, column 3: '#NAME\?'"):
        read_recording(write_csv(tmp_path / "b.csv", rows, header=False))


@pytest.mark.parametrize("footer", ["", "\n%STOP AT\n00001000\n"])
def test_an_sd_card_may_end_anywhere_in_a_row(tmp_path, footer):
    lines = sd_card_lines((noise(16, 102) * 45).astype(int))
    for cut in range(1, len(lines[-1]), 4):
        (tmp_path / "a.txt").write_text("\n".join([*lines[:-1], lines[-1][:cut]]) + footer)
        recording = read_recording(tmp_path / "a.txt")
        assert (len(recording.info.channels), recording.n_samples) == (16, 101)


@pytest.mark.parametrize(("per_microvolt", "warned"), [(1, True), (2**23 / 187500, False)])
def test_the_guis_bdf_is_read_as_microvolts_whichever_it_holds(
    tmp_path, caplog, per_microvolt, warned
):
    signal = noise(2, 1000).round() - 3000
    fields = [
        (80, "X"),
        (80, "X"),
        (8, "03.05.24"),
        (8, "10.00.00"),
        (8, 768),
        (44, "24BIT"),
        (8, 4),
        (8, 1),
        (4, 2),
        (16, "EEG 1"),
        (16, "EEG 2"),
    ]
    for field in [
        (80, "AgAgCl electrode"),
        (8, "uV"),
        (8, -187500),
        (8, 187500),
        (8, -(2**23)),
        (8, 2**23 - 1),
        (80, ""),
        (8, 250),
        (32, ""),
    ]:
        fields += [field] * 2
    records = (signal * per_microvolt).round().astype("<i4").reshape(2, 4, 250).swapaxes(0, 1)
    body = np.ascontiguousarray(records).view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
    header = "".join(str(value).ljust(size) for size, value in fields)
    (tmp_path / "a.bdf").write_bytes(b"\xffBIOSEMI" + header.encode() + body)
    np.testing.assert_allclose(signal_of(read_recording(tmp_path / "a.bdf")), signal, atol=0.03)
    assert ("whole microvolts" in caplog.text) == warned


@pytest.mark.parametrize(
    ("spelt", "words"),
    [
        (lambda n: f"({-n})" if n < 0 else n, "is not a number"),
        (lambda n: f"{-n}-" if n < 0 else n, "is not a number"),
        (lambda n: f"{n:,}".replace(",", "."), "decimal point or a thousands mark"),
    ],
)
def test_numbers_as_a_bookkeeper_spells_them_are_refused_and_not_misread(tmp_path, spelt, words):
    counts = (SIGNAL + np.array([[-1500], [300], [1200]])).astype(int).tolist()
    columns = {name: list(map(spelt, row)) for name, row in zip(NAMES, counts, strict=True)}
    with pytest.raises(MudriveError, match=words):
        read_recording(write_csv(tmp_path / "a.csv", {"time": ROWS / 125} | columns))
