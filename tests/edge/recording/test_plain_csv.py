import codecs
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mudrive import MudriveError
from mudrive.recording.csv_format import header_text, rows_text
from mudrive.recording.plain_csv import CsvReader
from mudrive.recording.text_table import TextTable
from mudrive.signal.info import Marker, SignalInfo
from mudrive.signal.names import channel_key, marker_code

SIGNAL = np.random.default_rng(0).normal(0, 20, (2, 300)).round(3)
MARKERS = [Marker(10, "left"), Marker(200, "füße")]
CLEAN = "time,C3,C4,marker\n" + "".join(
    f"{row / 250:.3f},{SIGNAL[0, row]:.3f},{SIGNAL[1, row]:.3f},{dict(MARKERS).get(row, '')}\n"
    for row in range(300)
)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "signal.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        reader = CsvReader(TextTable(path), **options)
        return reader.info, list(reader.pieces())

    return read


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
    style=st.sampled_from([",.", ";,", ";.", "\t.", "\t,"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Session of 3 May\n", "My run,,,\n\n"]),
    blanks=st.sampled_from(["", "\n", ",,,\n"]),
    tail=st.sampled_from(["", "\n\n", "1.200,4.5"]),
)
def test_a_file_reads_the_same_however_it_was_saved(
    read, encoding, style, ending, title, blanks, tail
):
    text = title + CLEAN.replace("left\n", "left\n" + blanks) + tail
    text = text.translate(str.maketrans(",.", style)).replace("\n", ending)
    info, [piece] = read(text.encode(encoding))
    assert (info.sfreq, info.channels, piece.markers) == (250, ("C3", "C4"), MARKERS)
    np.testing.assert_array_equal(piece.samples, SIGNAL)


@given(
    code=st.text(st.characters(exclude_categories=["C", "Z"]), min_size=1, max_size=12)
    | st.sampled_from(["=1+1", "<b>x", "a,b", 'say "go"', "a|b", "-x", "@x", "'=x", "a;b"])
)
def test_what_mudrive_writes_reads_back_exactly_and_holds_no_formula(read, code):
    info = SignalInfo(125.0, ("C3", "=C4"), "daisy", 12, (2, 5), 4.5)
    markers, signal = [Marker(3, marker_code(code)), Marker(3, "b"), Marker(4, "b")], SIGNAL / 7
    text = header_text(info) + rows_text(np.arange(300) / 125, signal, markers)
    found, [piece] = read(text)
    assert (found, piece.markers) == (info, markers)
    np.testing.assert_array_equal(piece.samples, signal)
    assert not re.search(r'(?m)^[^"\n]*,"?[=@]', text)


@given(at=st.integers(0, len(CLEAN)), noise=st.binary(max_size=6), cut=st.integers(0, 40))
def test_damage_gives_a_reading_or_a_message_and_never_a_crash(read, at, noise, cut):
    try:
        info, pieces = read(CLEAN.encode()[:at] + noise + CLEAN.encode()[at + cut :])
    except MudriveError as error:
        assert "signal.csv" in str(error)
    else:
        assert all(len(piece.samples) == len(info.channels) for piece in pieces)


def test_missing_rows_are_a_loss_and_shift_no_marker(read):
    lines = CLEAN.splitlines(keepends=True)
    _, (first, second) = read("".join(lines[:101] + lines[104:]))
    assert second.missing_s == pytest.approx(3 / 250)
    assert (len(first.times), second.times[second.markers[0].sample]) == (100, 200 / 250)


def test_a_marker_held_over_rows_is_one_event_and_zero_is_none(read):
    rows = (f"{row / 100},{row % 7},{row % 5},{2.0 * (20 <= row < 50)}\n" for row in range(99))
    assert read("time,C3,C4,marker\n" + "".join(rows))[1][0].markers == [Marker(20, "2")]


def test_units_are_read_from_the_header_or_asked_for(read):
    rows = "".join(f"{n * 4},{a * 1e-6},{b * 1e-6}\n" for n, (a, b) in enumerate(SIGNAL.T))
    with pytest.raises(MudriveError, match="--unit"):
        read("time_ms,C3,C4\n" + rows)
    for header, unit in [
        ("time_ms,C3,C4", "V"),
        ("time (ms),C3 (V),C4 [V]", None),
        ("time,C3,C4\nms,V,V", None),
    ]:
        info, [piece] = read(f"{header}\n{rows}", unit=unit)
        assert (info.sfreq, info.channels) == (250, ("C3", "C4"))
        np.testing.assert_allclose(piece.samples, SIGNAL)


def test_only_eeg_columns_become_channels(read):
    rows = "".join(f"{n},{n / 250},{a},{b},{a},{b},ann\n" for n, (a, b) in enumerate(SIGNAL.T))
    assert read(",time,EEG c3.,Accel X,EOG left,Cz,name\n" + rows)[0].channels == ("C3", "Cz")


@pytest.mark.parametrize(
    "content, cause",
    [
        (re.sub(r"(?m)^[^,]*,", "", CLEAN), "--sfreq"),
        (CLEAN.replace("C4", "c3"), "twice"),
        (CLEAN.replace("0.400,", "0.400,x"), "line 102"),
        (CLEAN.replace("0.400,", "#VALUE!,"), "line 102, column"),
        (CLEAN.replace("0.400,", "0.100,"), "line 102: time"),
        ("# mudrive recording format: 3\n" + CLEAN, "Upgrade"),
        ("time,C3,C4\n", "no table"),
        (codecs.decode("00010203" * 200, "hex"), "not a text file"),
        (("1," * 700 + "1\n") * 5, "limit is 600"),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_a_bad_file_is_refused_with_its_cause(read, content, cause):
    with pytest.raises(MudriveError, match=cause):
        read(content)


def test_spellings_that_mean_the_same():
    assert {channel_key(name) for name in ("C3..", "EEG C3", "c3", "EEG C3-REF")} == {"c3"}
    assert {marker_code(code) for code in ("1", "1.0", "1.0000", 1.0, " 01")} == {"1"}
    assert [marker_code(code) for code in ("10", "1.50", "0.0")] == ["10", "1.5", "0"]
