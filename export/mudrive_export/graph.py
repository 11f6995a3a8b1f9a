"""A small builder for streaming ONNX graphs in float64."""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from itertools import chain, count
from typing import Any, NamedTuple, Protocol

import numpy as np
import onnx
from numpy.typing import ArrayLike
from onnx import TensorProto, compose, helper, numpy_helper

from mudrive.signal.arrays import Floats

# The newest onnx stamps versions that the newest onnxruntime refuses, so these are pinned.
OPSET = 17
ML_DOMAIN = "ai.onnx.ml"
ML_OPSET = 3
IR_VERSION = 8
_LONGEST_LITERAL = 3  # derived: no shape has more axes

Shape = tuple[int, ...]


class Value(NamedTuple):
    name: str
    shape: Shape


class Weights(NamedTuple):
    """An operand that is stored under its name, for those who open the file."""

    name: str
    values: ArrayLike


class Stage(Protocol):
    """One step of a model: holds fitted numbers, and adds its nodes to a graph."""

    def emit(self, graph: "Graph", value: Value) -> Value: ...


def ints(*values: int) -> np.ndarray:
    return np.array(values, dtype=np.int64)


class Graph:
    """Collects nodes. Each costs about a microsecond a hop, so repeats and dead ones are dropped.

    `age` names the count of clean hops in a row, this one included. `scope` goes before the names
    of new weights.
    """

    def __init__(self, prefix: str = "", age: str = "") -> None:
        self.age = age
        self.scope = prefix
        self._prefix = prefix
        self._nodes: list[onnx.NodeProto] = []
        self._constants: dict[str, onnx.TensorProto] = {}
        self._inputs: dict[str, Shape] = {}
        self._outputs: dict[str, Value] = {}
        self._updates: dict[str, tuple[Graph, dict[str, str]]] = {}
        self._known: dict[object, str] = {}
        self._affine: dict[str, tuple[Value, Floats, Floats]] = {}

    def input(self, name: str, shape: Shape) -> str:
        """Add an input, and return its name, which gains a number if `name` is taken.

        An input that is also given to `carry` is state, and starts as zeros.
        """
        free = _free(name, self._inputs)
        self._inputs[free] = shape
        return free

    def carry(self, state: str, name: str) -> None:
        self.output(f"next_{state}", Value(name, self._inputs[state]))

    def branch(self) -> "Graph":
        """A graph for `carry_if`, whose nodes may read the values of this one."""
        return Graph(f"branch_{len(self._nodes)}_", self.age)

    def carry_if(self, condition: str, branch: "Graph", changes: Mapping[str, str]) -> list[str]:
        """Where `condition` holds, run `branch` and give each state its value in `changes`.

        Otherwise the states stay as they are, and its nodes cost nothing. Gives their new values.
        """
        otherwise = Graph(f"{branch._prefix}else_")
        for state, name in changes.items():
            branch.output(name, Value(name, self._inputs[state]))
            kept = otherwise.op("Identity", state)
            otherwise.output(kept, Value(kept, self._inputs[state]))
        names = [f"if_{len(self._nodes)}_{state}" for state in changes]
        branches = {"then_branch": branch._proto(), "else_branch": otherwise._proto()}
        self._nodes.append(helper.make_node("If", [condition], names, None, None, **branches))
        for state, name in zip(changes, names, strict=True):
            self.carry(state, name)
        return names

    def update_if(self, condition: str) -> tuple["Graph", dict[str, str]]:
        """A branch and its changes to fill in, for states whose new values this hop does not read.

        All who give one condition share them, as a branch costs ten nodes even when it is not run.
        """
        if condition not in self._updates:
            self._updates[condition] = (self.branch(), {})
        return self._updates[condition]

    def embed(self, model: onnx.ModelProto, operand: str, output: int) -> str:
        """Add the nodes of another model with one input. Gives the name of its chosen `output`."""
        inner = compose.add_prefix_graph(model.graph, f"embedded_{len(self._nodes)}_")
        self._nodes += [helper.make_node("Identity", [operand], [inner.input[0].name]), *inner.node]
        self._constants |= {tensor.name: tensor for tensor in inner.initializer}
        return inner.output[output].name

    def output(self, label: str, value: Value) -> None:
        if any(value.name == other.name for other in self._outputs.values()):
            value = Value(self.op("Identity", value.name, name=label), value.shape)
        self._outputs[label] = value

    def op(self, kind: str, *operands: str | Weights | ArrayLike, **attributes: Any) -> str:
        names = [item if isinstance(item, str) else self._constant(item) for item in operands]
        key = (kind, *names, repr(attributes))
        if key not in self._known:
            self._known[key] = name = f"{self._prefix}{kind.lower()}_{len(self._nodes)}"
            self._nodes.append(helper.make_node(kind, names, [name], **attributes))
        return self._known[key]

    def weights(self, name: str, values: Floats) -> str:
        """Store weights here for a branch to read, so that they are found beside the others."""
        return self._constant(Weights(name, values))

    def aged(self, hops: int) -> str:
        """True once the signal has been clean for this many hops."""
        return self.op("Greater", self.age, hops - 0.5)

    def reshape(self, value: Value, *shape: int) -> Value:
        if value.shape == shape:
            return value
        return Value(self.op("Reshape", value.name, ints(*shape)), shape)

    def scatter(self, signal: str) -> str:
        """X X' for each band of (bands, rows, samples)."""
        return self.op("MatMul", signal, self.op("Transpose", signal, perm=[0, 2, 1]))

    def energy(self, name: str, *axes: int, keepdims: bool = True) -> str:
        return self.op("ReduceSumSquare", name, axes=list(axes), keepdims=int(keepdims))

    def affine(self, label: str, row: Value, weights: Floats, bias: Floats | None = None) -> Value:
        """`row @ weights + bias`. Two in succession become one node, with the later `label`."""
        bias = np.zeros(weights.shape[1]) if bias is None else bias
        if row.name in self._affine:
            row, earlier_weights, earlier_bias = self._affine[row.name]
            weights, bias = earlier_weights @ weights, earlier_bias @ weights + bias
        matrix = Weights(f"{label}_weights", weights)
        if bias.any():
            name = self.op("Gemm", row.name, matrix, Weights(f"{label}_bias", bias))
        else:
            name = self.op("MatMul", row.name, matrix)
        self._affine[name] = (row, weights, bias)
        return Value(name, (1, weights.shape[1]))

    def ring(self, name: str, newest: Value, length: int, axis: int = 0, settle: int = 0) -> Value:
        """State that holds the last `length` entries along `axis`, oldest first.

        It is held at zero until the signal has been clean for `settle` hops.
        """
        shape = (*newest.shape[:axis], length, *newest.shape[axis + 1 :])
        state = self.input(name, shape)
        kept = self.op("Slice", state, ints(newest.shape[axis]), ints(length), ints(axis))
        joined = self.op("Concat", kept, newest.name, axis=axis)
        if settle:
            joined = self.op("Where", self.aged(settle), joined, 0.0)
        self.carry(state, joined)
        return Value(joined, shape)

    def finish(self) -> onnx.ModelProto:
        for condition, (branch, changes) in self._updates.items():
            self.carry_if(condition, branch, changes)
        graph, opsets = self._proto(), [helper.make_opsetid("", OPSET)]
        if any(node.domain == ML_DOMAIN for node in _with_branches(graph.node)):
            opsets.append(helper.make_opsetid(ML_DOMAIN, ML_OPSET))
        return helper.make_model(
            graph, opset_imports=opsets, ir_version=IR_VERSION, producer_name="mudrive"
        )

    def _proto(self) -> onnx.GraphProto:
        nodes = _needed(self._nodes, {value.name for value in self._outputs.values()})
        labels = {value.name: label for label, value in self._outputs.items()}
        for node in _with_branches(nodes):
            node.input[:] = [labels.get(name, name) for name in node.input]
            node.output[:] = [labels.get(name, name) for name in node.output]
        used = {name for node in _with_branches(nodes) for name in node.input}
        return helper.make_graph(
            nodes,
            f"{self._prefix}mudrive",
            [_tensor(name, shape) for name, shape in self._inputs.items()],
            [_tensor(label, value.shape) for label, value in self._outputs.items()],
            [tensor for name, tensor in self._constants.items() if name in used],
        )

    def _constant(self, operand: Weights | ArrayLike) -> str:
        label, values = operand if isinstance(operand, Weights) else (_spelt(operand), operand)
        array = np.asarray(values)
        key = (label, array.shape, array.dtype.str, array.tobytes())
        if key not in self._known:
            self._known[key] = name = _free(self.scope + label, self._constants)
            self._constants[name] = numpy_helper.from_array(array, name)
        return self._known[key]


