"""What a source or a recording says about its signal."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

# A loss this long splits a signal in two.
GAP_S = 0.5  # guessed
# Two records of one cue, such as a marker and its trigger, lie no further apart than this.
TWIN_S = 0.1  # guessed


@dataclass(frozen=True)
class Provenance:
    """How one of mudrive's commands made a recording.

    `command` is record, exercise or practice, and `signal` is live, simulated or replayed. `model`
    is the name of the file that ran, and `model_sha256` its checksum. `device` is whether commands
    went to an output.
    """

    command: str
    signal: str
    model: str | None = None
    model_sha256: str | None = None
    device: bool = False


@dataclass(frozen=True)
class SignalInfo:
    """`inputs` gives each channel's board input, from 1; `task_s` is how long each task lasted.

    `provenance` is None for a source, and for a recording that does not say.
    """

    sfreq: float
    channels: tuple[str, ...]
    board: str | None = None
    gain: int | None = None
    inputs: tuple[int, ...] = ()
    task_s: float | None = None
    provenance: Provenance | None = None


class Marker(NamedTuple):
    sample: int
    code: str


def markers_between(markers: Iterable[Marker], start: int, stop: int) -> list[Marker]:
    """The markers of a slice of samples, counted from its start."""
    return [Marker(at - start, code) for at, code in markers if start <= at < stop]
