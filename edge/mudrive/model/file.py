"""Opening a model file and checking that it is whole."""

import hashlib
from pathlib import Path

import onnxruntime

from mudrive.errors import MudriveError
from mudrive.model.card import ModelCard

CARD_KEY = "mudrive.card"
CHECKSUM_KEY = "mudrive.sha256"
BLANK_CHECKSUM = "x" * 64


def seal(content: bytes) -> bytes:
    """Fill in the blank checksum, which the exporter puts last in the file's metadata."""
    head, _, tail = content.rpartition(BLANK_CHECKSUM.encode())
    return head + hashlib.sha256(content).hexdigest().encode() + tail


def open_model(model: str | Path | bytes) -> tuple[onnxruntime.InferenceSession, ModelCard]:
    origin = "The model" if isinstance(model, bytes) else str(model)
    content = model if isinstance(model, bytes) else _read(Path(model))
    options = onnxruntime.SessionOptions()
    # More threads only spin between hops, and cost half a core.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 4
    try:
        session = onnxruntime.InferenceSession(
            content, options, providers=["CPUExecutionProvider"], enable_fallback=False
        )
        metadata = session.get_modelmeta().custom_metadata_map
    except Exception as error:  # onnxruntime's errors share no narrower base
        raise MudriveError(
            f"{origin} is damaged, cut off or not an ONNX model. Copy it again, or train anew."
        ) from error
    if CARD_KEY not in metadata:
        raise MudriveError(f"{origin} has no mudrive model card. Make one with `mudrive train`.")
    card = ModelCard.from_json(metadata[CARD_KEY], origin)
    checksum = metadata.get(CHECKSUM_KEY, BLANK_CHECKSUM).encode()
    if seal(content.replace(checksum, BLANK_CHECKSUM.encode())) != content:
        raise MudriveError(
            f"{origin} is damaged or was edited: its checksum is wrong. "
            "Copy it again, or train anew."
        )
    return session, card


def _read(path: Path) -> bytes:
    if not path.is_file():
        raise MudriveError(f"There is no model file {path}. Check the path, or `mudrive train`.")
    return path.read_bytes()
