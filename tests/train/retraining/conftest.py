import shutil
from pathlib import Path

import pytest

from mudrive_train import train
from tests.support.days import save_day


@pytest.fixture(scope="session")
def noisy_day(tmp_path_factory):
    folder = tmp_path_factory.mktemp("noisy-day")
    save_day(folder / "day1.csv", 1, trials=5, noise=400)
    train(folder / "day1.csv", method="csp").save(folder / "me.onnx")
    return folder


@pytest.fixture
def poor_model(cli, noisy_day):
    """Its day was so noisy that it learnt next to nothing."""
    shutil.copytree(noisy_day, Path(), dirs_exist_ok=True)
    return Path("me.onnx").read_bytes()
