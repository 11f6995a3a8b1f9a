"""Every Python example in the manual is run, with a model of each mode that it claims."""

import ast
import os
import re
import threading
from contextlib import suppress

import numpy as np
import pytest

from mudrive import Decoder
from mudrive.outputs import frame
from mudrive_train import train
from tests.support.cyton_emulator import open_pty
from tests.support.manual import EXAMPLES, ROOT, examples_in, parse, replaced, runs, whole_program
from tests.support.processes import eventually
from tests.support.signals import as_raw, decode, simulated_recording

TESTS = "".join(path.read_text("utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
TESTED_ALONE = set(re.findall(r'(?m)^@runs\("(.*)"\)', TESTS))
TESTED_AS_A_PAGE = set(re.findall(r'whole_program\("(.*?)"\)', TESTS))
OTHERS = [
    name
    for name in EXAMPLES
    if name not in TESTED_ALONE and name.partition("#")[0] not in TESTED_AS_A_PAGE
]


def only_defined(code):
    program = ast.parse(code)
    used = {node.id for node in ast.walk(program) if isinstance(node, ast.Name)}
    return {node.name for node in program.body if hasattr(node, "name")} - used


@runs(*OTHERS)
def test_an_example_runs_to_its_end(run_example, code):
    assert not only_defined(code), "nothing calls these: give the example a test of its own"
    run_example()


@pytest.mark.parametrize("page", sorted(TESTED_AS_A_PAGE))
def test_all_that_a_whole_page_defines_is_called_by_its_test(page):
    assert [name for name in only_defined(whole_program(page)) if f'["{name}"]' not in TESTS] == []


@pytest.mark.parametrize(
    "block",
    [
        "```py\nx = 1\n```",
        "~~~ Python3\nx = 1\n~~~",
        "- a\n\n  ```\n  import x\n  ```",
        "    import x",
    ],
)
def test_no_kind_of_block_escapes(block):
    [example] = examples_in(parse(f"## A `b`, c\n\n```sh\nls\n```\n\n{block}\n"), "page.md")
    assert example.name == "page.md#a-b-c" and "ls" not in example.code


@pytest.mark.parametrize(
    ("lead", "modes"),
    [("Unlike a cued one.", 3), ("It needs a\n[prompted](a.md) or a self-paced model.", 2)],
)
def test_an_example_claims_every_mode_unless_it_names_those_that_it_needs(lead, modes):
    [example] = examples_in(parse(f'{lead}\n\n```python\nDecoder("me.onnx")\n```'), "page.md")
    assert len(example.modes) == modes


@runs("docs/python.md#from-mne-to-a-running-decoder")
def test_from_mne_to_a_running_decoder(run_example, capsys):
    card = run_example()["decoder"].card
    assert "Fit for therapy" in capsys.readouterr().out
    assert (card.method, card.parameters["n_pairs"], card.adaptive) == ("segcsp", 2, True)
    assert card.verdict.scores["accuracy"] > 0.9


@pytest.fixture
def receivers_port():
    """A serial port, and the bytes that have come through it."""
    (master, slave), heard = open_pty(), bytearray()

    def listen():
        with suppress(OSError):
            while data := os.read(master, 4096):
                heard.extend(data)

    listener = threading.Thread(target=listen, daemon=True)
    listener.start()
    yield os.ttyname(slave), heard
    os.close(slave)
    listener.join(5)
    os.close(master)


@runs("docs/python.md#controller")
def test_the_controller_moves_a_device_and_leaves_it_stopped(run_example, code, receivers_port):
    (port, heard), printed = receivers_port, set()
    program = replaced(code, "/dev/ttyACM0", port)
    run_example(program, seconds=90, print=lambda _t, command, _reason: printed.add(command))

    def commands():
        return [frame.decode(line).command for line in re.findall(rb".*\n", bytes(heard))]

    eventually(lambda: set(commands()) == printed and commands()[-1] == "stop")
    assert len(printed) > 1


@runs("docs/methods.md#your-own-classifier")
def test_your_own_classifier_is_in_the_saved_model(run_example):
    run_example()
    assert Decoder("forest.onnx").card.classifier == "RandomForestClassifier"


@runs("docs/architecture.md#add-a-method")
def test_a_new_method_is_trained_and_exported(run_example):
    recording = simulated_recording(trials=8, channels=4, sfreq=125.0)
    labels = {"T1": "hands", "T2": "feet"}
    model = train(as_raw(recording), method=run_example()["MuCSP"](), labels=labels)
    assert model.verdict.scores["accuracy"] > 0.9
    assert np.isfinite(decode(model.content, recording.stretches[0].signal[:, :1000])[-1]).all()
