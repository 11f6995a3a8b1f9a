"""The one replay: a session through a model file and a real policy, with the code of `run`."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from mudrive.model.decoder import Decoder
from mudrive.policies.interpreter import Interpreter, Reading
from mudrive.policies.policy import Policy
from mudrive.signal.arrays import Floats
from mudrive_train.dataset.session import Session


def replay(
    decoder: Decoder,
    session: Session,
    policy: Policy | None = None,
    markers: Mapping[int, str] | None = None,
) -> list[Reading]:
    """A reading for each hop. The policy is the model's own unless given, with `markers` by hop."""
    stream, interpreter = session.stream, Interpreter(decoder, session.rail, policy)
    readings: list[Reading] = []
    for first, last in pairwise([*stream.starts, len(stream.age)]):
        interpreter.restart()
        for hop in range(first, last):
            if markers and hop in markers:
                interpreter.policy.marker(hop * stream.hop, markers[hop])
            readings += interpreter.push(
                stream.signal[:, hop * stream.hop : (hop + 1) * stream.hop]
            )
    return readings


def as_rows(rows: Sequence[Sequence[float] | None], width: int) -> Floats:
    """(hops, width), with NaN where a hop has none."""
    return np.array([row or [np.nan] * width for row in rows], np.float64).reshape(-1, width)
