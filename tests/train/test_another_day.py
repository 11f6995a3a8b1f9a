"""`evaluate` judges other recordings, names the likely cause, and gives a command that works."""

import re
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from mudrive import Decoder
from mudrive_train import train
from mudrive_train.readers.writing import write_recording
from tests.support.signals import simulated_recording


def made(path, seed, change=lambda signal: signal, trials=8):
    recording = simulated_recording(("left", "right"), trials, channels=6, sfreq=100.0, seed=seed)
    [stretch] = recording.stretches
    changed = replace(stretch, signal=change(stretch.signal))
    write_recording(replace(recording, stretches=(changed,)), Path(path))
    return path


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("day one")
    trained = train(made(folder / "a.csv", 0, trials=12), method="csp", window=(1, 4), adapt=False)
    trained.save(folder / "me.onnx")
    return folder / "me.onnx"


def judged(cli, model, change):
    return cli("evaluate", model, made("b.csv", 1, change), "--json").json["verdict"]


def follow(cli, verdict):
    """Run the command in the advice, and give the model that it wrote."""
    words = shlex.split(re.search("`(mudrive train .*)`", "\n".join(verdict["advice"]))[1])
    assert cli(*words[1:], "--no-report").code == 0
    return words[-1]


def test_a_sound_day_is_fit(cli, model):
    verdict = judged(cli, model, lambda signal: signal)
    assert verdict["fit_to_drive"] and "cause" not in verdict["summary"]
    assert "Fit for therapy" in cli("evaluate", model, "b.csv").out


def test_swapped_leads_are_named(cli, model):
    verdict = judged(cli, model, lambda signal: signal[[2, 1, 0, 3, 4, 5]])
    assert not verdict["fit_to_drive"] and "exchanging C3 with C4" in verdict["summary"]
    assert Decoder(follow(cli, verdict)).card.verdict.scores["accuracy"] > 0.9


@pytest.mark.parametrize(
    "noise, word", [(0, "FCz: dead"), pytest.param(300, "FCz: noisy", marks=pytest.mark.slow)]
)
def test_a_bad_electrode_is_named_and_the_command_does_without_it(cli, model, noise, word):
    def spoil(signal):
        signal[3] = np.random.default_rng(0).normal(0, noise, signal.shape[1])
        return signal

    verdict = judged(cli, model, spoil)
    assert not verdict["fit_to_drive"] and word in verdict["summary"]
    new = follow(cli, verdict)
    card = Decoder(new).card
    assert (card.channels, card.window, card.adaptive) == (
        ["C3", "Cz", "C4", "FC3", "FC4"],
        [1, 4],
        False,
    )
    assert cli("evaluate", new, "b.csv", "--json").json["verdict"]["fit_to_drive"]


@pytest.mark.slow
def test_a_day_without_imagery_blames_no_electrode(cli, model):
    verdict = judged(cli, model, lambda signal: np.roll(signal, 1250, axis=1))
    assert not verdict["fit_to_drive"] and "No electrode looks" in verdict["summary"]
    assert Decoder(follow(cli, verdict)).card.training.files[0] == "a.csv"
