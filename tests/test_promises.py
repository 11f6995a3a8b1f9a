"""What was released keeps working: the public names, and files of every format version."""

import json
import re
from inspect import signature
from pathlib import Path

import numpy as np
import pytest

import mudrive
import mudrive_train
from mudrive.model import card as model_card
from mudrive.recording import csv_format
from mudrive.sessions.exercise_markers import read_exercise
from mudrive.signal.info import Provenance, SignalInfo
from mudrive_train.readers import read_recording
from tests.support.processes import probabilities_in

FIXTURES = Path(__file__).parent / "fixtures"
DOCS = Path(__file__).parents[1] / "docs"
SHARED = {"sfreq", "classifier", "prefiltered", "adapt", "random_state"}
ESTIMATORS = {
    "BCSP": {"n_pairs"},
    "CSP": {"n_pairs", "multiclass"},
    "FBCSP": {"n_pairs", "n_features"},
    "LCDCSP": {"n_pairs", "n_features"},
    "LDBCSP": {"n_pairs", "segment_s", "cost"},
    "LDBLCT": {"n_pairs", "segment_s", "cost"},
    "LTCSP": {"n_pairs", "tau", "c"},
    "SegCSP": {"n_pairs", "segment_s", "shift_s"},
    "SlidingCSP": {"n_pairs", "segment_s"},
    "TFCSP": {"n_components", "rule", "bandwidth", "slot_s"},
}


def holds(found, expected):
    """Fields may be added, at any depth, but none may change or go."""
    if not isinstance(expected, dict):
        return found == expected
    return all(key in found and holds(found[key], value) for key, value in expected.items())


def test_the_public_names():
    assert mudrive.__all__ == ["Controller", "Decoder", "MudriveError", "Prediction", "Receiver"]
    assert list(signature(mudrive.Receiver).parameters) == ["spec", "commands", "report_faults"]
    assert list(signature(mudrive.Decoder).parameters) == ["model", "adapt"]
    assert mudrive.Prediction._fields == ("sample", "probabilities")
    assert "train" in mudrive_train.__all__
    estimators = set(mudrive_train.__all__) - {"train"}
    found = {name: set(getattr(mudrive_train, name)().get_params()) for name in estimators}
    assert found.pop("Auto") == SHARED
    assert found == {name: own | SHARED | {"normalise"} for name, own in ESTIMATORS.items()}


def test_each_format_has_a_fixture():
    assert (FIXTURES / f"recording_{csv_format.FORMAT}.csv").is_file()
    assert (FIXTURES / f"model_{model_card.FORMAT}_auto.onnx").is_file()


def test_recording_format_1_opens_whole():
    recording = read_recording(FIXTURES / "recording_1.csv")
    assert recording.info == SignalInfo(125, ("C3", "Cz", "C4"), "daisy", 12, (1, 3, 5), 4)
    first, second = recording.stretches
    assert [event[:2] for event in first.events] == [(125, "hands"), (125, "=1+1|x")]
    assert (len(first.times), len(second.times), second.times[0]) == (750, 125, 7)
    assert (
        first.signal[:, 0].tolist()
        == json.loads((FIXTURES / "expected_1.json").read_text())["first"]
    )


def test_recording_format_2_opens_whole(cli, tmp_path):
    shown = cli("inspect", FIXTURES / "recording_2.csv").out
    assert "exercise, on live signal, with me.onnx and a device" in shown
    cli("convert", FIXTURES / "recording_2.csv", tmp_path / "copy.csv")
    for path in (FIXTURES / "recording_2.csv", tmp_path / "copy.csv"):
        recording = read_recording(path)
        made = Provenance("exercise", "live", "me.onnx", "0123456789abcdef" * 4, device=True)
        assert (recording.info.provenance, recording.n_samples) == (made, 700)
        codes = [event.code for event in recording.timed_events()]
        assert [code for code in codes if code not in recording.bookkeeping] == [
            "check:instruction",
            "hands",
            "check:void rest",
            "check:void feet",
        ]
        outcomes, actions = read_exercise(codes)
        assert [each[:3] for each in outcomes] == [("hands", 1.2, False), ("rest", 1.04, False)]
        assert actions == ["forward"]


@pytest.mark.parametrize("model", sorted(FIXTURES.glob("model_*.onnx")), ids=lambda p: p.stem)
def test_a_model_of_each_format_gives_what_it_gave(cli, model):
    _, version, name = model.stem.split("_")
    expected = json.loads((FIXTURES / f"expected_{version}.json").read_text())[name]
    source = f"replay:{FIXTURES / 'recording_1.csv'}"
    lines = cli("run", model, "--source", source, "--fast").lines
    np.testing.assert_allclose(probabilities_in(lines), expected["probabilities"], atol=1e-6)
    assert [line["intent"] for line in lines if line["probabilities"]] == expected["intents"]
    assert holds(cli("inspect", model, "--json").json, expected["card"])


def test_the_manual_names_every_option(cli):
    manual = "".join(page.read_text() for page in DOCS.glob("commands/*.md"))
    for command in re.findall(r"(?m)^  ([a-z0-9]+)  ", cli("--help").out):
        options = set(re.findall(r"(?m)^  (?:-\w, )?(--[a-z0-9-]+)", cli(command, "--help").out))
        assert f"## {command}" in manual
        assert [name for name in options - {"--help"} if not re.search(f"{name}[` ]", manual)] == []


def test_every_hazard_in_the_safety_notes_names_a_test_that_exists():
    notes = (DOCS.parent / "firmware_notes/safety.md").read_text(encoding="utf-8")
    rows = re.findall(r"(?m)^\|.*\|.*\|.*\|(.*)\|$", notes.partition("## Artifact")[0])[2:]
    tests = "".join(path.read_text("utf-8") for path in FIXTURES.parent.rglob("test_*.py"))
    assert len(rows) > 30
    assert [name for name in rows if f"def {name.strip(' `')}(" not in tests] == []
