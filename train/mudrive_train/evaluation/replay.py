"""The one replay: a session through a model file and a real policy, with the code of `run`."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from mudrive.model.decoder import Decoder
from mudrive.policies.interpreter import Interpreter, Reading
from mudrive.policies.policy import Hop, Policy
from mudrive.signal.arrays import Floats
from mudrive.signal.info import Marker
from mudrive_train.dataset.session import Session


def replay(
    decoder: Decoder, session: Session, policy: Policy | None = None, markers: Sequence[Marker] = ()
) -> list[Reading]:
    """A reading for each hop. The policy is the model's own unless another is given."""
    stream, interpreter = session.stream, Interpreter(decoder, session.rail, policy)
    readings: list[Reading] = []
    for hop in _hops(session, interpreter.policy, markers, interpreter.restart):
        readings += interpreter.push(stream.signal[:, hop * stream.hop : (hop + 1) * stream.hop])
    return readings


def replay_held_out(
    rows: Floats, session: Session, policy: Policy, markers: Sequence[Marker]
) -> None:
    """The same for evidence that no one file gave, as each fold had a model of its own."""
    known = [None if math.isnan(row[0]) else row for row in rows.tolist()]
    for hop in _hops(session, policy, markers, policy.interrupt):
        policy.update(Hop((hop + 1) * session.stream.hop, known[hop], known[hop]))


def _hops(
    session: Session, policy: Policy, markers: Sequence[Marker], on_gap: Callable[[], None]
) -> Iterator[int]:
    stream, coming = session.stream, deque(sorted(markers))
    for first, last in pairwise([*stream.starts, len(stream.age)]):
        on_gap()
        for hop in range(first, last):
            while coming and coming[0].sample < (hop + 1) * stream.hop:
                policy.marker(*coming.popleft())
            yield hop


def as_rows(rows: Sequence[Sequence[float] | None], width: int) -> Floats:
    """(hops, width), with NaN where a hop has none."""
    return np.array([row or [np.nan] * width for row in rows], np.float64).reshape(-1, width)
