"""Samples in, class probabilities out."""

from copy import copy
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from onnxruntime import OrtValue

from mudrive.errors import MudriveError
from mudrive.model.file import open_model
from mudrive.model.lcd import scale_components
from mudrive.signal.arrays import Floats, HopBuffer

# A cued model's second output, which tells each task from rest.
EVIDENCE = "evidence"
_FRONTENDS = {"lcd": scale_components}

Row = list[float]


class Prediction(NamedTuple):
    """The decoder's answer at the end of one hop.

    `sample` counts the samples pushed so far. `probabilities` follows the order of
    `Decoder.classes`; it is None while warming up and while the window holds bad signal.
    """

    sample: int
    probabilities: Floats | None


class Decoder:
    """Runs a model file on a stream of EEG, with the same result however it is chunked.

    Parameters
    ----------
    model : path or bytes
        A file written by `mudrive train`.
    adapt : bool, default True
        False holds an adaptive model at its stored state.
    """

    def __init__(self, model: str | PathLike[str] | bytes, *, adapt: bool = True) -> None:
        self._session, self.card = open_model(model)
        self.origin = "The model" if isinstance(model, bytes) else str(model)
        self._adapt = adapt
        self._start()

    def afresh(self) -> "Decoder":
        """Another decoder of the same model, which has seen no signal."""
        other = copy(self)
        other._start()
        return other

    def _start(self) -> None:
        self.classes = list(self.card.classes)
        self.channels = list(self.card.channels)
        self.sfreq = self.card.sfreq
        self.hop = self.card.hop
        self._hops = HopBuffer(len(self.channels), self.hop)
        shapes = {item.name: item.shape for item in self._session.get_outputs()}
        self._results = {n: np.zeros(shapes[n]) for n in ("probabilities", EVIDENCE) if n in shapes}
        self._probabilities = self._results["probabilities"]
        self._evidence = self._results.get(EVIDENCE)
        inputs = {item.name: np.zeros(item.shape) for item in self._session.get_inputs()}
        inputs |= {"samples": self._hops.block, "freeze": np.array([0.0 if self._adapt else 1.0])}
        carried = {name: value for name, value in inputs.items() if f"next_{name}" in shapes}
        # Two sets of state swap roles each hop, so that nothing is copied or allocated.
        self._states = [carried, {name: value.copy() for name, value in carried.items()}]
        self._inputs = inputs
        self._bindings = [self._bind(*self._states), self._bind(*reversed(self._states))]
        self._turn = 0

    def push(self, samples: ArrayLike) -> list[Prediction]:
        """Take microvolts, channels by any number of samples; return one Prediction per hop."""
        predictions = []
        for _ in self._hops.feed(self._checked(samples)):
            self._decode()
            found = self._probabilities.copy() if _answer(self._probabilities) else None
            predictions.append(Prediction(self._hops.count, found))
        return predictions

    def decode_hop(self, block: Floats, adapt: bool = True) -> tuple[Row | None, Row | None]:
        """The loop's way in: one whole hop, unchecked. Gives the probabilities and the evidence."""
        self._hops.block[:] = block
        self._inputs["freeze"][0] = not (adapt and self._adapt)
        self._decode()
        probabilities = _answer(self._probabilities)
        return probabilities, probabilities if self._evidence is None else _answer(self._evidence)

    def skip(self, samples: ArrayLike) -> None:
        """Like `push`, for a stretch whose predictions are not wanted."""
        for _ in self._hops.feed(self._checked(samples)):
            self._step()

    def restart(self) -> None:
        """Declare a gap in the signal: warm up again, but keep what adaptation has learnt."""
        self._hops.filled = 0
        self._states[self._turn]["age"][:] = 0

    def _step(self) -> None:
        self._session.run_with_iobinding(self._bindings[self._turn])
        self._turn ^= 1

    def _decode(self) -> None:
        stage, state = self.card.frontend, self._states[self._turn]
        # The graph reads the stage's result only at these hops, and holds its answer in between.
        if stage and state["age"][0] % stage.every == 0:
            window = state["window"][0, stage.rows]
            self._inputs[stage.name][:] = _FRONTENDS[stage.name](window, stage.count)
        self._step()

    def _checked(self, samples: ArrayLike) -> Floats:
        signal = np.asarray(samples, dtype=np.float64)
        if signal.ndim != 2 or len(signal) != len(self.channels):
            raise MudriveError(
                f"The model takes {len(self.channels)} channels by any number of samples, but "
                f"the signal has shape {signal.shape}. Give one row each for "
                f"{', '.join(self.channels)}."
            )
        return signal

    def _bind(self, state: dict[str, Floats], next_state: dict[str, Floats]) -> Any:
        binding = self._session.io_binding()
        for name, value in (self._inputs | state).items():
            binding.bind_ortvalue_input(name, OrtValue.ortvalue_from_numpy(value))
        outputs = {f"next_{name}": value for name, value in next_state.items()}
        for name, value in (outputs | self._results).items():
            binding.bind_ortvalue_output(name, OrtValue.ortvalue_from_numpy(value))
        return binding


def _answer(output: Floats) -> Row | None:
    """The graph gives zeros when it has no answer; a NaN fails this test too."""
    row = output.tolist()
    return row if sum(row) > 0.5 else None
