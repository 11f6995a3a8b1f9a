"""Traces each fitted filter to the channels, and to its band, segment and class."""

from typing import NamedTuple

import numpy as np

from mudrive.signal.arrays import Floats
from mudrive_train.dataset.windows import Windows
from mudrive_train.pipeline.features import Features, Part, in_seconds


class TracedFilters(NamedTuple):
    """Every array has a row for each filter."""

    filters: Floats
    patterns: Floats
    info: dict[str, np.ndarray]


def trace(features: Features, windows: Windows, classes: np.ndarray) -> TracedFilters:
    parts, stream = features.parts, windows.stream
    filters, patterns = map(np.vstack, zip(*(part.on_electrodes() for part in parts), strict=True))
    # The average cannot be moved past filters that differ from one electrode to the next.
    if stream.averaged and not isinstance(parts[0].view.band, tuple):
        filters = filters - filters.mean(axis=1, keepdims=True)
    sizes = [len(part.filters) for part in parts]
    spans = in_seconds(windows, [(part.start, part.stop) for part in parts])
    info = {
        "band": np.repeat([_edges(part, stream.sfreq) for part in parts], sizes, axis=0),
        "segment": np.repeat(spans, sizes, axis=0),
        "class": np.concatenate([_classes(part, classes) for part in parts]),
        "selected": features.selected(),
    }
    return TracedFilters(filters, patterns, info)


def _edges(part: Part, sfreq: float) -> list[float]:
    if (band := part.view.band) is None:
        return [0.0, sfreq / 2]
    bands = band if isinstance(band, tuple) else [band]
    return [float(min(each.low for each in bands)), float(max(each.high for each in bands))]


def _classes(part: Part, classes: np.ndarray) -> np.ndarray:
    return np.full(len(part.filters), "") if part.owners is None else classes[part.owners]
