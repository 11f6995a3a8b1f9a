"""What an LSL stream's description means, whether the stream is live or in an XDF file."""

from collections.abc import Sequence

import numpy as np

from mudrive.signal.names import numbered_channels
from mudrive.signal.roles import AUXILIARY, EEG, MARKERS, TEXT, TRIGGER, Channel, role_by_name

# MNE's streams give a unit as its power of ten.
_POWERS_OF_TEN = {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}
_MOST_CUED_SHARE = 0.1  # guessed


def stream_channels(described: Sequence[Channel], count: int) -> list[Channel]:
    """An LSL stream's channels. They are numbered unless it gives each a name of its own."""
    channels = list(described) if len(described) == count else [Channel("")] * count
    channels = [each._replace(unit=_POWERS_OF_TEN.get(each.unit, each.unit)) for each in channels]
    if all(role_by_name(Channel(channel.kind)) == AUXILIARY for channel in channels):
        channels = [channel._replace(kind="") for channel in channels]  # a default, left unset
    if all(name for name, *_ in channels) and len({name for name, *_ in channels}) > count / 2:
        return channels
    pairs = zip(channels, numbered_channels(count), strict=True)
    return [channel._replace(name=name) for channel, name in pairs]


def stream_role(kind: str, textual: bool, sfreq: float, count: int) -> str:
    """What an LSL stream carries. TEXT is strings that are not typed as markers."""
    role = role_by_name(Channel(kind))
    if role in (MARKERS, TRIGGER):
        return MARKERS
    if textual:
        return TEXT
    return role or (MARKERS if not sfreq and count == 1 else EEG)


def holds_only_cues(series: np.ndarray) -> bool:
    """Whether a whole stream (samples, channels) is one channel that is nearly always zero.

    The OpenBCI GUI types its marker stream EEG, and gives it the board's rate.
    """
    return series.shape[1] == 1 and bool(np.mean(series != 0) < _MOST_CUED_SHARE)
