import pytest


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
