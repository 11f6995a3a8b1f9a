import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mudrive import MudriveError
from mudrive.recording.csv_format import header_text, rows_text
from mudrive.recording.csv_stream import CsvStream
from mudrive.signal.arrays import hop_size
from mudrive.signal.info import Marker, SignalInfo

SIGNAL = np.random.default_rng(0).normal(0, 20, (2, 200)).round(3)


def lines_at(sfreq, decimals=6):
    rows = (f"{n / sfreq:.{decimals}f},{a},{b}\n" for n, (a, b) in enumerate(SIGNAL.T))
    return ["time,C3,C4\n", *rows]


@given(sfreq=st.sampled_from([80, 125, 128, 160, 250, 256, 512]), stated=st.booleans())
def test_no_line_is_taken_before_its_hop_is_asked_for(sfreq, stated):
    lines, hop = iter(lines_at(sfreq)), hop_size(sfreq)
    stream = CsvStream(lines, "input", sfreq if stated else None)
    assert (stream.info.sfreq, stream.info.channels) == (sfreq, ("C3", "C4"))
    for start in range(0, 3 * hop, hop):
        [piece] = stream.read(hop)
        np.testing.assert_array_equal(piece.samples, SIGNAL[:, start : start + hop])
        assert (piece.missing_s, lines.__length_hint__()) == (0, 200 - start - hop)


def test_rows_without_signal_do_not_make_it_read_ahead():
    lines = iter(["time,C3,Cz,C4\n", *(f"{n / 80},nan,nan,nan\n" for n in range(20))])
    assert CsvStream(lines, "input").info.sfreq == 80 and lines.__length_hint__() == 12


def test_coarse_stamps_give_the_expected_rate_only_if_they_fit_it():
    assert CsvStream(lines_at(128, 3), "input", expected_sfreq=128).info.sfreq == 128
    assert CsvStream(lines_at(250, 3), "input", expected_sfreq=256).info.sfreq == 250


def test_facts_markers_gaps_and_the_end_are_read_as_in_a_file():
    info, kept = SignalInfo(125.0, ("C3", "C4"), "daisy", 12, (2, 5), 4.5), np.r_[0:20, 120:130]
    text = header_text(info) + rows_text(kept / 125, SIGNAL[:, kept], [Marker(22, "a|b")])
    stream = CsvStream((text + "1.04,3").splitlines(keepends=True), "input")
    assert stream.info == info and len(stream.read(3)[0].times) == 3
    before, after = stream.read(99)
    assert (len(before.times), len(after.times), after.markers) == (17, 10, [Marker(2, "a|b")])
    assert after.missing_s == pytest.approx(0.8) and stream.read(12) == []


def test_a_bad_cell_is_named_by_its_line():
    lines = lines_at(250)
    lines[40] = "0.156,x,1\n"
    stream = CsvStream(lines, "input")
    stream.read(25)
    with pytest.raises(MudriveError, match="input, line 41, column C3"):
        stream.read(25)
