"""Assembles stages and a card into a model file, and checks the file before anyone uses it."""

from collections.abc import Sequence

import numpy as np
import onnx

from mudrive.errors import MudriveError
from mudrive.model.card import ModelCard
from mudrive.model.decoder import Decoder
from mudrive.model.file import BLANK_CHECKSUM, CARD_KEY, CHECKSUM_KEY, seal
from mudrive.signal.arrays import Floats, Ints
from mudrive_export.graph import Graph, Stage, Value

TOLERANCE = 1e-5


def build_model(stages: Sequence[Stage], card: ModelCard) -> bytes:
    graph = Graph()
    shape = (len(card.channels), card.hop)
    value = Value(graph.input("samples", shape), shape)
    graph.input("freeze", (1,))
    _count_clean_hops(graph, card.hop)
    for stage in stages:
        value = stage.emit(graph, value)
    answer = graph.reshape(value, len(card.classes))
    gated = graph.op("Where", graph.aged(card.window_hops), answer.name, 0.0)
    graph.output("probabilities", Value(gated, answer.shape))
    model = graph.finish()
    onnx.helper.set_model_props(model, {CARD_KEY: card.to_json(), CHECKSUM_KEY: BLANK_CHECKSUM})
    onnx.checker.check_model(model)
    return seal(model.SerializeToString())


def _count_clean_hops(graph: Graph, hop: int) -> None:
    """A flat or NaN channel has no finite log of its movement, and sets the count to zero."""
    movement = graph.energy(graph.op("MatMul", "samples", np.diff(np.eye(hop))), 1)
    size = graph.energy(graph.op("Log", movement), 0, 1, keepdims=False)
    age = graph.input("age", (1,))
    graph.age = graph.op("Where", graph.op("Less", size, np.inf), graph.op("Add", age, 1.0), 0.0)
    graph.carry(age, graph.age)


def replay_at(decoder: Decoder, signal: Floats, starts: Ints, ends: Ints) -> Floats:
    """Probabilities after each count of hops in `ends`; NaN where the decoder has none.

    `signal` holds whole hops, and the decoder is told of a gap before each hop in `starts`.
    """
    hop, gaps, wanted = decoder.hop, set(starts.tolist()), set(ends.tolist())
    unknown = np.full(len(decoder.classes), np.nan)
    found = {}
    for index in range(max(wanted, default=0)):
        if index in gaps:
            decoder.restart()
        block = signal[:, index * hop : (index + 1) * hop]
        if index + 1 not in wanted:
            decoder.skip(block)
        elif (probabilities := decoder.push(block)[0].probabilities) is not None:
            found[index + 1] = probabilities
    return np.array([found.get(end, unknown) for end in ends.tolist()]).reshape(-1, len(unknown))


def verify(model: bytes, signal: Floats, starts: Ints, ends: Ints, expected: Floats) -> float:
    """Return the largest difference from the fitted pipeline, or refuse the model."""
    difference = float(np.abs(replay_at(Decoder(model), signal, starts, ends) - expected).max())
    if not difference <= TOLERANCE:
        raise MudriveError(
            f"Export refused: the graph differs from the fitted pipeline by {difference:.1e} "
            f"(limit {TOLERANCE:g}), so nothing was written. Try another --classifier or --method."
        )
    return difference
