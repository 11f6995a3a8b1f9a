"""`mudrive preflight`: all that can be known before a board, a pin or an output is opened."""

from functools import wraps
from typing import Any

from mudrive.commands.run import run
from mudrive.controller import Controller
from mudrive.errors import MudriveError
from mudrive.model.decoder import Decoder
from mudrive.simulation.subject import SimulatedSubject
from mudrive.ui.printing import show

_WINDOWS_DECODED = 3


@wraps(run, assigned=["__annotations__"])  # it takes whatever `run` takes
def preflight(**options: Any) -> None:
    """Check a model with the options of `run`, and open no board, pin or output."""
    chair, model = Controller(**options), options["model"]  # that checks options and permission
    decoder = Decoder(model)
    samples = _WINDOWS_DECODED * chair.card.window_hops * decoder.hop
    predictions = decoder.push(SimulatedSubject(decoder.channels, decoder.sfreq).generate(samples))
    if not predictions or predictions[-1].probabilities is None:
        raise MudriveError(f"{model} loads, but gives no probabilities here. Train it again.")
    verdict = chair.card.verdict.on(chair.policy.use)
    show(f"{model} runs with these options. No board, pin or output was tried.\n{verdict}")
