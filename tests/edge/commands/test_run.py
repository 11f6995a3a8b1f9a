import errno
import os
import signal
import socket
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from gpiozero import Device
from gpiozero.pins.mock import MockFactory

from mudrive import Decoder
from mudrive_train.readers.writing import write_recording
from mudrive_train.settings import Settings
from mudrive_train.training import train
from tests.support.posix import needs_posix
from tests.support.processes import eventually, lines_until, probabilities_in, started
from tests.support.signals import decode, session_of, simulated_recording


@pytest.fixture
def replay(cli, paced_model, next_day_csv):
    return lambda *more: cli(
        "run", paced_model, "--source", f"replay:{next_day_csv}", "--fast", *more
    )


@pytest.fixture
def listener():
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(20)
        yield listener


def test_a_replay_gives_a_line_a_hop_and_one_at_exit(replay, paced_model, next_day_signal):
    *lines, last = replay().lines
    expected = decode(paced_model, next_day_signal)
    assert [line["t"] for line in lines] == [(hop + 1) / 10 for hop in range(len(expected))]
    np.testing.assert_array_equal(probabilities_in(lines), expected[np.isfinite(expected[:, 0])])
    assert list(last) == ["t", "probabilities", "intent", "command", "reason", "reason_code"]
    assert {(line["command"], line["reason"]) for line in lines} == {("stop", "not armed")}
    assert {line["intent"] for line in lines} == {None, "hands", "feet"}
    assert (last["command"], last["reason"]) == ("stop", "source ended")


def test_armed_it_sends_mapped_commands(replay, listener):
    output = f"udp:127.0.0.1:{listener.getsockname()[1]}"
    lines = replay("--arm", "--map", "hands=forward,feet=stop", "--output", output).lines
    assert {line["command"] for line in lines} == {"stop", "forward"}
    assert len(lines) == len(replay().lines)
    assert b",stop*" in listener.recv(99)
    assert eventually(lambda: b",forward*" in listener.recv(99))


def test_run_and_evaluate_see_the_same_intents(cli, replay, paced_model, next_day, next_day_csv):
    lines, delays = replay().lines, []
    for cue, task, _ in next_day.stretches[0].events:
        delays.append(
            next(n["t"] - cue / 250 for n in lines if n["t"] > cue / 250 and n["intent"] == task)
        )
    scores = cli("evaluate", paced_model, next_day_csv, "--json").json
    assert (scores["hit_rate"], scores["median_latency_s"]) == (1, pytest.approx(np.median(delays)))


def test_an_unfit_model_gets_no_output_without_the_override(cli, tmp_path, listener):
    noisy = simulated_recording(trials=6, channels=3, noise=2000)
    (tmp_path / "unfit.onnx").write_bytes(train(session_of(noisy), Settings("csp")).model)
    command = ["run", "unfit.onnx", "--source", "sim", "--fast", "--seconds", 1]
    output = ["--output", f"udp:127.0.0.1:{listener.getsockname()[1]}"]
    assert cli(*command, *output).refused("Not fit to act on cues", "--allow-unfit")
    assert len(cli(*command).lines) == len(cli(*command, *output, "--allow-unfit").lines) == 11


@pytest.mark.parametrize(
    "arguments, words",
    [
        (["--source", "daisy:nowhere"], ["125 Hz", "250 Hz"]),
        (["--source", "cyton:nowhere"], ["Cannot open the port"]),
        (["--source", "cyton:nowhere", "--gain", "5"], ["no gain of 5"]),
        (["--source", "cyton:nowhere", "--fast"], ["--fast"]),
        (["--source", "brainflow:toaster"], ["no board", "ganglion"]),
        (["--source", "replay:nothing.csv"], ["no file"]),
        (["--source", "replay:run.edf"], ["mudrive convert"]),
        (["--source", "radio"], ["cyton:PORT"]),
        (["--source", "sim", "--map", "rest=forward"], ["cannot name rest"]),
        (["--source", "sim", "--motions", "left"], ["--mode prompted"]),
        (["--source", "sim", "--obstacle-pins", "up=5"], ["feet, hands"]),
        (["--source", "sim", "--sound", "loud"], ["speech, tones or off"]),
    ],
)
def test_a_mistake_gets_its_remedy(cli, paced_model, arguments, words):
    assert cli("run", paced_model, *arguments).refused(*words)


def test_board_inputs_map_as_they_were_recorded_else_in_order(cued_model):
    card = replace(Decoder(cued_model).card, channels=["C3", "C4"], inputs=[3, 7], input_count=8)
    board = [f"ch{number}" for number in range(1, 9)]
    assert card.find_rows(board, 250, "board") == [2, 6]
    assert card.find_rows(["c4", "Cz", "EEG C3"], 250, "file") == [2, 0]
    assert replace(card, input_count=64).find_rows(board, 250, "board") == [0, 1]


def test_the_log_replays_to_the_same_decisions(cli, replay, paced_model):
    first = replay("--log", "log")
    [recording], [decisions] = Path("log").glob("*.csv"), Path("log").glob("*.jsonl")
    again = cli("run", paced_model, "--source", f"replay:{recording}", "--fast")
    assert decisions.read_text() == first.out == again.out


def test_the_log_stays_within_its_bound_and_touches_nothing_else(replay, tmp_path):
    (tmp_path / "mine.csv").write_text("x" * 900_000)
    replay("--log", ".", "--log-mb", 0.5)
    assert 250_000 < sum(path.stat().st_size for path in tmp_path.glob("mudrive-log-*")) <= 500_000
    assert (tmp_path / "mine.csv").stat().st_size == 900_000


