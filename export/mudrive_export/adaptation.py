"""Stages that follow the signal without labels. The input `freeze` holds them still."""

from dataclasses import dataclass

import numpy as np

from mudrive.signal.arrays import Floats
from mudrive_export.graph import Graph, Value


@dataclass(frozen=True)
class Pace:
    """After n hops of learning the rate is `max(gain / (head_start + n), slowest)`."""

    gain: float = 2.0
    head_start: float = 100.0
    slowest: float = 1 / 1000

    def emit(self, graph: Graph) -> str:
        """The rate for this hop: zero when frozen, or when the signal is not clean."""
        count = graph.input("adapted", (1,))
        learning = graph.op("Where", graph.aged(2), graph.op("Sub", 1.0, "freeze"), 0.0)
        graph.carry(count, graph.op("Add", count, learning))
        rate = graph.op("Div", self.gain, graph.op("Add", count, self.head_start))
        return graph.op("Mul", graph.op("Max", rate, self.slowest), learning)


@dataclass(frozen=True)
class Recentre:
    """Multiplies each band by a symmetric matrix A that drifts to keep a hop's covariance at I.

    A hop `outlier` times stronger than usual counts half, and a far stronger one hardly at all.
    `leak` bounds the gain in a direction that has gone quiet.
    """

    pace: Pace = Pace()
    outlier: float = 4.0
    leak: float = 0.01

    def emit(self, graph: Graph, value: Value) -> Value:
        bands, rows, _ = value.shape
        unit, limit = np.eye(rows), self.outlier * rows
        drift = graph.input("recentring", (bands, rows, rows))
        matrix = graph.op("Add", drift, unit)
        signal = graph.op("MatMul", matrix, value.name)
        power = graph.energy(signal, 1, 2)
        damping = graph.op("Add", graph.op("Mul", power, power), limit**2)
        excess = graph.op("Sub", graph.op("MatMul", signal, graph.transpose(signal)), unit)
        leak = graph.op("MatMul", matrix, graph.op("Mul", matrix, self.leak / limit**2))
        pull = graph.op("Add", graph.op("Div", excess, damping), leak)
        rate = graph.op("Mul", self.pace.emit(graph), -(limit**2) / 4)
        step = graph.op("MatMul", pull, graph.op("Mul", matrix, rate))
        moved = graph.op("Sum", drift, step, graph.transpose(step))
        # The test fails for NaN and overflow, which a rate of zero would not keep out.
        finite = graph.op("Less", graph.energy(damping, 0), np.inf)
        graph.carry(drift, graph.op("Where", finite, moved, drift))
        return Value(signal, value.shape)


@dataclass(frozen=True)
class Rebalance:
    """Undoes what recentring learns from a mix of classes unlike the one in training.

    Through a long rest, recentring makes rest look like the training mean, which is part command.
    This follows each class's share of the time, and adds `shifts` (classes, classes) for its
    difference from `usual`. A surplus counts only up to `max_surplus`, as drift looks like one too.
    """

    usual: Floats
    shifts: Floats
    window_hops: int
    rate: float = Pace.slowest
    max_surplus: float = 0.05

    def emit(self, graph: Graph, value: Value) -> Value:
        surplus = graph.input("class_surplus", value.shape)
        scores = graph.op(
            "Gemm", graph.op("Min", surplus, self.max_surplus), self.shifts, value.name
        )
        error = graph.op("Sub", graph.op("Softmax", scores), graph.op("Add", surplus, self.usual))
        step = graph.op("Mul", error, graph.op("Sub", 1.0, "freeze"))
        moved = graph.op("Gemm", [[self.rate]], step, surplus)
        finite = graph.op("Less", graph.energy(error, 1), np.inf)
        usable = graph.op("And", graph.aged(self.window_hops), finite)
        graph.carry(surplus, graph.op("Where", usable, moved, surplus))
        return Value(scores, value.shape)
