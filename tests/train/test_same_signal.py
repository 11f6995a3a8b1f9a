"""The live signal must be as in training: its electrodes, reference, scale and rate."""

import logging
import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest
from sklearn.base import clone

import mudrive_train
from mudrive import Controller, Decoder, MudriveError
from mudrive.signal.health import SignalHealth
from mudrive_train import CSP, api
from mudrive_train.dataset.joining import training_session
from mudrive_train.evaluation.checks.size import check_size
from mudrive_train.methods import METHODS
from mudrive_train.readers import ReadOptions, read_recording
from mudrive_train.readers.writing import write_recording
from tests.support.cards import card_for
from tests.support.file_writers import noise, signal_of, write_edf
from tests.support.signals import background, decode, session_of, simulated_recording

FROM_ONE = [f"ch{number}" for number in range(1, 9)]
FROM_ZERO = [f"EXG Channel {number}" for number in range(8)]


def changed(recording, change):
    stretches = (replace(each, signal=change(each.signal)) for each in recording.stretches)
    return replace(recording, stretches=tuple(stretches))


def named(recording, channels):
    return replace(recording, info=replace(recording.info, channels=tuple(channels)))


def averaged(signal):
    return signal - signal.mean(axis=0)


@pytest.fixture(scope="module")
def short():
    return simulated_recording(trials=8, sfreq=125.0)


@pytest.mark.parametrize(
    ("trained", "first", "inputs", "offered", "rows", "announced"),
    [
        (["ch1", "ch2", "ch3"], 1, [1, 2, 3], FROM_ZERO, [0, 1, 2], True),
        (["ch1", "ch2", "ch3"], 1, [1, 2, 3], FROM_ZERO[::-1], [7, 6, 5], True),
        (["ch1", "ch2", "ch3"], 1, [1, 2, 3], FROM_ONE, [0, 1, 2], False),
        (["ch1", "ch2", "ch3"], 0, [2, 3, 4], FROM_ONE, [1, 2, 3], True),
        (["ch1", "ch2", "ch3"], 0, [2, 3, 4], FROM_ZERO, [1, 2, 3], False),
        (["ch1", "ch2", "ch3"], 0, [2, 3, 4], ["ch3", "ch1", "ch2"], [1, 2, 0], False),
        (["C3", "Cz", "C4"], 1, [1, 2, 5], FROM_ONE, [0, 1, 4], True),
        (["EEG-0", "EEG-1"], 1, [2, 3], ["C3", "EEG-0", "EEG-1"], [1, 2], False),
        # Cards of earlier releases do not say how they count.
        (["ch1", "ch2", "ch3"], None, [1, 2, 3], FROM_ZERO, [0, 1, 2], True),
        (["ch1", "ch2", "ch3"], None, [2, 3, 4], FROM_ZERO, [1, 2, 3], False),
        (["ch0", "ch1", "ch2"], None, [1, 2, 3], FROM_ONE, [0, 1, 2], True),
        (["ch0", "ch1", "ch2"], None, [1, 2, 3], FROM_ZERO, [0, 1, 2], False),
    ],
)
def test_numbers_from_zero_and_from_one_line_up_and_a_match_by_position_is_announced(
    caplog, trained, first, inputs, offered, rows, announced
):
    caplog.set_level(logging.INFO, "mudrive")
    card = card_for("cued", channels=trained, inputs=inputs, input_count=8, first_number=first)
    assert card.find_rows(offered, card.sfreq, "the board") == rows
    assert ("matched by position" in caplog.text) == announced


def test_runs_that_count_differently_are_joined_electrode_to_electrode(short, caplog):
    other = changed(short, lambda signal: signal * (np.arange(8) > 0)[:, None])
    session = training_session([named(short, FROM_ZERO), named(other, FROM_ONE)], [{}, {}])
    assert session.stream.channels == FROM_ZERO[1:] and session.first_number == 0
    np.testing.assert_array_equal(*session.stretches)


def test_a_model_of_later_inputs_remembers_that_they_counted_from_zero(short):
    model = mudrive_train.train(named(short, FROM_ZERO), method="csp", channels="2,3,4")
    assert Decoder(model.content).card.find_rows(FROM_ONE, 125, "the board") == [1, 2, 3]


@pytest.mark.parametrize(
    "options",
    [{"method": name} for name in METHODS]
    + [{"method": "csp", "channels": "1,2,3"}, {"mode": "self-paced"}, {"mode": "prompted"}],
    ids=str,
)
def test_a_model_of_an_average_reference_gives_the_same_from_any_reference(short, options):
    model = mudrive_train.train(changed(short, averaged), **options)
    rows = model.card.find_rows(short.info.channels, 125, "the board")
    raw = signal_of(short)[:, :2400] + noise(1, 2400)
    from_raw = decode(model.content, raw[rows])
    assert model.card.average_reference and np.isfinite(from_raw[-1]).all()
    np.testing.assert_allclose(from_raw, decode(model.content, averaged(raw)[rows]), atol=1e-4)


