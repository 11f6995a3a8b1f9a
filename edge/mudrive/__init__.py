"""Run a mudrive model on live EEG. This package is all that a Raspberry Pi needs."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

# onnxruntime reads this once, while it loads; without it, it sends telemetry.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

from mudrive.errors import MudriveError

if TYPE_CHECKING:
    from mudrive.controller import Controller
    from mudrive.model.decoder import Decoder, Prediction
    from mudrive.receivers.receiver import Receiver

__version__ = "0.2.0"
__all__ = ["Controller", "Decoder", "MudriveError", "Prediction", "Receiver"]
# Importing is slow on a Pi, so these are loaded only by a program that asks for them.
_MODULE_OF = {
    "Controller": "mudrive.controller",
    "Decoder": "mudrive.model.decoder",
    "Prediction": "mudrive.model.decoder",
    "Receiver": "mudrive.receivers.receiver",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'mudrive' has no attribute {name!r}")
    return getattr(import_module(_MODULE_OF[name]), name)
