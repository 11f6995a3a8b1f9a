"""Opening a model file and checking that it is whole."""

import hashlib
import re
from contextlib import suppress
from os import PathLike
from pathlib import Path

import onnxruntime
from onnxruntime import GraphOptimizationLevel

from mudrive.errors import MudriveError
from mudrive.model.card import ModelCard

CARD_KEY = "mudrive.card"
CHECKSUM_KEY = "mudrive.sha256"
BLANK_CHECKSUM = "x" * 64
# In protobuf, the key is followed by a tag and a length, and then by the value.
_STORED_CHECKSUM = re.compile(re.escape(CHECKSUM_KEY.encode()) + rb"\x12\x40([0-9a-f]{64})")


def seal(content: bytes) -> bytes:
    """Fill in the blank checksum, which the exporter puts last in the file's metadata."""
    head, _, tail = content.rpartition(BLANK_CHECKSUM.encode())
    return head + hashlib.sha256(content).hexdigest().encode() + tail


def open_model(
    model: str | PathLike[str] | bytes,
) -> tuple[onnxruntime.InferenceSession, ModelCard]:
    origin = "The model" if isinstance(model, bytes) else str(model)
    content = model if isinstance(model, bytes) else _read(Path(model))
    whole = _matches_its_checksum(content)
    try:
        session = _start_session(content)
        metadata = session.get_modelmeta().custom_metadata_map
    except Exception as error:  # onnxruntime's errors share no narrower base
        if whole:
            raise MudriveError(
                f"{origin} is whole, but onnxruntime {onnxruntime.__version__} cannot load it "
                f"({str(error).strip()[:200]}). Upgrade on this machine with "
                "`pip install --upgrade onnxruntime`, and upgrade mudrive too if it is older than "
                "the one that trained the model."
            ) from error
        raise MudriveError(
            f"{origin} is damaged, cut off or not an ONNX model. Copy it again, or train anew."
        ) from error
    if CARD_KEY not in metadata:
        raise MudriveError(f"{origin} has no mudrive model card. Make one with `mudrive train`.")
    card = ModelCard.from_json(metadata[CARD_KEY], origin)
    if not whole:
        raise MudriveError(
            f"{origin} is damaged or was edited: its checksum is wrong. "
            "Copy it again, or train anew."
        )
    return session, card


def _matches_its_checksum(content: bytes) -> bool:
    """It is found in the bytes themselves, so that it can be checked when no runtime loads them."""
    stored = _STORED_CHECKSUM.findall(content)
    return bool(stored) and seal(content.replace(stored[-1], BLANK_CHECKSUM.encode())) == content


def _start_session(content: bytes) -> onnxruntime.InferenceSession:
    """Before 1.26, full optimisation fuses float64 products into an operator with no kernel."""
    for level in (GraphOptimizationLevel.ORT_ENABLE_ALL, GraphOptimizationLevel.ORT_ENABLE_BASIC):
        with suppress(Exception):
            return session_at(level, content)
    return session_at(GraphOptimizationLevel.ORT_DISABLE_ALL, content)


def session_at(level: GraphOptimizationLevel, content: bytes) -> onnxruntime.InferenceSession:
    options = onnxruntime.SessionOptions()
    options.graph_optimization_level = level
    # More threads only spin between hops, and cost half a core.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_cpu_mem_arena = False  # a hop's few small tensors are cheaper without it
    options.log_severity_level = 4
    return onnxruntime.InferenceSession(
        content, options, providers=["CPUExecutionProvider"], enable_fallback=False
    )


def _read(path: Path) -> bytes:
    if not path.is_file():
        raise MudriveError(f"There is no model file {path}. Check the path, or `mudrive train`.")
    return path.read_bytes()
