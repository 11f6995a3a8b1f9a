"""Stages that turn a row of features into class probabilities.

They are built from fitted numbers, not by skl2onnx: its two-class LDA has wrong probabilities, and
its SVM is single precision. A user's own classifier goes through `converted.py`.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mudrive.signal.arrays import Floats, Ints
from mudrive_export.graph import Graph, Stage, Value, Weights, ints


@dataclass(frozen=True)
class Linear:
    """Softmax of `row @ weights + bias`."""

    weights: Floats
    bias: Floats

    def emit(self, graph: Graph, value: Value) -> Value:
        scores = graph.affine("classifier", value, self.weights, self.bias)
        return Value(graph.op("Softmax", scores.name), scores.shape)


@dataclass(frozen=True)
class Tanh:
    def emit(self, graph: Graph, value: Value) -> Value:
        return Value(graph.op("Tanh", value.name), value.shape)


@dataclass(frozen=True)
class WithSquares:
    """The row, then its squares: Gaussian naive Bayes is linear in these."""

    def emit(self, graph: Graph, value: Value) -> Value:
        squares = graph.op("Mul", value.name, value.name)
        return Value(graph.op("Concat", value.name, squares, axis=1), (1, 2 * value.shape[1]))


@dataclass(frozen=True)
class RadialBasis:
    """The RBF kernel between the row and each of `centres`."""

    centres: Floats
    gamma: float

    def emit(self, graph: Graph, value: Value) -> Value:
        centres = Weights("support_vectors", self.centres)
        distances = graph.energy(graph.op("Sub", value.name, centres), 1)
        kernel = graph.op("Exp", graph.op("Mul", distances, -self.gamma))
        return graph.reshape(Value(kernel, (len(self.centres), 1)), 1, len(self.centres))


@dataclass(frozen=True)
class Parzen:
    """Naive Bayes with a Gaussian of `widths` on each of the `centres` (examples, features)."""

    centres: Floats
    widths: Floats
    averaging: Floats
    log_priors: Floats
    floor: float

    def emit(self, graph: Graph, value: Value) -> Value:
        centres = Weights("parzen_centres", self.centres)
        widths = Weights("parzen_widths", self.widths)
        distance = graph.op("Div", graph.op("Sub", value.name, centres), widths)
        bell = graph.op("Exp", graph.op("Mul", graph.op("Mul", distance, distance), -0.5))
        averaging = Weights("class_mean", self.averaging)
        density = graph.op("MatMul", averaging, graph.op("Div", bell, widths))
        evidence = graph.op("Log", graph.op("Add", density, self.floor))
        ones = Weights("ones", np.ones((1, value.shape[1])))
        scores = graph.op("Gemm", ones, evidence, Weights("log_priors", self.log_priors), transB=1)
        return Value(graph.op("Softmax", scores), (1, len(self.log_priors)))


@dataclass(frozen=True)
class Members:
    """Several heads, each on its own `columns`. Gives one row of probabilities per member."""

    members: Sequence[Sequence[Stage]]
    columns: Sequence[Ints]

    def emit(self, graph: Graph, value: Value) -> Value:
        unit, answers = np.eye(value.shape[1]), []
        for stages, columns in zip(self.members, self.columns, strict=True):
            answer = graph.affine("member", value, unit[:, columns])
            for stage in stages:
                answer = stage.emit(graph, answer)
            answers.append(answer)
        joined = graph.op("Concat", *(answer.name for answer in answers), axis=0)
        return Value(joined, (len(answers), answers[0].shape[1]))


@dataclass(frozen=True)
class Vote:
    """Shares of the members' votes. Their mean probability is one more vote, which breaks ties."""

    def emit(self, graph: Graph, value: Value) -> Value:
        members, classes = value.shape
        choices = graph.op("ArgMax", value.name, axis=1, keepdims=0)
        votes = graph.op("Gather", Weights("identity", np.eye(classes)), choices)
        ballots = graph.op("Add", votes, graph.op("Div", value.name, float(members)))
        each = Weights("vote_weights", np.full((1, members), 1 / (members + 1)))
        shares = graph.op("MatMul", each, ballots)
        return Value(shares, (1, classes))


@dataclass(frozen=True)
class OwnClass:
    """Each member's probability for its own class against the rest, scaled to sum to one."""

    floor: float

    def emit(self, graph: Graph, value: Value) -> Value:
        own = graph.op("Gemm", [[0.0, 1.0]], value.name, [self.floor], transB=1)
        shares = graph.op("Div", own, graph.op("ReduceSum", own, ints(1)))
        return Value(shares, (1, value.shape[0]))
