import os
import sys
from pathlib import Path

os.environ["ORT_DISABLE_TELEMETRY"] = "1"
os.environ["LSLAPICFG"] = str(Path(__file__).with_name("lsl_loopback.cfg"))
# As in an activated environment, where the commands that mudrive suggests begin with its bare name.
os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
# Tests already run side by side.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import json
import logging
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from mudrive.cli import main
from mudrive_train.readers.writing import write_recording
from mudrive_train.settings import Settings
from mudrive_train.training import train
from tests.support.signals import session_of, simulated_recording

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)

    @property
    def lines(self):
        assert self.code == 0, self.err
        return [json.loads(line) for line in self.out.splitlines()]

    def refused(self, *words):
        return self.code != 0 and all(word in self.err for word in words)


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Runs `mudrive ...` in this process, in an empty folder. A traceback fails the test."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        monkeypatch.setattr(sys, "argv", ["mudrive", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return Outcome(ending.value.code or 0, *capsys.readouterr())

    yield run
    log = logging.getLogger("mudrive")
    log.handlers, log.propagate = [], True


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("shared-by-tests")


@pytest.fixture(scope="session")
def calibration():
    return simulated_recording(trials=16)


@pytest.fixture(scope="session")
def next_day():
    return simulated_recording(trials=5, seed=7)


@pytest.fixture(scope="session")
def next_day_signal(next_day):
    return next_day.stretches[0].signal


@pytest.fixture(scope="session")
def next_day_csv(next_day, folder):
    write_recording(next_day, folder / "next_day.csv")
    return folder / "next_day.csv"


def _model(calibration, path, **settings):
    path.write_bytes(train(session_of(calibration), Settings(**settings)).model)
    return path


@pytest.fixture(scope="session")
def cued_model(calibration, folder):
    return _model(calibration, folder / "cued.onnx", method="csp")


@pytest.fixture(scope="session")
def prompted_model(calibration, folder):
    return _model(calibration, folder / "prompted.onnx", mode="prompted")


@pytest.fixture(scope="session")
def paced_model(calibration, folder):
    return _model(calibration, folder / "paced.onnx", mode="self-paced")
