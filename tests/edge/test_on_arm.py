"""Run by `tests/arm.sh`, which prepares an ARM system and the plain install in MUDRIVE_ARM."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

from tests.support.cyton_emulator import CytonEmulator, packets, quantised
from tests.support.processes import lines_until, probabilities_in, started
from tests.support.signals import decode

pytestmark = pytest.mark.skipif("MUDRIVE_ARM" not in os.environ, reason="run `make arm`")
PARTS = {"cortex-a53": "0xd03", "cortex-a72": "0xd08"}


@pytest.fixture(params=PARTS)
def on_arm(request, tmp_path):
    work, root = Path(os.environ["MUDRIVE_ARM"]), tmp_path / "root"
    (root / "proc").mkdir(parents=True)
    for entry in (work / "root").iterdir():
        if entry.name != "proc":
            (root / entry.name).symlink_to(entry)
    # onnxruntime crashes if it finds the host's x86 description here.
    core = (
        "Features\t: fp asimd evtstrm crc32 cpuid\nCPU implementer\t: 0x41\nCPU architecture: 8\n"
    )
    core += f"CPU variant\t: 0x0\nCPU part\t: {PARTS[request.param]}\nCPU revision\t: 3\n\n"
    (root / "proc/cpuinfo").write_text(
        "".join(f"processor\t: {n}\n{core}" for n in range(os.cpu_count()))
    )
    prefix = ["qemu-aarch64", "-cpu", request.param, "-L", root, work / "root/usr/bin/python3"]
    environment = {"PYTHONPATH": str(work / "site"), "PATH": os.environ["PATH"]}
    return lambda *arguments: started(*arguments, prefix=prefix, env=environment, cwd=tmp_path)


def assert_same_as_here(lines, model, signal):
    expected = decode(model, signal)
    np.testing.assert_allclose(
        probabilities_in(lines), expected[np.isfinite(expected[:, 0])], atol=1e-8
    )


def test_replay(on_arm, cued_model, next_day_csv, next_day_signal):
    source = f"replay:{next_day_csv}"
    with on_arm("run", cued_model, "--source", source, "--fast", "--seconds", 10) as process:
        lines = lines_until(process, lambda line: line["reason"] == "time is up")
    assert_same_as_here(lines, cued_model, next_day_signal[:, :2500])


def test_cyton(on_arm, paced_model, next_day_signal):
    signal = quantised(next_day_signal[:, :1500])
    with (
        CytonEmulator(packets(signal), speed=2) as board,
        on_arm("run", paced_model, "--source", f"cyton:{board.port}", "--seconds", 6) as process,
    ):
        lines = lines_until(process, lambda line: line["reason"] == "time is up")
    assert_same_as_here(lines, paced_model, signal)


def test_doctor_explains_brainflows_wheel(on_arm):
    with on_arm("doctor", "--json") as process:
        checks = {check["name"]: check for check in json.load(process.stdout)["checks"]}
    assert "aarch64" in checks["system"]["detail"]
    assert "BuildBrainFlow" in checks["brainflow"]["fix"]