def _free(name: str, taken: Container[str]) -> str:
    numbered = (f"{name}_{number}" for number in count(2))
    return next(each for each in chain([name], numbered) if each not in taken)


def _spelt(literal: ArrayLike) -> str:
    """A threshold, an axis or a shape is named for its value, and any other array for its shape."""
    array = np.asarray(literal)
    if array.size > _LONGEST_LITERAL:
        return f"array({'x'.join(map(str, array.shape))})"
    kind = "int" if array.dtype.kind == "i" else "float"
    return f"{kind}({','.join(f'{value:g}' for value in array.flat)})"


def _tensor(name: str, shape: Shape) -> onnx.ValueInfoProto:
    return helper.make_tensor_value_info(name, TensorProto.DOUBLE, shape)


def _with_branches(nodes: Iterable[onnx.NodeProto]) -> Iterator[onnx.NodeProto]:
    for node in nodes:
        yield node
        for attribute in node.attribute:
            yield from _with_branches(attribute.g.node)


def _needed(nodes: Sequence[onnx.NodeProto], wanted: set[str]) -> list[onnx.NodeProto]:
    kept = []
    for node in reversed(nodes):
        if wanted.intersection(node.output):
            wanted.update(name for each in _with_branches([node]) for name in each.input)
            kept.append(node)
    return kept[::-1]
