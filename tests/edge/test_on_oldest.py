"""Run by `tests/oldest.sh`. MUDRIVE_OLDEST is a Python with the oldest declared libraries."""

import json
import os
import tomllib
from pathlib import Path

import numpy as np
import pytest

from mudrive_train.methods import METHODS
from mudrive_train.settings import Settings
from mudrive_train.training import train
from tests.edge.test_on_arm import assert_same_as_here as assert_decodes_as_here
from tests.support.cyton_emulator import CytonEmulator, packets, quantised
from tests.support.processes import lines_until, probabilities_in, started
from tests.support.signals import session_of, simulated_recording

pytestmark = pytest.mark.skipif("MUDRIVE_OLDEST" not in os.environ, reason="run `make oldest`")
ROOT = Path(__file__).parents[2]
FIXTURES = ROOT / "tests/fixtures"
SETTINGS = [{"method": name} for name in METHODS]
SETTINGS += [{"mode": "self-paced"}, {"mode": "prompted"}]
SETTINGS += [{"method": "csp", "classifier": name} for name in ("svm", "mlp")]


@pytest.fixture
def oldest(tmp_path):
    place = {"env": {"PATH": os.environ["PATH"]}, "cwd": tmp_path}
    return lambda *arguments: started(*arguments, prefix=[os.environ["MUDRIVE_OLDEST"]], **place)


def assert_same_as_here(cli, oldest, model, recording):
    arguments = ("run", model, "--source", f"replay:{recording}", "--fast", "--seconds", 15)
    with oldest(*arguments) as process:
        out, err = process.communicate()
    assert process.returncode == 0, err
    there, here = [json.loads(line) for line in out.splitlines()], cli(*arguments).lines
    assert probabilities_in(here)
    np.testing.assert_allclose(probabilities_in(there), probabilities_in(here), atol=1e-6)
    assert [line["reason"] for line in there] == [line["reason"] for line in here]


def test_these_are_the_oldest_versions(oldest):
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    with oldest("doctor", "--json") as process:
        checks = {check["name"]: check for check in json.load(process.stdout)["checks"]}
    for line in declared:
        if line.startswith(("numpy", "onnxruntime")):
            assert line.replace(">=", " ") in checks["libraries"]["detail"]


@pytest.mark.parametrize("model", sorted(FIXTURES.glob("model_*.onnx")), ids=lambda p: p.stem)
def test_a_released_model(cli, oldest, model):
    assert_same_as_here(cli, oldest, model, FIXTURES / "recording_1.csv")


@pytest.mark.parametrize("settings", SETTINGS, ids=lambda each: "-".join(each.values()))
def test_a_model_trained_now(cli, oldest, settings, next_day_csv, tmp_path):
    session = session_of(simulated_recording(trials=8))
    (tmp_path / "m.onnx").write_bytes(train(session, Settings(**settings)).model)
    assert_same_as_here(cli, oldest, tmp_path / "m.onnx", next_day_csv)


def test_cyton(oldest, paced_model, next_day_signal):
    signal = quantised(next_day_signal[:, :1500])
    with (
        CytonEmulator(packets(signal), speed=2) as board,
        oldest("run", paced_model, "--source", f"cyton:{board.port}", "--seconds", 6) as process,
    ):
        lines = lines_until(process, lambda line: line["reason"] == "time is up")
    assert_decodes_as_here(lines, paced_model, signal)
