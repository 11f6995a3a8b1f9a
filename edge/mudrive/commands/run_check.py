"""`mudrive run --check`: all that can be known before a board, a pin or an output is opened."""

from pathlib import Path

from mudrive.controller import Controller
from mudrive.errors import MudriveError
from mudrive.model.decoder import Decoder
from mudrive.simulation.subject import SimulatedSubject

_WINDOWS_DECODED = 3


def check_run(model: Path, chair: Controller) -> str:
    """Making the `chair` has checked the options and the permission. This runs the graph."""
    decoder = Decoder(model)
    samples = _WINDOWS_DECODED * chair.card.window_hops * decoder.hop
    predictions = decoder.push(SimulatedSubject(decoder.channels, decoder.sfreq).generate(samples))
    if not predictions or predictions[-1].probabilities is None:
        raise MudriveError(f"{model} loads, but gives no probabilities here. Train it again.")
    verdict = chair.card.verdict.on(chair.policy.use)
    return f"{model} runs with these options. No board, pin or output was tried.\n{verdict}"
