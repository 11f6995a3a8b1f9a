"""Tells a plain install what it lacks."""

from importlib.util import find_spec

from mudrive.errors import missing_extra


def require_train_extra(what: str) -> None:
    if not all(find_spec(name) for name in ("scipy", "sklearn", "mne", "onnx", "matplotlib")):
        raise missing_extra(what, "train")
