"""A user's scikit-learn classifier as a stage, converted by skl2onnx and checked on its own."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import onnx
from onnx import TensorProto

from mudrive.errors import MudriveError
from mudrive.model.file import session_at
from mudrive.signal.arrays import Floats
from mudrive_export.graph import ML_DOMAIN, ML_OPSET, OPSET, Graph, Value, Weights
from mudrive_export.model import TOLERANCE


@dataclass(frozen=True)
class Converted:
    """`model` is skl2onnx's, whose second output holds the probabilities of `classes` classes.

    The features are rounded to single precision, as in training. A tree's thresholds then fall on
    the same side of them in both.
    """

    model: bytes
    classes: int

    def emit(self, graph: Graph, value: Value) -> Value:
        model = onnx.load_from_string(self.model)
        rounded = graph.op("Cast", value.name, to=TensorProto.FLOAT)
        features = graph.op("Cast", rounded, to=model.graph.input[0].type.tensor_type.elem_type)
        answer = graph.op("Cast", graph.embed(model, features, output=1), to=TensorProto.DOUBLE)
        # A tree answers even NaN features. Adding zero times them passes the NaN on.
        zeros = Weights("zeros", np.zeros((value.shape[1], self.classes)))
        spoilt = graph.op("Gemm", value.name, zeros, graph.op("Max", answer, 0.0))
        return Value(spoilt, (1, self.classes))


def convert(classifier: Any, name: str, probes: Floats, expected: Floats) -> Converted:
    """Refuses a classifier whose graph does not give the `expected` probabilities for `probes`.

    Trees are exact only in single precision, and most others only in double, so both are tried.
    """
    differences: dict[Converted, float] = {}
    failures = []
    for precision in (np.float32, np.float64):
        try:
            stage = Converted(_to_onnx(classifier, probes.astype(precision)), expected.shape[1])
            difference = float(np.abs(_run(stage, probes) - expected).max())
        except Exception as error:  # neither library's errors share a narrower base
            failures.append(error)
            continue
        if difference <= TOLERANCE / 20:
            return stage
        differences[stage] = np.nan_to_num(difference, nan=1.0)
    if not differences:
        cause = (str(failures[0]).strip() or type(failures[0]).__name__).splitlines()[0][:200]
        raise MudriveError(
            f"Export refused: skl2onnx cannot convert {name} to a graph that runs ({cause}). "
            "Choose another classifier."
        ) from failures[0]
    best = min(differences, key=differences.__getitem__)
    if differences[best] > TOLERANCE:
        raise MudriveError(
            f"Export refused: skl2onnx converts {name} wrongly, with probabilities that differ by "
            f"{differences[best]:.1e} (limit {TOLERANCE:g}). Choose another classifier, such as "
            'the built-in "lda".'
        )
    return best


def _to_onnx(classifier: Any, rows: np.ndarray) -> bytes:
    from skl2onnx import to_onnx

    opsets = {"": OPSET, ML_DOMAIN: ML_OPSET}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = to_onnx(classifier, rows[:1], target_opset=opsets, options={"zipmap": False})
    return model.SerializeToString()


def _run(stage: Converted, rows: Floats) -> Floats:
    import onnxruntime  # only after mudrive, which turns its telemetry off

    graph, shape = Graph(), (1, rows.shape[1])
    graph.output("probabilities", stage.emit(graph, Value(graph.input("features", shape), shape)))
    model = graph.finish().SerializeToString()
    session = session_at(onnxruntime.GraphOptimizationLevel.ORT_ENABLE_BASIC, model)
    return np.vstack([session.run(None, {"features": row[None]})[0] for row in rows])
