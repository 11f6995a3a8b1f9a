import json

import pytest

from mudrive import Decoder, MudriveError
from mudrive.model.card import SIMULATED_NOTE, ModelCard


@pytest.fixture
def raw(cued_model):
    return json.loads(Decoder(cued_model).card.to_json())


@pytest.mark.parametrize("note", ["", SIMULATED_NOTE])
def test_format_1_says_in_its_summary_whether_it_was_simulated(raw, note):
    later = ("simulated", "training", "signal", "clench", "answers")
    old = {key: value for key, value in raw.items() if key not in later}
    old |= {"format": 1, "verdict": raw["verdict"] | {"summary": f"Fit to drive. {note}"}}
    card = ModelCard.from_json(json.dumps(old), "old.onnx")
    assert (card.format, card.simulated, card.training) == (1, bool(note), None)


def test_a_profile_of_other_channels_is_damage(raw):
    raw["signal"]["middle"].pop()
    with pytest.raises(MudriveError, match="bad signal"):
        ModelCard.from_json(json.dumps(raw), "me.onnx")
