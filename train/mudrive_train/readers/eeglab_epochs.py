"""The class of an EEGLAB epoch that holds several events. MNE joins all their names."""

from pathlib import Path
from typing import Any

import numpy as np

from mudrive.signal.names import marker_code


def codes_at_time_zero(path: Path, epochs: Any) -> dict[int, str]:
    """By epoch, from 0: the events that it was cut around. One that has none is left out."""
    from pymatreader import read_mat

    tree = read_mat(path, variable_names=["EEG", "event"])
    events = tree.get("EEG", tree).get("event", {})
    if not {"type", "latency", "epoch"} <= set(events):
        return {}
    zero = -epochs.times[0] * epochs.info["sfreq"]
    columns = (
        events[key] if np.iterable(events["epoch"]) else [events[key]]
        for key in ("type", "latency", "epoch")
    )
    found: dict[int, list[str]] = {}
    for kind, latency, epoch in zip(*columns, strict=True):
        # A latency counts samples from 1, through all the epochs.
        if abs(latency - 1 - (epoch - 1) * len(epochs.times) - zero) <= 1:
            found.setdefault(int(epoch) - 1, []).append(marker_code(kind))
    return {epoch: "/".join(dict.fromkeys(codes)) for epoch, codes in found.items()}
