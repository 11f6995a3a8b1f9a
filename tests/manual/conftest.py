import re
import shutil
from pathlib import Path

import pytest

import mudrive
from mudrive_train.readers.writing import write_recording
from tests.support.manual import MODEL_FIXTURES
from tests.support.signals import as_raw, simulated_recording


@pytest.fixture
def run_example(request, code, mode, tmp_path, monkeypatch):
    """Runs an example as it is written, in a folder that has the files which it names.

    The simulated subject stands in for the board, for `seconds`. Returns the example's names.
    """
    monkeypatch.chdir(tmp_path)
    if mode:
        for name in re.findall(r'"([\w-]+\.onnx)"', code):
            shutil.copy(request.getfixturevalue(MODEL_FIXTURES[mode]), name)
    for name in set(re.findall(r'"([\w-]+\.(?:csv|fif))"', code)):
        recording = simulated_recording(trials=8, channels=4, sfreq=125.0)
        if name.endswith(".fif"):
            as_raw(recording).save(name)
        else:
            write_recording(recording, Path(name))
    real = mudrive.Controller

    def run(program=code, seconds=20, **names):
        def on_the_bench(model, source, outputs=(), **options):
            addresses = [each for each in outputs if isinstance(each, str)]
            assert not [each for each in addresses if f'"{each}"' in code], "stand in for these"
            options |= {"allow_unfit": True, "fast": True, "seconds": seconds}
            return real(model, "sim", outputs, **options)

        monkeypatch.setattr(mudrive, "Controller", on_the_bench)
        names["__name__"] = "__main__"
        exec(program, names)
        return names

    return run
