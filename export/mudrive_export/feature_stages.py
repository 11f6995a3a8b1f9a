"""Stages that turn signal into one row of features, keeping what they need of the window."""

from dataclasses import dataclass

import numpy as np
from onnx import TensorProto

from mudrive.model.card import Frontend
from mudrive.signal.arrays import Floats
from mudrive_export.graph import Graph, Value, Weights, ints


@dataclass(frozen=True)
class Energy:
    """Each row's sum of squares over this hop."""

    def emit(self, graph: Graph, value: Value) -> Value:
        bands, rows, _ = value.shape
        energy = Value(graph.energy(value.name, 2, keepdims=False), (bands, rows))
        return graph.reshape(energy, 1, bands * rows)


@dataclass(frozen=True)
class WindowSum:
    """Sums each feature over the last hops with `weights` (hops, features), oldest first.

    Hops from before the signal had been clean for `settle` hops count as zero.
    """

    weights: Floats
    settle: int = 0

    def emit(self, graph: Graph, value: Value) -> Value:
        if len(self.weights) == 1 and (self.weights == 1).all():
            return value  # nothing is remembered, and there is no answer until it has settled
        past = graph.ring("history", value, len(self.weights), settle=self.settle).name
        if (self.weights == self.weights[:, :1]).all():
            shared = Weights("hop_weights", self.weights[:, :1].T)
            return Value(graph.op("MatMul", shared, past), value.shape)
        weighted = graph.op("Mul", past, Weights("hop_weights", self.weights))
        ones = Weights("ones", np.ones((1, len(self.weights))))
        return Value(graph.op("MatMul", ones, weighted), value.shape)


@dataclass(frozen=True)
class StrongestSlot:
    """TFCSP: the energy of spatial `filters` in the time slot whose STFT cells are strongest.

    `basis` (cell samples, terms) gives the cell that ends with this hop. `cells` and `spans`
    (slots, hops) mark, for each slot, where its cells end and which hops it covers.
    """

    basis: Floats
    cells: Floats
    spans: Floats
    filters: Floats

    def emit(self, graph: Graph, value: Value) -> Value:
        hops, count = self.spans.shape[1], len(self.filters)
        recent = graph.ring("recent", value, len(self.basis), axis=2).name
        terms = graph.op("MatMul", recent, Weights("fourier_basis", self.basis))
        cell = graph.energy(terms, 1, 2, keepdims=False)
        strengths = graph.ring("cells", Value(cell, (1,)), hops).name
        # Gathered, not multiplied by zero: a cell that is not in the window may be NaN.
        used = np.flatnonzero(self.cells.any(axis=0))
        cells = graph.op("Gather", strengths, Weights("cell_ends", used))
        scores = graph.op("MatMul", Weights("slot_cells", self.cells[:, used]), cells)
        span = graph.op("Gather", Weights("slot_hops", self.spans), graph.op("ArgMax", scores))
        sources = graph.op("MatMul", Weights("spatial_filters", self.filters), value.name)
        energy = graph.energy(sources, 2, keepdims=False)
        past = graph.ring("history", Value(energy, (1, count)), hops).name
        return Value(graph.op("MatMul", span, past), (1, count))


@dataclass(frozen=True)
class Affine:
    """`row @ weights + bias`, which the file stores as `NAME_weights` and `NAME_bias`."""

    weights: Floats
    bias: Floats | None = None
    name: str = "feature"

    def emit(self, graph: Graph, value: Value) -> Value:
        return graph.affine(self.name, value, self.weights, self.bias)


@dataclass(frozen=True)
class Log:
    def emit(self, graph: Graph, value: Value) -> Value:
        return Value(graph.op("Log", value.name), value.shape)


@dataclass(frozen=True)
class MatrixLog:
    """The logarithm of each band's covariance over the last `hops`, flattened.

    ONNX has no eigendecomposition. With s the norm of C and M = I - C / s, this gives
    -log2(C) ~ M + M^2 + M^4 + ... - log2(s) I, up to a constant. The result is zero where the
    mean over bands of log(s) reaches `ceiling`, so that an artifact leaves no memory.
    """

    hops: int
    squarings: int
    ceiling: float | None = None

    def emit(self, graph: Graph, value: Value) -> Value:
        bands, rows, _ = value.shape
        shape, size, unit = (bands, rows, rows), bands * rows * rows, np.eye(rows)
        covariance = graph.scatter(value.name)
        if self.hops > 1:
            newest = graph.reshape(Value(covariance, shape), 1, size)
            past = graph.ring("covariances", newest, self.hops).name
            averaging = Weights("covariance_mean", np.full((1, self.hops), 1 / self.hops))
            mean = graph.op("MatMul", averaging, past)
            covariance = graph.reshape(Value(mean, (1, size)), *shape).name
        norm = graph.op("Sqrt", graph.energy(covariance, 1, 2))
        powers = [graph.op("Sub", Weights("identity", unit), graph.op("Div", covariance, norm))]
        for _ in range(self.squarings):
            powers.append(graph.op("MatMul", powers[-1], powers[-1]))
        level = graph.op("Mul", graph.op("Log", norm), Weights("log_scale", unit / -np.log(2)))
        logs = graph.op("Sum", level, *powers)
        if self.ceiling is not None:
            calm = graph.op("Less", graph.op("ReduceMean", graph.op("Log", norm)), self.ceiling)
            logs = graph.op("Mul", logs, graph.op("Cast", calm, to=TensorProto.DOUBLE))
        return graph.reshape(Value(logs, shape), 1, size)


@dataclass(frozen=True)
class HjorthEnergies:
    """LCD-CSP: appends the `frontend`'s rows to the `samples` that ended with the hop before.

    Gives the energies of every row, of its first and second differences, and of `filters`. They
    are taken after each `frontend.every` clean hops, and held in between.
    """

    frontend: Frontend
    samples: int
    filters: Floats

    def emit(self, graph: Graph, value: Value) -> Value:
        graph.ring("window", value, self.samples, axis=2)
        extra = len(self.frontend.rows) * self.frontend.count
        components = graph.input(self.frontend.name, (extra, self.samples))
        count = 3 * self.filters.shape[1] + len(self.filters)
        held = graph.input("energies", (1, count))
        filters = graph.weights("spatial_filters", self.filters)

        update = graph.branch()
        window = update.reshape(Value("window", ()), value.shape[1], self.samples).name
        signals = [update.op("Concat", window, components, axis=0)]
        for _ in range(2):
            later = update.op("Slice", signals[-1], ints(1), ints(self.samples), ints(1))
            earlier = update.op("Slice", signals[-1], ints(0), ints(-1), ints(1))
            signals.append(update.op("Sub", later, earlier))
        signals.append(update.op("MatMul", filters, signals[0]))
        joined = update.op("Concat", *(update.energy(name, 1) for name in signals), axis=0)
        energies = update.reshape(Value(joined, (count, 1)), 1, count)
        # The input `age` is the count before this hop, which is what the host can see.
        due = graph.op("Less", graph.op("Mod", "age", float(self.frontend.every), fmod=1), 0.5)
        [latest] = graph.carry_if(due, update, {held: energies.name})
        return Value(latest, energies.shape)
