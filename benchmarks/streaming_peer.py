"""A peer as its users stream it: a scipy filter with state, a window, and a fitted pipeline.

As a program it is the MNE script: it loads a saved pipeline and decodes one hop.
"""

import pickle
import sys
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfilt


class StreamingPeer:
    def __init__(self, pipeline: Any, channels: int, sfreq: float, samples: int) -> None:
        self._pipeline = pipeline
        self._sections = butter(4, [8, 30], "bandpass", fs=sfreq, output="sos")
        self._state = np.zeros((len(self._sections), channels, 2))
        self._window = np.random.default_rng(0).normal(size=(1, channels, samples))

    def push(self, block: NDArray[np.float64]) -> Any:
        filtered, self._state = sosfilt(self._sections, block, zi=self._state)
        hop = block.shape[1]
        self._window[0, :, :-hop] = self._window[0, :, hop:]
        self._window[0, :, -hop:] = filtered
        return self._pipeline.predict_proba(self._window)


if __name__ == "__main__":
    saved, first_hop = pickle.loads(Path(sys.argv[1]).read_bytes())
    StreamingPeer(*saved).push(first_hop)
