from pathlib import Path

import pytest

from mudrive import __version__


def test_short_help_works_and_no_summary_is_cut_off(cli):
    assert "run" in cli("-h").out and "..." not in cli("-h").out.partition("Commands:")[2]
    assert "--source" in cli("run", "-h").out


@pytest.mark.parametrize(
    "arguments",
    [
        ["evaluate", "day2.csv", "me.onnx"],
        ["retrain", "day2.edf", "me.onnx"],
        ["run", "day2.csv", "--source", "replay:me.onnx"],
        ["doctor", "day2.csv"],
    ],
)
def test_a_recording_in_the_models_place_is_recognised(cli, arguments):
    assert cli(*arguments).refused("looks like a recording", f"mudrive {arguments[0]} MODEL.onnx")


def test_it_tells_its_version_and_where_to_begin(cli):
    assert cli("--version").out == f"mudrive {__version__}\n" and "New here?" in cli("-h").out


@pytest.mark.parametrize(
    "source, remedy",
    [
        ("/dev/ttyUSB0", "cyton:/dev/ttyUSB0"),
        ("COM3", "cyton:COM3"),
        (r"C:\day1.csv", r"replay:C:\day1.csv"),
        ("SOURCE", "Without a headset, use sim"),
    ],
)
def test_a_source_without_its_kind_is_told_what_to_write(cli, source, remedy):
    assert cli("record", "--source", source).refused(remedy)
    assert cli("doctor", "--source", source).refused(remedy)


def test_a_model_in_a_recordings_place_is_sent_to_retrain(cli):
    assert cli("train", "me.onnx", "day2.csv", "-o", "new.onnx").refused("mudrive retrain me.onnx")


def test_preflight_takes_runs_options_and_opens_nothing(cli):
    model = Path(__file__).parents[2] / "fixtures" / "model_2_prompted.onnx"
    options = ["--source", "sim", "--output", "serial:no-such-port", "--allow-unfit"]
    assert "runs with these options" in cli("preflight", model, *options).out
    assert cli("preflight", model, *options, "--motions", "rest").refused("--motions")