def test_a_full_disk_does_not_stall_the_loop(replay, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("mudrive.recording.csv_writer.CsvWriter.write", full)
    outcome = replay("--log", "log")
    assert outcome.lines == replay().lines and "No space left" in outcome.err


@needs_posix
def test_it_feeds_systemds_watchdog_and_ends_cleanly_on_sigterm(paced_model, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0mudrive-test-{os.getpid()}")
        systemd.settimeout(20)
        environment = os.environ | {"NOTIFY_SOCKET": f"@mudrive-test-{os.getpid()}"}
        with started("run", paced_model, "--source", "sim", env=environment) as process:
            assert systemd.recv(99) == systemd.recv(99) == b"READY=1\nWATCHDOG=1"
            process.send_signal(signal.SIGTERM)
            assert lines_until(process, lambda line: "SIGTERM" in line["reason"])
            assert process.wait(20) == 0


def test_a_model_of_the_simulated_subject_gets_no_output_from_a_real_board(cli, listener):
    output = ["--output", f"udp:127.0.0.1:{listener.getsockname()[1]}"]
    made_up = simulated_recording(trials=12, channels=3)
    write_recording(replace(made_up, info=replace(made_up.info, board="sim")), Path("sim.csv"))
    assert cli("train", "sim.csv", "-o", "sim.onnx", "--no-report").out.startswith("Fit")
    live = ["run", "sim.onnx", "--source", "cyton:nowhere", *output]
    assert cli(*live).refused("simulated subject", "--allow-unfit")
    assert cli(*live, "--allow-unfit").refused("Cannot open the port")
    bench = cli("run", "sim.onnx", "--source", "sim", "--fast", "--seconds", 1, *output)
    assert bench.code == 0 and "Bench test" in bench.err and "no wearer" in bench.err


def test_it_says_what_each_class_will_do_and_why_it_stops(replay):
    said = replay("--arm").err
    assert "feet sends `feet`: the reference receiver goes right" in said
    assert all(text in said for text in ("Armed.", "Moving: hands.", "Finished: hands."))
    assert "Stopped and closed: source ended" in said and said.count("\n") < 50


def test_a_pin_with_two_jobs_is_refused(replay):
    output = ["--output", "gpio:hands=17,feet=24,heartbeat=22"]
    assert replay(*output, "--estop-pin", 24).refused("GPIO 24 is used twice")
    assert replay("--buzzer-pin", 5, "--obstacle-pins", "hands=5").refused("GPIO 5 is used twice")


def test_an_obstacle_vetoes_one_direction(replay, monkeypatch):
    monkeypatch.setattr(Device, "pin_factory", MockFactory())
    lines = replay("--arm", "--obstacle-pins", "hands=5").lines
    assert {line["command"] for line in lines} == {"stop", "feet"}
    assert any(line["reason"] == "an obstacle blocks hands" for line in lines)


def test_a_prompted_model_wakes_and_drives_with_the_simulated_subject(cli, prompted_model):
    command = ["run", prompted_model, "--source", "sim", "--fast", "--seconds"]
    outcome = cli(*command, 150, "--arm", "--motions", "up,down", "--map", "down=back")
    lines = outcome.lines
    assert (
        list(lines[0])[5:] == ["state", "prompt", "options", "reason_code"]
        and lines[0]["state"] == "asleep"
    )
    assert {line["command"] for line in lines} == {"stop", "up", "back"}
    assert {line["state"] for line in lines if line["command"] != "stop"} == {"awake"}
    assert "Awake: the wake-up was passed" in outcome.err
    assert {(n["state"], n["prompt"]) for n in cli(*command, 20).lines} == {("asleep", None)}


@pytest.mark.parametrize("motions", ["", "a,a", "a,stop", "a,b,c,d,e,f,g"])
def test_wrong_motions_are_refused(cli, prompted_model, motions):
    assert cli("run", prompted_model, "--source", "sim", "--motions", motions).refused("1 to 6")


def test_standard_input_is_answered_hop_by_hop(paced_model, next_day_signal):
    with started(
        "run", paced_model, "--source", "replay:-", "--fast", stdin=subprocess.PIPE
    ) as run:
        run.stdin.write(",".join(["time", *Decoder(paced_model).channels]) + "\n")
        lines = []
        for hop in range(30):
            for at in range(25 * hop, 25 * hop + 25):
                run.stdin.write(
                    ",".join(map(repr, [at / 250, *next_day_signal[:, at].tolist()])) + "\n"
                )
            run.stdin.flush()
            lines += lines_until(run, lambda line, hop=hop: line["t"] > hop / 10 + 0.05)
        run.stdin.close()
        assert lines_until(run, lambda line: line["reason"] == "source ended") and run.wait(20) == 0
    expected = decode(paced_model, next_day_signal[:, :750])
    np.testing.assert_array_equal(probabilities_in(lines), expected[np.isfinite(expected[:, 0])])


def test_a_plain_install_runs_and_names_the_extra_for_the_rest(paced_model, next_day_csv):
    program = """
import sys
sys.modules.update(dict.fromkeys(["scipy", "sklearn", "mne", "onnx", "matplotlib", "brainflow"]))
from mudrive.cli import main
main()
"""

    def plain(*arguments):
        return subprocess.run(
            [sys.executable, "-c", program, *arguments], capture_output=True, text=True
        )

    assert (
        '"intent": "hands"'
        in plain("run", paced_model, "--source", f"replay:{next_day_csv}", "--fast").stdout
    )
    assert "Fit to drive" in plain("inspect", paced_model).stdout
    refusal = plain("train", next_day_csv, "-o", "x.onnx")
    assert (
        refusal.returncode == 1
        and "[train]" in refusal.stderr
        and "Traceback" not in refusal.stderr
    )
