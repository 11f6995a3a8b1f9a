"""`mudrive_train.train`, from paths and MNE objects to a saved model."""

from pathlib import Path

import mne
import numpy as np
import pytest

from mudrive import Decoder, MudriveError
from mudrive_train import CSP, api, train
from mudrive_train.readers.writing import write_recording
from tests.support.signals import as_raw, decode, simulated_recording

LABELS = {"T1": "hands", "T2": "feet"}


@pytest.fixture(scope="module")
def recording():
    return simulated_recording(trials=8, channels=4, sfreq=125.0)


@pytest.fixture
def raw(recording):
    return as_raw(recording)


def test_the_command_gives_the_same_model(cli, recording):
    write_recording(recording, Path("a.csv"))
    cli("train", "a.csv", "-o", "me.onnx", "--method", "csp", "--window", "1:3", "--no-report")
    model = train("a.csv", method="csp", window=(1, 3))
    assert model.card.to_json() == Decoder("me.onnx").card.to_json() and model.card.adaptive
    signal = recording.stretches[0].signal[:, :1000]
    np.testing.assert_array_equal(decode(model.content, signal), decode("me.onnx", signal))


def test_epochs_train_and_the_estimator_is_left_as_it_was(raw):
    epochs = mne.Epochs(raw, tmin=0, tmax=4, baseline=None, verbose="error")
    method = CSP(n_pairs=1)
    model = train(epochs, method=method, labels=LABELS, channels=["C3", "Cz", 3])
    assert model.card.channels == ["C3", "Cz", "C4"] and model.verdict.scores["accuracy"] > 0.9
    assert not hasattr(method, "classes_") and not model.card.adaptive


def test_the_card_can_train_again_and_shows_no_home_folder(recording, tmp_path, monkeypatch):
    home = tmp_path / "home" / "alice"
    for folder in ("data", "models"):
        (home / folder).mkdir(parents=True)
    monkeypatch.setattr(Path, "home", lambda: home)
    write_recording(recording, file := home / "data" / "a.csv")
    model = train(file, method="csp", labels=f"{file}:hands=go,feet=back", window=(1, 3))
    model.save(tmp_path / "far.onnx")
    assert b"alice" not in (tmp_path / "far.onnx").read_bytes()
    model.save(path := home / "models" / "me.onnx")
    card = Decoder(path).card
    assert card.training.files == ["../data/a.csv"]
    again = train(api.training_files(card, path)[0], **card.training.options)
    assert again.verdict == card.verdict and api.was_trained_on(card, recording)


@pytest.mark.parametrize(
    "options, error, words",
    [
        ({"metod": "csp"}, TypeError, "metod"),
        ({"method": object()}, MudriveError, "estimators"),
        ({"method": CSP(prefiltered=True)}, MudriveError, "raw signal"),
        ({"window": 3}, MudriveError, "0.5:4"),
    ],
)
def test_bad_options_are_named(recording, options, error, words):
    with pytest.raises(error, match=words):
        train(recording, **options)