def test_an_averaged_model_still_sees_dead_channels_a_wrong_scale_and_its_own_signal(short):
    model = mudrive_train.train(changed(short, averaged), method="csp", channels="1,2,3,4")
    card, raw = model.card, signal_of(short)[:4, :1200]

    def last_trouble(signal):
        health = SignalHealth(card.channels, 125, None, card.signal, card.averaged_signal)
        return [health.check(block) for block in np.split(signal, 1200 // card.hop, axis=1)][-1]

    assert last_trouble(raw) is None and card.wrong_scale([raw]) is None
    assert "size in training" in last_trouble(raw * 45)
    dead = raw * np.array([[0], [1], [1], [1]])
    assert "flat" in last_trouble(dead) and np.isnan(decode(model.content, dead)).all()
    assert api.was_trained_on(card, short)


def test_the_average_is_found_beside_a_marked_channel_and_not_in_raw_signal(short, caplog):
    partly = changed(short, lambda signal: np.vstack([averaged(signal[:7]), 5 * signal[7]]))
    assert session_of(replace(partly, marked_channels=short.info.channels[7:])).stream.averaged
    assert session_of(short, changed(short, averaged)).stream.averaged
    assert not session_of(short).stream.averaged
    assert not training_session([changed(short, averaged)], [{}], "1,2").stream.averaged
    assert "Train on 3 channels or more" in caplog.text


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda x: (x - x.mean(axis=1)[:, None]) / x.std(axis=1)[:, None], "z-scoring"),
        (lambda x: x / 45, "where EEG has"),
        (lambda x: x * 45, "where EEG has"),
    ],
)
def test_signal_that_is_not_the_size_of_eeg_is_named_in_training(short, caplog, change, words):
    assert check_size(session_of(short)).notes == []
    assert "not the size of EEG" in check_size(session_of(changed(short, change))).notes[0]
    assert words in caplog.text


def test_training_files_of_different_sizes_are_named(short):
    small = replace(changed(short, lambda x: x / 3), origin="small")
    assert "6 times" in check_size(session_of(small, changed(short, lambda x: x * 2))).notes[0]


@pytest.mark.parametrize(("factor", "words"), [(44.74, "times its"), (1 / 44.74, "1/4")])
def test_a_wrong_scale_is_named_everywhere_and_the_factor_mends_it(
    cli, cued_model, next_day, tmp_path, factor, words
):
    path = tmp_path / "counts.csv"
    write_recording(changed(next_day, lambda signal: signal * factor), path)
    verdict = cli("evaluate", cued_model, path, "--json").json["verdict"]
    advice = " ".join(verdict["advice"])
    assert words in verdict["summary"] and not verdict["fit_to_drive"]
    assert "counts" in advice and f"give --scale {1 / factor:.4g}" in advice and "gel" not in advice
    mended = cli("evaluate", cued_model, path, "--scale", 1 / factor, "--json").json
    assert "size in training" not in mended["verdict"]["summary"]

    def reasons(**options):
        with Controller(cued_model, f"replay:{path}", fast=True, arm=True, **options) as chair:
            return [(status.command, status.reason or "") for status in chair][45:-1]

    assert all(command == "stop" and "size in training" in reason for command, reason in reasons())
    assert any(command != "stop" for command, _ in reasons(scale=1 / factor))


@pytest.mark.slow
def test_doctor_names_a_wrong_scale(cli, cued_model, next_day_csv):
    said = cli("doctor", cued_model, "--source", f"replay:{next_day_csv}", "--scale", 1000).out
    assert "size in training" in said and "wrong by 1000" in said and "noisy" not in said


@pytest.mark.parametrize("scale", [0, -1, float("nan"), float("inf")])
def test_a_scale_that_is_no_factor_is_refused(scale, cued_model, next_day_csv):
    with pytest.raises(MudriveError, match="no factor"):
        ReadOptions(scale=scale)
    with pytest.raises(MudriveError, match="no factor"):
        Controller(cued_model, f"replay:{next_day_csv}", scale=scale)


def test_a_board_takes_no_scale(cued_model):
    with pytest.raises(MudriveError, match="microvolts already"):
        Controller(cued_model, "sim", scale=2)


@pytest.mark.parametrize(
    ("options", "factor"),
    [({"scale": 0.5}, 0.5), ({"unit": "mV"}, 1000), ({"unit": "uV"}, 1), ({"unit": "V"}, 1)],
)
def test_a_header_that_states_the_wrong_unit_can_be_overruled(tmp_path, options, factor):
    signal = noise(2, 500)
    path = write_edf(tmp_path / "a.edf", {"C3": signal[0], "C4": signal[1]}, 4)
    read = read_recording(path, ReadOptions(**options))
    np.testing.assert_allclose(signal_of(read), signal * factor, atol=1e-6 * factor)


def test_an_array_without_a_rate_is_fitted_at_250_hz_with_a_warning():
    trials, labels, _ = background(0, trials=12)
    assert CSP().get_params()["sfreq"] == 250
    for estimator in (CSP(), clone(CSP()), pickle.loads(pickle.dumps(CSP()))):
        with pytest.warns(UserWarning, match="sfreq was not given.*250 Hz"):
            assumed = estimator.fit(trials, labels).transform(trials)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        np.testing.assert_array_equal(CSP(sfreq=250.0).fit_transform(trials, labels), assumed)
