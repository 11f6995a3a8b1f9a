import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest

from mudrive import Decoder
from mudrive_train.methods import METHODS
from mudrive_train.readers import read_recording
from mudrive_train.readers.writing import write_recording
from tests.support.processes import probabilities_in
from tests.support.real_data import DATA, needs_data
from tests.support.signals import decode, simulated_recording


@pytest.fixture(scope="module")
def runs(folder):
    paths = [folder / f"run{seed}.csv" for seed in range(2)]
    for seed, path in enumerate(paths):
        write_recording(simulated_recording(trials=6, channels=4, sfreq=125.0, seed=seed), path)
    return paths


def renamed(path, to, **names):
    text = path.read_text()
    Path(to).write_text(re.sub("|".join(names), lambda found: names[found[0]], text))
    return to


@pytest.mark.parametrize("mode", ["cued", "self-paced", "prompted"])
def test_one_task_trains_in_any_mode_and_another_tasks_trials_are_no_rest(cli, runs, mode):
    trained = cli(
        "train", *runs, "--labels", "hands=grip", "--mode", mode, "-o", "me.onnx", "--json"
    )
    assert trained.json["classes"] == ["grip", "rest"]
    assert trained.json["verdict"]["fit_for"]["therapy"]


def test_evaluate_and_exercise_agree_on_a_file(cli, runs):
    cli("train", runs[0], "-o", "me.onnx")
    scored = cli("evaluate", "me.onnx", runs[1], "--json").json["therapy"]
    exercised = cli("exercise", "me.onnx", "--source", f"replay:{runs[1]}", "--fast", "--json").json
    for name in ("n_trials", "hit_rate", "false_rate", "median_latency_s"):
        assert scored[name] == exercised[name], name


def test_train_inspect_and_evaluate(cli, runs):
    trained = cli("train", runs[0], "-o", "me.onnx")
    assert trained.out.startswith("Fit for therapy") and "100%" in trained.err
    assert trained.out.splitlines()[1].endswith("mudrive exercise me.onnx --source SOURCE")
    assert not re.search("driv|wheel|forward", trained.out.replace("mudrive", ""))
    assert cli("inspect", "me.onnx", "--json").json["method"] == "auto"
    held = cli("inspect", runs[1], "--json").json
    assert held == held | {
        "sfreq": 125,
        "channels": ["C3", "Cz", "C4", "FCz"],
        "events": {"feet": 6, "hands": 6},
        "bad_channels": [],
    }
    scores = cli("evaluate", "me.onnx", runs[1], runs[0], "--json").json
    assert (scores["n_trials"], scores["kappa"], scores["confusion"]) == (24, 1, [[12, 0], [0, 12]])
    assert scores["predictions"][:12] == [
        e.code for e in read_recording(runs[1]).stretches[0].events
    ]
    assert re.search("accuracy +100%", cli("evaluate", "me.onnx", runs[1]).out)


@pytest.mark.parametrize(
    "arguments, words",
    [
        (["--labels", "hands=a,T9=b"], ["no file has the marker t9", "feet, hands"]),
        (["--labels", "hands"], ["t1=left"]),
        (["--channels", "C3,Oz"], ["no channel oz", "c3, cz"]),
        (["--channels", "1,9"], ["no channel 9"]),
        (["--channels", "C3,1"], ["twice"]),
        (["--method", "magic"], ["segcsp"]),
        (["--classifier", "magic"], ["srda"]),
        (["--mode", "magic"], ["self-paced"]),
        (["--window", "4:1"], ["--window"]),
        (["--window", "soon"], ["0.5:4"]),
        (["--window", "200:204"], ["too few", "--window"]),
        (["--mode", "self-paced", "--duration", "30"], ["--duration"]),
        (["--unit", "furlong"], ["uv"]),
        (["missing.edf"], ["no file"]),
        (["-o", "nowhere/me.onnx"], ["does not exist"]),
    ],
)
def test_bad_input_gets_its_remedy_and_leaves_the_model_alone(cli, runs, arguments, words):
    Path("me.onnx").write_bytes(b"the old model")
    outcome = cli("train", runs[0], "-o", "me.onnx", *arguments)
    assert outcome.code == 1 and all(word in outcome.err.lower() for word in words), outcome.err
    assert [path.read_bytes() for path in Path().iterdir()] == [b"the old model"]


def test_too_few_trials_and_a_recording_as_the_output_are_refused(cli, runs):
    Path("short.csv").write_text("".join(runs[0].read_text().splitlines(keepends=True)[:5000]))
    assert cli("train", "short.csv", "-o", "me.onnx").refused("Too few usable trials")
    assert cli("train", runs[0], "-o", "short.csv").refused(".onnx")
    assert cli("convert", runs[0], "short.csv").refused("not be overwritten")


def test_a_signal_that_does_not_fit_the_model_is_refused(cli, runs, cued_model, next_day_csv):
    assert cli("evaluate", cued_model, runs[0]).refused("125 Hz", "250 Hz")
    assert cli("evaluate", cued_model, renamed(next_day_csv, "a.csv", C3="Oz")).refused(
        "lacks", "C3"
    )
    other_cues = renamed(next_day_csv, "b.csv", hands="7", feet="8")
    assert cli("evaluate", cued_model, other_cues).refused("--labels")
    assert (
        cli("evaluate", cued_model, other_cues, "--labels", "7=hands,8=feet", "--json").json[
            "kappa"
        ]
        == 1
    )


