"""Stages that follow the signal without labels. The input `freeze` holds them still."""

from dataclasses import dataclass

import numpy as np

from mudrive.signal.arrays import Floats
from mudrive_export.graph import Graph, Value, Weights


@dataclass(frozen=True)
class LearningRate:
    """After n hops of learning, the rate a hop is `max(gain / (head_start + n), slowest)`.

    Neighbouring hops say nearly the same, so one in `every` is learnt from, at that many times
    the rate. The others then cost next to nothing. With `every` under 3 it would learn from the
    hop that only settles the filters.
    """

    gain: float = 2.0  # guessed
    head_start: float = 100.0  # guessed
    slowest: float = 1 / 1000  # guessed
    every: int = 3  # guessed

    def due(self, graph: Graph) -> str:
        """True where `age % every == every - 1`, unless frozen."""
        phase = graph.op("Mod", graph.age, float(self.every), fmod=1)
        return graph.op("Greater", graph.op("Sub", phase, "freeze"), self.every - 1.5)

    def rate(self, graph: Graph, updates: str, scale: float = 1.0) -> str:
        """`scale` times the rate of the update that follows this many `updates`."""
        so_far = graph.op("Add", updates, self.head_start / self.every)
        early = graph.op("Div", scale * self.gain, so_far)
        return graph.op("Max", early, scale * self.slowest * self.every)


@dataclass(frozen=True)
class Recentre:
    """Gives Y = A X in each band, where the symmetric matrix A drifts to keep Y Y' near I.

    X and Y are (rows, samples), and A starts as I. Each update is

        A <- M A M,    M = I - rate / 4 * (w (Y Y' - I) + leak * A A),
        w = 1 / (1 + (trace(Y Y') / (outlier * rows))^2).

    So a hop that is `outlier` times stronger than usual counts half, and a far stronger one hardly
    at all. `leak` bounds the gain in a direction that has gone quiet.
    """

    pace: LearningRate = LearningRate()
    outlier: float = 4.0  # guessed
    leak: float = 0.01  # guessed

    def emit(self, graph: Graph, value: Value) -> Value:
        bands, rows, _ = value.shape
        unit, limit = Weights("identity", np.eye(rows)), self.outlier * rows
        drift = graph.input("recentring", (bands, rows, rows))
        updates = graph.input("adapted", (1,))
        matrix = graph.op("Add", drift, unit)
        signal = graph.op("MatMul", matrix, value.name)

        update, changes = graph.update_if(self.pace.due(graph))
        power = update.energy(signal, 1, 2)
        damping = update.op("Add", update.op("Mul", power, power), limit**2)
        excess = update.op("Sub", update.scatter(signal), unit)
        leak = update.op("MatMul", matrix, update.op("Mul", matrix, self.leak / limit**2))
        pull = update.op("Add", update.op("Div", excess, damping), leak)
        step = update.op("Mul", pull, self.pace.rate(update, updates, limit**2 / 4))
        turn = update.op("Sub", unit, step)
        moved = update.op("MatMul", turn, update.op("MatMul", matrix, turn))
        # The test fails if the signal overflows, which would otherwise spoil the state for good.
        finite = update.op("Less", update.energy(damping, 0), np.inf)
        changes |= {
            drift: update.op("Where", finite, update.op("Sub", moved, unit), drift),
            updates: update.op("Add", updates, 1.0),
        }
        return Value(signal, value.shape)


@dataclass(frozen=True)
class Rebalance:
    """Undoes what recentring learns from a mix of classes unlike the one in training.

    Through a long rest, recentring makes rest look like the training mean, which is part command.
    This follows each class's share of the time, and adds `shifts` (classes, classes) for its
    difference from `usual`. The shares start at zero, since a run begins at rest. They count only
    from `min_ratio` times the usual, and up to `max_surplus` over it, as drift looks like one.
    """

    usual: Floats
    shifts: Floats
    window_hops: int
    pace: LearningRate = LearningRate()
    max_surplus: float = 0.025  # guessed
    min_ratio: float = 0.5

    @property
    def limits(self) -> tuple[Floats, Floats]:
        return self.min_ratio * self.usual, self.usual + self.max_surplus

    def emit(self, graph: Graph, value: Value) -> Value:
        shares, (low, high) = graph.input("class_shares", value.shape), self.limits
        raised = graph.op("Max", shares, Weights("lowest_shares", low))
        counted = graph.op("Min", raised, Weights("highest_shares", high))
        surplus = graph.op("Sub", counted, Weights("usual_shares", self.usual))
        scores = graph.op("Gemm", surplus, Weights("share_shifts", self.shifts), value.name)
        updates = graph.input("rebalanced", (1,))

        update, changes = graph.update_if(self.pace.due(graph))
        error = update.op("Sub", update.op("Softmax", scores), shares)
        moved = update.op("Add", shares, update.op("Mul", error, self.pace.rate(update, updates)))
        finite = update.op("Less", update.energy(error, 1), np.inf)
        usable = update.op("And", update.aged(self.window_hops), finite)
        changes |= {
            shares: update.op("Where", usable, moved, shares),
            updates: update.op("Add", updates, 1.0),
        }
        return Value(scores, value.shape)
