"""Finds recordings that were re-referenced to the average, which no live signal is."""

import logging
from collections.abc import Sequence

import numpy as np

from mudrive.signal.arrays import Floats
from mudrive.signal.names import listing
from mudrive_train.dataset.session import Session
from mudrive_train.dataset.windows import FEWEST_TO_AVERAGE
from mudrive_train.readers.recording import Recording

_log = logging.getLogger("mudrive")
# The channels' sum, as a share of the sum of unrelated channels. A shared reference makes it over
# 1. An average makes it 0, or the root of the share of the channels that were dropped afterwards.
_LARGEST_SUM = 0.3  # guessed
_MOST_SAMPLES = 20_000


def with_reference_of(session: Session, recordings: Sequence[Recording]) -> Session:
    """If any recording holds an average reference, the model takes that of its own channels.

    That gives the same from any reference, even where the file's average was over more channels.
    """
    origins = [each.origin for each in recordings if _is_averaged(each)]
    if not origins:
        return session
    averaged = listing(origins, 3)
    session = session.with_average_reference()
    if session.stream.averaged:
        _log.info(
            "The channels of %s sum to zero: that is an average reference. The model takes the "
            "average itself, so the live signal may have any reference.",
            averaged,
        )
    else:
        _log.warning(
            "The channels of %s sum to zero: that is an average reference, which the live signal "
            "will lack. Train on %d channels or more, and the model takes the average itself.",
            *(averaged, FEWEST_TO_AVERAGE),
        )
    return session


def _is_averaged(recording: Recording) -> bool:
    """MNE leaves the channels that are marked as bad out of the average."""
    every = recording.n_samples // _MOST_SAMPLES + 1
    steps = np.hstack(
        [each.signal[:, 1::every] - each.signal[:, :-1:every] for each in recording.stretches]
    )
    steps = np.nan_to_num(steps, posinf=0, neginf=0)
    unmarked = [name not in recording.marked_channels for name in recording.info.channels]
    return _sums_to_zero(steps) or _sums_to_zero(steps[unmarked])


def _sums_to_zero(steps: Floats) -> bool:
    power = np.square(steps).sum(axis=0)
    if steps.any(axis=1).sum() < FEWEST_TO_AVERAGE:
        return False
    shares = np.square(steps.sum(axis=0))[power > 0] / power[power > 0]
    return bool(shares.mean() < _LARGEST_SUM**2)
