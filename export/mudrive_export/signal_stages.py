"""Stages that turn one hop of signal into another: (bands, rows, samples)."""

from dataclasses import dataclass

import numpy as np

from mudrive.signal.arrays import Floats
from mudrive_export.graph import Graph, Value, Weights, ints


@dataclass(frozen=True)
class AverageReference:
    """Takes the mean of the raw channels from each."""

    def emit(self, graph: Graph, value: Value) -> Value:
        count = value.shape[0]
        reference = Weights("average_reference", np.eye(count) - 1 / count)
        return Value(graph.op("MatMul", reference, value.name), value.shape)


@dataclass(frozen=True)
class FilterBank:
    """Mixes the channels for each band, then runs that band's causal filter.

    `sections` is (bands, sections, 6) and `mixing` is (bands, rows, channels). The first hop
    of a clean stretch only settles the filters on its last sample, so an offset leaves no
    transient. `name` says what the mixing is, and names it in the file.
    """

    sections: Floats
    mixing: Floats
    name: str = "channel_mixing"

    def emit(self, graph: Graph, value: Value) -> Value:
        hop = value.shape[-1]
        bands, rows, _ = self.mixing.shape
        step = np.stack([_block_matrix(sections, hop) for sections in self.sections])
        settle = np.stack([_settled_row(matrix, hop) for matrix in step])
        state = graph.input("filter", (bands, rows, step.shape[-1] - hop))
        mixed = graph.op("MatMul", Weights(self.name, self.mixing), value.name)
        running = graph.op("Concat", mixed, state, axis=2)
        last = graph.op("Gather", mixed, ints(hop - 1), axis=2)
        settled = graph.op("Mul", last, Weights("bandpass_settled", settle[:, None]))
        block = graph.op("Where", graph.aged(2), running, settled)
        graph.carry(state, graph.op("MatMul", block, Weights("bandpass_state", step[..., hop:])))
        output = graph.op("MatMul", block, Weights("bandpass_output", step[..., :hop]))
        return Value(output, (bands, rows, hop))


def _block_matrix(sections: Floats, hop: int) -> Floats:
    """M with `[samples, state] @ M = [output, next state]`, by filtering every unit input."""
    matrix = np.eye(hop + 2 * len(sections))
    for index, (b0, b1, b2, _, a1, a2) in enumerate(sections):
        first, second = hop + 2 * index, hop + 2 * index + 1
        for time in range(hop):
            given = matrix[:, time].copy()
            matrix[:, time] = result = b0 * given + matrix[:, first]
            matrix[:, first] = b1 * given - a1 * result + matrix[:, second]
            matrix[:, second] = b2 * given - a2 * result
    return matrix


def _settled_row(step: Floats, hop: int) -> Floats:
    """`[samples, state]` where the input has always been 1."""
    feedback, drive = step[hop:, hop:], step[:hop, hop:].sum(axis=0)
    state = np.linalg.solve(np.eye(len(feedback)) - feedback.T, drive)
    return np.concatenate([np.ones(hop), state])


@dataclass(frozen=True)
class MergeBands:
    """Treats the rows of all bands as one band."""

    def emit(self, graph: Graph, value: Value) -> Value:
        bands, rows, hop = value.shape
        return graph.reshape(value, 1, bands * rows, hop)


@dataclass(frozen=True)
class Project:
    """Spatial `filters`: (bands, filters, rows)."""

    filters: Floats

    def emit(self, graph: Graph, value: Value) -> Value:
        name = graph.op("MatMul", Weights("spatial_filters", self.filters), value.name)
        return Value(name, (*self.filters.shape[:2], value.shape[2]))


@dataclass(frozen=True)
class LocalDifferences:
    """Differences of samples under `tau` apart, each scaled by the root of its heat kernel."""

    tau: int
    sigma: float

    def emit(self, graph: Graph, value: Value) -> Value:
        bands, rows, hop = value.shape
        reach = self.tau - 1
        recent = graph.ring("recent", value, hop + reach, axis=2)
        unit = np.eye(hop + reach)
        lagged = [unit[:, reach:] - unit[:, reach - lag : -lag] for lag in range(1, self.tau)]
        steps = graph.op("MatMul", recent.name, Weights("local_differences", np.hstack(lagged)))
        steps = graph.op("Where", graph.aged(2), steps, 0.0)
        kernel = graph.op("Exp", graph.op("Mul", graph.energy(steps, 1), -0.5 / self.sigma))
        return Value(graph.op("Mul", steps, kernel), (bands, rows, hop * reach))
