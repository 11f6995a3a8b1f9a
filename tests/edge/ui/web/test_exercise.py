import json
import os
import select
import sys
import time
from collections import Counter
from hashlib import sha256
from pathlib import Path

import pytest

from mudrive.policies.exercise.results import summarise
from mudrive.recording.markers import is_cue
from mudrive.sessions.exercise_markers import read_exercise
from mudrive.signal.info import Provenance
from mudrive.signal.montage import motor_montage
from mudrive.simulation.subject import SimulatedSubject
from mudrive_train.readers import read_recording
from tests.support.browser import ask, serving, state_when
from tests.support.cyton_emulator import CytonEmulator, open_pty, packets
from tests.support.posix import needs_locks
from tests.support.processes import eventually, started
from tests.support.signals import act

FIXTURES = Path(__file__).parents[3] / "fixtures"
# Runs `-m mudrive ...` where the laptop's libraries cannot be imported, as on a Pi.
AS_ON_A_PI = """
import sys
sys.modules.update(dict.fromkeys(["scipy", "sklearn", "mne", "onnx", "matplotlib", "brainflow"]))
del sys.argv[1:3]
from mudrive.cli import main
main()
"""


def test_an_exercise_gives_a_verdict_and_a_recording_that_trains(cli, cued_model):
    options = ["--source", "sim", "--fast", "--trials", 6, "--json"]
    results = cli("exercise", cued_model, *options, "-o", "today.csv").json
    assert results["n_trials"] == 12 and results["verdict"]["fit_to_drive"]
    recording = read_recording("today.csv")
    codes = [event.code for event in recording.timed_events()]
    assert Counter(filter(is_cue, codes)) == {"feet": 6, "hands": 6, "rest": 6}
    assert summarise(read_exercise(codes).outcomes).items() <= results.items()
    checksum = sha256(cued_model.read_bytes()).hexdigest()
    assert recording.info.provenance == Provenance("exercise", "simulated", "cued.onnx", checksum)
    trained = cli("train", "today.csv", "-o", "a.onnx", "--no-report", "--json").json
    assert trained["verdict"]["scores"]["accuracy"] > 0.8
    assert cli("exercise", cued_model, *options, "-o", "today.csv").refused("not be overwritten")


def test_unusable_requests_are_refused(cli, cued_model):
    def exercise(*options, model=cued_model):
        return cli("exercise", model, "--source", "sim", *options)

    assert exercise("--tasks", "tongue").refused("no task called tongue")
    assert exercise("--json", "--page").refused("no page")
    assert exercise("--action-s", "nan").code
    released = FIXTURES / "model_1_segcsp.onnx"
    assert exercise("--output", "udp:127.0.0.1:9", model=released).refused("imagery from rest")
    assert not list(Path().glob("*.csv"))


def test_the_page_starts_it_and_a_pause_is_left_out_of_the_recording(cued_model, tmp_path):
    options = ["--source", "sim", "--speed", 20, "--trials", 2, "-o", tmp_path / "a.csv"]
    with serving("exercise", cued_model, *options) as (process, url):
        assert state_when(url, lambda state: state["electrodes"])["stage"] == "paused"
        ask(url, "action", {"do": "arm"})
        state_when(url, lambda state: state["trial"] >= 2)
        ask(url, "action", {"do": "stop"})
        state_when(url, lambda state: state["stage"] == "paused" and state["electrodes"])
        ask(url, "action", {"do": "arm"})
        assert "4 tasks" in state_when(url, lambda state: state["stage"] == "done")["outcome"]
        assert process.wait(20) == 0
    assert len(read_recording(tmp_path / "a.csv").stretches) >= 2


@needs_locks
def test_a_second_exercise_leaves_the_first_ones_file_alone(cli, cued_model):
    options = [cued_model, "--source", "sim", "-o", "today.csv"]
    with serving("exercise", *options):
        assert cli("exercise", *options, "--fast").refused("Another mudrive is recording")
    assert [path.name for path in Path().iterdir()] == ["today.csv"]


@pytest.mark.slow
def test_from_a_cyton_to_a_serial_device_and_a_kill_loses_under_a_second(cued_model, tmp_path):
    """The emulated wearer cannot hear the cues, so rests at first and then keeps trying."""
    script = [(None, 11), *[("hands", 4), (None, 2)] * 20]
    signal, _ = act(SimulatedSubject(motor_montage(8), 250, seed=5), script, 250)
    (device, line), path, frames = open_pty(), tmp_path / "a.csv", b""
    options = ["--output", f"serial:{os.ttyname(line)}", "--allow-unfit", "--sound", "off"]
    options += ["--tasks", "hands", "--pause-s", 3, "-o", path, "--json"]
    python = (sys.executable, "-c", AS_ON_A_PI)
    with (
        CytonEmulator(packets(signal)) as board,
        started(
            "exercise", cued_model, "--source", f"cyton:{board.port}", *options, prefix=python
        ) as process,
    ):
        eventually(lambda: b"b" in board.heard, 60)
        began = time.monotonic()
        while b"stop" not in frames.partition(b"hands")[2]:
            assert process.poll() is None and time.monotonic() - began < 120
            frames += os.read(device, 4096) if select.select([device], [], [], 0.1)[0] else b""
        sent_s = time.monotonic() - began
        process.kill()
    recording = read_recording(path)
    assert recording.event_counts()["action:hands"] and recording.info.provenance.device
    assert recording.info.channels == motor_montage(8)
    assert sent_s - recording.n_samples / 250 < 1


def test_with_nobody_to_arm_it_again_a_lost_board_ends_it(cued_model, next_day_signal, tmp_path):
    options = ["-o", tmp_path / "a.csv", "--json", "--sound", "off"]
    with (
        CytonEmulator(packets(next_day_signal[:, :250])) as board,
        started("exercise", cued_model, "--source", f"cyton:{board.port}", *options) as process,
    ):
        verdict = json.load(process.stdout)["verdict"]
    assert not verdict["fit_to_drive"] and "ended early: source lost" in verdict["advice"][0]
