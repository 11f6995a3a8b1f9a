import time
from contextlib import closing

import numpy as np
import pytest

from mudrive import MudriveError
from mudrive.clock import Clock
from mudrive.signal.info import Marker
from mudrive.sources import lsl, make_source
from mudrive.sources.lsl_markers import LiveCues, pulses_in
from tests.support.lsl_outlet import Amplifier, outlet, unique_name
from tests.support.processes import eventually, probabilities_in
from tests.support.signals import decode

pytest.importorskip("pylsl")
SIGNAL = np.random.default_rng(0).normal(0, 20, (2, 600))


def opened(spec):
    source = make_source(f"lsl:{spec}", Clock())
    source.open()
    return closing(source)


def take(source, count):
    """The samples, and the markers counted from the first of them."""
    parts, markers, deadline = [], [], time.monotonic() + 60
    while (taken := sum(part.shape[1] for part in parts)) < count:
        assert time.monotonic() < deadline
        for chunk in source.read(0.05):
            markers += [(taken + at, code) for at, code in chunk.markers]
            parts.append(chunk.samples)
            taken += chunk.samples.shape[1]
    return np.hstack(parts), markers


def test_names_units_and_cues_come_from_the_stream():
    trigger = np.full(600, 240.0)
    trigger[100:110] = 242
    rows = np.vstack([np.arange(600), SIGNAL / 1000, SIGNAL[0], trigger])
    labels = ["Counter", "EEG.c3", "C4", "Right AUX", "TRIGGER"]
    with Amplifier(rows, 128, labels, speed=20, unit="mV") as amp, opened(amp.name) as source:
        samples, markers = take(source, 600)
    info = source.info
    assert (info.sfreq, info.channels, info.inputs) == (128, ("C3", "C4"), (2, 3))
    np.testing.assert_allclose(samples, SIGNAL)
    # Other tests' marker streams may be in sight too.
    assert [marker for marker in markers if marker[1].isdigit()] == [(100, "2")]


@pytest.mark.parametrize("starts_late", [False, True])
def test_a_marker_stream_puts_its_cues_on_their_samples(starts_late):
    name, cues_name = unique_name(), unique_name()
    eeg = outlet(name, ["C3", "C4"], 250)
    cues = None if starts_late else outlet(cues_name, 1, 0, "Markers", "string")
    with opened(f"{name},markers={cues_name}" if starts_late else name) as source:
        cues = cues or outlet(cues_name, 1, 0, "Markers", "string")
        assert cues.wait_for_consumers(60)
        cues.push_sample(["left"], 1000 + 40 / 250)
        deadline = time.monotonic() + 60
        while source._marker_streams._arrived.empty():
            assert time.monotonic() < deadline
            time.sleep(0.02)
        for number in range(100):
            eeg.push_sample(SIGNAL[:, number].tolist(), 1000 + number / 250)
        assert take(source, 100)[1] == [(40, "left")]


def test_the_openbci_guis_marker_stream_gives_cues_though_it_is_typed_eeg():
    name = unique_name()
    eeg, cues = outlet(name, 2, 250), outlet(unique_name(), 1, 250, form="float32")
    with opened(name) as source:
        for number in range(100):
            cues.push_sample([{40: 7, 70: 7}.get(number, 0)], 1000 + number / 50)
        eventually(lambda: source._marker_streams._arrived.qsize() >= 2)
        for number in range(600):
            eeg.push_sample(SIGNAL[:, number].tolist(), 1000 + number / 250)
        assert [cue for cue in take(source, 600)[1] if cue[1] == "7"] == [(200, "7"), (350, "7")]


@pytest.mark.parametrize("values", ["3012031042513", "000000111111000000100"])
def test_one_channel_of_signal_or_a_held_level_gives_no_cues_and_is_named(values, caplog):
    assert not list(pulses_in(enumerate(values), "focus"))
    assert "markers=focus" in caplog.text


def test_of_a_headsets_streams_with_one_name_the_eeg_is_taken():
    name = unique_name()
    others = [outlet(name, 3, 52, kind) for kind in ("ACC", "GYRO", "PPG", "Accelerometer")]
    with Amplifier(SIGNAL, 256, ["TP9", "AF7"], name, speed=20), opened(name) as source:
        np.testing.assert_allclose(take(source, 600)[0], SIGNAL)
    assert not any(other.have_consumers() for other in others)


def test_a_late_cue_or_one_on_another_clock_is_placed_as_it_comes_and_a_twin_counts_once():
    cues, stamps = LiveCues(100), 50 + np.arange(10) / 100
    assert cues.place(stamps, [(49.9, "late"), (50.15, "early")], None) == [Marker(0, "late")]
    arrived = [(50.16, "early"), (1.7e9, "unix")]
    assert cues.place(stamps + 0.1, arrived, None) == [Marker(5, "early"), Marker(9, "unix")]


@pytest.mark.parametrize(
    "scale, numbers, cause",
    [(1, np.arange(600) * 1.25, "show 200 Hz.*sfreq=200"), (1e-6, None, "unit=V")],
)
def test_a_stream_that_is_not_what_it_claims_is_refused(scale, numbers, cause):
    amplifier = Amplifier(SIGNAL * scale, 250, numbers=numbers, speed=20)
    with amplifier, opened(amplifier.name) as source, pytest.raises(MudriveError, match=cause):
        take(source, 600)


def test_a_name_that_no_stream_or_two_streams_have_is_refused(monkeypatch):
    monkeypatch.setattr(lsl, "_FIRST_SEARCHES", 1)
    with Amplifier(SIGNAL, 250) as first, Amplifier(SIGNAL, 250, name=first.name):
        with pytest.raises(MudriveError, match=f"in sight are: .*{first.name}"):
            opened("absent")
        with pytest.raises(MudriveError, match="a name of its own"):
            opened(first.name)


def test_a_stream_that_comes_back_changed_is_not_taken():
    with Amplifier(SIGNAL, 250, ["C3", "C4"]) as first, opened(first.name) as source:
        pass
    changed = Amplifier(SIGNAL, 250, ["C4", "C3"], first.name)
    with changed, pytest.raises(MudriveError, match="other channels"):
        source.open()


@pytest.mark.slow
def test_run_and_doctor_take_a_stream_and_refuse_another_rate(cli, paced_model, next_day):
    signal, names = next_day.stretches[0].signal, next_day.info.channels
    with Amplifier(signal, 250, names) as amplifier:
        lines = cli("run", paced_model, "--source", f"lsl:{amplifier.name}", "--seconds", 4).lines
        checked = cli("doctor", "--source", f"lsl:{amplifier.name}")
    live, expected = probabilities_in(lines), decode(paced_model, signal[:, :2000])
    expected = expected[np.isfinite(expected[:, 0])]
    assert len(live) and "8 channels at 250 Hz" in checked.out
    np.testing.assert_allclose(live[0], expected[0], atol=1e-6)
    with Amplifier(signal, 125, names) as amplifier:
        refusal = cli("run", paced_model, "--source", f"lsl:{amplifier.name}")
    assert refusal.refused("125 Hz", "250 Hz")
