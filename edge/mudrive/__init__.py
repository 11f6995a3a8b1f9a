"""Run a mudrive model on live EEG. This package is all that a Raspberry Pi needs."""

import os

# onnxruntime reads this once, while it loads; without it, it sends telemetry.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

from mudrive.errors import MudriveError
from mudrive.model.decoder import Decoder, Prediction

__all__ = ["Decoder", "MudriveError", "Prediction"]
