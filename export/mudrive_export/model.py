"""Assembles stages and a card into a model file, and checks the file before anyone uses it."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any, NamedTuple

import numpy as np
import onnx

from mudrive.errors import MudriveError
from mudrive.model.card import ModelCard
from mudrive.model.decoder import Decoder
from mudrive.model.file import BLANK_CHECKSUM, CARD_KEY, CHECKSUM_KEY, seal
from mudrive.signal.arrays import Floats, Ints
from mudrive_export.graph import Graph, Stage, Value, Weights
from mudrive_export.signal_stages import AverageReference

TOLERANCE = 1e-5  # guessed


class Chain(NamedTuple):
    """The stages from the samples to one output, which is zeros until they have warmed up."""

    stages: Sequence[Stage]
    warm_up_hops: int


def build_model(
    stages: Sequence[Stage], card: ModelCard, outputs: Mapping[str, Chain] | None = None
) -> bytes:
    """`stages` lead to the output `probabilities`, and `outputs` names any further ones.

    Each output is a vector. Chains that begin with equal stages share their nodes and state.
    """
    graph = Graph()
    shape = (len(card.channels), card.hop)
    samples = Value(graph.input("samples", shape), shape)
    graph.input("freeze", (1,))
    _count_clean_hops(graph, card.hop)
    if card.average_reference:
        samples = AverageReference().emit(graph, samples)
    emitted: dict[Hashable, Value] = {}
    chains = {"probabilities": Chain(stages, card.window_hops), **(outputs or {})}
    for label, chain in chains.items():
        value = samples
        graph.scope = "" if label == "probabilities" else f"{label}_"
        for stage in chain.stages:
            key = (value, _fingerprint(stage))
            if key not in emitted:
                emitted[key] = stage.emit(graph, value)
            value = emitted[key]
        answer = graph.reshape(value, math.prod(value.shape))
        gated = graph.op("Where", graph.aged(chain.warm_up_hops), answer.name, 0.0)
        graph.output(label, Value(gated, answer.shape))
    model = graph.finish()
    onnx.helper.set_model_props(model, {CARD_KEY: card.to_json(), CHECKSUM_KEY: BLANK_CHECKSUM})
    onnx.checker.check_model(model)
    return seal(model.SerializeToString())


def _fingerprint(item: Any) -> Hashable:
    """Equal for stages that hold equal numbers, which `==` cannot tell of arrays."""
    if is_dataclass(item):
        values = [getattr(item, each.name) for each in fields(item)]
        return type(item).__name__, _fingerprint(values)
    if isinstance(item, np.ndarray):
        return item.shape, item.tobytes()
    return tuple(map(_fingerprint, item)) if isinstance(item, list | tuple) else item


def _count_clean_hops(graph: Graph, hop: int) -> None:
    """A flat or NaN channel has no finite log of its movement, and sets the count to zero."""
    steps = graph.op("MatMul", "samples", Weights("sample_differences", np.diff(np.eye(hop))))
    movement = graph.energy(steps, 1)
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
    # A front end's answer is held from an earlier hop, which must not be skipped.
    lead_in = decoder.card.frontend.every if decoder.card.frontend else 1
    wanted |= {end - back for end in wanted for back in range(lead_in)}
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
    decoder = Decoder(model)
    difference = float(np.abs(replay_at(decoder, signal, starts, ends) - expected).max())
    if not difference <= TOLERANCE:
        raise MudriveError(
            f"Export refused: the graph for {decoder.card.method} with {decoder.card.classifier} "
            f"differs from the fitted pipeline by {difference:.1e} (limit {TOLERANCE:g}), so "
            "nothing was written. Try another --classifier or --method."
        )
    return difference
