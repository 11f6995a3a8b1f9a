"""The spatial filters that a model file lists beside its graph."""

import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from mudrive.errors import MudriveError
from mudrive.model.card import ModelCard
from mudrive.model.file import open_model

# Apart from the card, so that a run never has to parse them.
FILTERS_KEY = "mudrive.filters"
_METHOD_NOTES = {
    "auto": "auto selects no filters: it weighs each band's whole covariance. These rows are its "
    "whitening, turned so that the directions with the most weight come first.",
    "tfcsp": "Within that segment, tfcsp picks each trial's strongest time slot as it runs.",
    "bcsp": "Each electrode is first filtered to a band of its own, which the card's "
    "electrode_bands_hz gives; band spans them all.",
    "lcd-csp": "Each filter also takes the scale components, with the weights component_filters.",
}


def filters_as_json(arrays: Mapping[str, np.ndarray]) -> str:
    lists = {name: array.tolist() for name, array in arrays.items()}
    return json.dumps(lists, allow_nan=False, separators=(",", ":"))


def read_filters(model: Path) -> dict[str, np.ndarray]:
    """Arrays of numbers and of text, so that numpy saves them without pickle."""
    session, card = open_model(model)
    stored = session.get_modelmeta().custom_metadata_map.get(FILTERS_KEY)
    if stored is None:
        raise MudriveError(
            f"{model} was saved by an earlier mudrive, which kept no list of its spatial filters. "
            "It still runs as it did. To get them, train it again from the same recordings."
        )
    arrays = {name: np.array(values) for name, values in json.loads(stored).items()}
    return arrays | {"channels": np.array(card.channels), "note": np.array(_note(card))}


def _note(card: ModelCard) -> str:
    sentences = [
        "Each row weighs the channels' microvolts, filtered to its band (Hz), over its segment "
        "(seconds from the window's start).",
        _METHOD_NOTES.get(card.method),
    ]
    if card.average_reference and card.method == "bcsp":
        sentences.append("Take the channels' average from each before filtering.")
    elif card.average_reference:
        sentences.append("The average reference is folded in.")
    if card.adaptive:
        sentences.append(
            "This model adapts: these are the filters that each run starts from, and they drift "
            "with the signal from there."
        )
    return " ".join(filter(None, sentences))
