import re
from pathlib import Path

import pytest

from mudrive import MudriveError
from mudrive.outputs.motions import RECEIVER_MOTIONS, describe_commands, motions_for

SKETCH = Path(__file__).parents[3] / "firmware_notes/receiver/receiver.ino"


def test_the_receiver_is_wired_as_practice_teaches():
    wires = dict(re.findall(r'\{"(\w+)",\s*(\d+)\}', SKETCH.read_text()))
    assert wires == {name: wires[way] for name, way in RECEIVER_MOTIONS.items()}
    assert len(set(wires.values())) == 4
    for classes in (["feet", "hands"], ["feet", "rest"], ["feet", "left", "right", "hands"]):
        assert all(wires[name] == wires[way] for name, way in motions_for(classes).items())


def test_other_names_take_their_own_motion_or_a_free_one():
    assert motions_for(["left_hand", "tongue", "rest"]) == {
        "left_hand": "left",
        "tongue": "forward",
    }
    assert motions_for(["feet", "hands"], {"feet": "back"}) == {"feet": "back", "hands": "forward"}
    with pytest.raises(MudriveError, match="--map takes"):
        motions_for(["feet", "hands"], {"feet": "up"})


def test_it_says_what_each_class_will_do():
    classes = ["feet", "right", "tongue", "rest"]
    feet, _, tongue, clash = describe_commands({name: name for name in classes})
    assert "goes right" in feet and "stays still" in tongue and "(feet, right)" in clash
