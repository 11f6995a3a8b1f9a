"""Facts about the boards, kept here since BrainFlow's own tables do not load on a Pi."""

from dataclasses import dataclass

from mudrive.errors import MudriveError
from mudrive.signal.names import listing

SIMULATED = "sim"
CYTON_GAINS = (1, 2, 4, 6, 8, 12, 24)
DEFAULT_GAIN = 24
_NEAR_RAIL = 0.995  # guessed
_REFERENCE_UV = 4.5e6
_GANGLION_RAIL_UV = 15_686.0


@dataclass(frozen=True)
class Board:
    """`columns` is the width of BrainFlow's rows: counter, EEG, others, then time and marker."""

    name: str
    channels: int
    sfreq: float
    columns: int
    counter_step: int | None


CYTON = Board("cyton", 8, 250.0, 24, 1)
DAISY = Board("daisy", 16, 125.0, 32, 2)
GANGLION = Board("ganglion", 4, 200.0, 15, None)
SYNTHETIC = Board("synthetic", 16, 250.0, 32, 1)


def microvolts_per_count(gain: int) -> float:
    if gain not in CYTON_GAINS:
        raise MudriveError(f"A Cyton has no gain of {gain}. Use one of {listing(CYTON_GAINS)}.")
    return _REFERENCE_UV / gain / (2**23 - 1)


def rail_microvolts(board: str | None, gain: int | None) -> float | None:
    """The level from which a channel counts as railed, if that is known."""
    if gain:
        return _NEAR_RAIL * _REFERENCE_UV / gain
    return _NEAR_RAIL * _GANGLION_RAIL_UV if board == GANGLION.name else None
