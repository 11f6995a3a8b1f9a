"""A long rest, made by cutting the tasks out of a calibration.

The pauses between tasks flatter a decoder: each is short, follows a task, and is compared by an
adaptive model with a signal that is half task. Joined end to end and decoded from a fresh start,
they give about as many false commands as real rest does.
"""

from typing import NamedTuple

import numpy as np
from scipy.signal import butter

from mudrive.errors import MudriveError
from mudrive.signal.arrays import Ints
from mudrive_train.dataset.windows import Stream
from mudrive_train.maths.filtering import filter_runs

_MIN_PIECE_HOPS = 10  # guessed
_MAX_HOPS = 6000  # guessed
_DRIFT_HZ = 1.0  # guessed


class SplicedRest(NamedTuple):
    """`sources` gives, for each hop of `stream`, the hop of the calibration that it came from."""

    stream: Stream
    sources: Ints


def splice_rest(stream: Stream, resting: np.ndarray) -> SplicedRest:
    """Join the runs of hops that are `resting` for a second or more."""
    pieces = np.flatnonzero(np.diff(resting, prepend=False, append=False)).reshape(-1, 2)
    pieces = pieces[pieces[:, 1] - pieces[:, 0] >= _MIN_PIECE_HOPS]
    if not len(pieces):
        raise MudriveError(
            "No pause between the tasks is long enough to measure false commands in. Check "
            "--duration, record with four seconds or more between tasks, or give --idle."
        )
    # Each piece's last hop is kept back, to fade into the first of the next.
    sources = np.concatenate([np.arange(first, last - 1) for first, last in pieces])[:_MAX_HOPS]
    sections = butter(2, _DRIFT_HZ, "high", fs=stream.sfreq, output="sos")
    level = filter_runs(stream.signal, stream.clean_runs(), sections, stream.hop)
    hops = level.reshape(len(level), -1, stream.hop)
    spliced, joins = hops[:, sources], np.flatnonzero(np.diff(sources) > 1)
    angle = (np.arange(stream.hop) + 0.5) / stream.hop * np.pi / 2
    spliced[:, joins + 1] *= np.sin(angle)
    spliced[:, joins + 1] += hops[:, sources[joins] + 1] * np.cos(angle)
    signal = spliced.reshape(len(level), -1)
    return SplicedRest(Stream([signal], stream.sfreq, stream.channels), sources)