def test_a_code_with_two_meanings_is_labelled_per_file(cli, runs):
    files = (
        renamed(runs[0], "a.csv", hands="1", feet="2"),
        renamed(runs[1], "b.csv", hands="2", feet="1"),
    )
    labels = ["--labels", "a.csv:1=hands,2=feet", "--labels", "b.csv:2=hands,1=feet"]
    trained = cli("train", *files, *labels, "-o", "me.onnx", "--no-report", "--json").json
    assert trained["verdict"]["scores"]["kappa"] == 1
    assert cli("evaluate", "me.onnx", "b.csv").refused("meant different things")


@pytest.mark.parametrize(
    "method",
    ["auto", *(pytest.param(m, marks=pytest.mark.slow) for m in ("tfcsp", "bcsp", "ldb-csp"))],
)
def test_the_report_is_self_contained_and_keeps_markers_as_text(cli, runs, method):
    mode = "self-paced" if method == "auto" else "cued"
    odd = renamed(runs[0], "odd.csv", hands="<b>x", feet="=1+1$^{$")
    assert cli("train", odd, "-o", "me.onnx", "--method", method, "--mode", mode).code == 0
    page = Path("me.html").read_text()
    assert "<b>" not in page and "&lt;b&gt;x" in page
    assert all(source.startswith("data:") for source in re.findall(r'(?:src|href)="([^"]*)', page))
    assert page.index("it for therapy") < page.index("<h2>")
    for heading in ("Confusion", "ERD/ERS", "Scalp patterns", "method chose", "ROC"):
        assert heading in page
    assert "order of the trials" in page and "Where the classes differ" in page
    assert ("at the chosen threshold" in page) == (mode == "self-paced")
    assert ("uses every band" in page) == (method == "auto")


def test_the_report_does_not_replace_someone_elses_page(cli, runs):
    Path("me.html").write_text("mine")
    assert (
        cli("train", runs[0], "-o", "me.onnx", "--method", "csp", "--json").json["report"]
        == "me.report.html"
    )
    assert Path("me.html").read_text() == "mine"


def test_compare_on_files_as_a_table_and_csv(cli, runs):
    outcome = cli("compare", *runs, "--methods", "csp,csp:nb,mne", "--jobs", 1, "--csv", "out.csv")
    assert [line.split()[0] for line in outcome.out.splitlines()] == [
        "method",
        "csp",
        "csp:nb",
        "mne",
    ]
    first, *_ = csv.DictReader(Path("out.csv").read_text().splitlines())
    assert float(first["kappa_low"]) < float(first["kappa"]) == 1
    assert min(float(first[cost]) for cost in ("train_s", "hop_us", "model_kb")) > 0


@pytest.fixture
def task_list(runs, tmp_path):
    fold = {"train": [str(runs[0])], "test": [str(runs[1])]}
    task = {
        "name": "a",
        "labels": "hands=h,feet=f",
        "channels": None,
        "window": [0.5, 4],
        "folds": [fold],
    }
    path = tmp_path / "tasks.json"
    rest = simulated_recording(("rest",), trials=4, channels=4, sfreq=125.0, seed=9)
    write_recording(rest, tmp_path / "idle.csv")
    task["idle"] = ["idle.csv"]
    path.write_text(
        json.dumps([task | {"set": "=1+1", "duration": 4}, task | {"set": "b", "duration": None}])
    )
    return path


@pytest.mark.slow
@pytest.mark.parametrize("spread", [["--jobs", 2], ["--dask", "local", "--jobs", 1]])
def test_compare_on_a_task_list_spreads_its_work(cli, task_list, spread):
    arguments = ["--methods", "auto,pyriemann", "--json", "--csv", "out.csv"]
    auto, peer = cli("compare", task_list, *arguments, *spread).json["methods"]
    assert list(auto["sets"]) == ["=1+1", "b"] and auto["kappa"] == peer["kappa"] == 1
    assert "auto,'=1+1," in Path("out.csv").read_text()


def test_compare_self_paced_takes_the_tasks_with_a_duration(cli, task_list):
    found = cli(
        "compare", task_list, "--methods", "csp,mne", "--mode", "self-paced", "--jobs", 1, "--json"
    )
    for method in found.json["methods"]:
        assert list(method["sets"]) == ["=1+1"] and method["hit_rate"] > 0.5
        [task] = method["sets"]["=1+1"]["tasks"].values()
        assert 0.5 < task["idle_signal_minutes"] < 0.8 and method["idle_false_per_minute"] < 2


def test_the_help_lists_every_command_and_method(cli):
    listed = cli("--help").out
    assert len(re.findall(r"(?m)^  [a-z0-9]+  ", listed)) == 17 and "  doctor " in listed
    assert all(name in cli("train", "x", "-o", "x.onnx", "--method", "?").err for name in METHODS)


@pytest.mark.slow
@needs_data
@pytest.mark.parametrize("channels", [[], ["--channels", ",".join(map(str, range(1, 22)))]])
def test_real_eeg_from_file_to_live_predictions(cli, channels):
    first, second, third = (DATA / f"physionet/S001R{run}.edf" for run in ("06", "10", "14"))
    options = ["--labels", "T1=hands,T2=feet", "--window", "0.5:4", "--method", "segcsp", *channels]
    assert cli("train", first, second, *options, "-o", "me.onnx").code == 0
    assert cli("evaluate", "me.onnx", third, "--json").json["accuracy"] >= 0.85
    assert cli("convert", third, "third.csv").code == 0
    lines = cli("run", "me.onnx", "--source", "replay:third.csv", "--fast").lines
    signal = read_recording(third).stretches[0].signal[: len(Decoder("me.onnx").channels)]
    expected = decode("me.onnx", signal)
    # `convert` leaves out the last bit of each sample, which was never in the file.
    np.testing.assert_allclose(probabilities_in(lines), expected[np.isfinite(expected[:, 0])], 1e-9)
