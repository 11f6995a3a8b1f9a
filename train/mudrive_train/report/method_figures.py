"""Figures of what a method took from the signal: its patterns, bands and segments."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from mudrive.model.card import ModelCard
from mudrive.signal.arrays import Floats, Ints
from mudrive_train.dataset.examples import Examples
from mudrive_train.methods.tfcsp import time_frequency
from mudrive_train.modes import MODES
from mudrive_train.pipeline.base import Method
from mudrive_train.pipeline.scalp_maps import MAPS_A_LINE, draw_map

_MOST_SEGMENTS = 7  # guessed: what fits across the page
_USED, _CHOSEN = "#0072b2", "#d55e00"


class TimeAxis(NamedTuple):
    """The times at which the model's window starts and ends."""

    start: float
    end: float
    label: str


class SegmentGrid(NamedTuple):
    """`rows` has, under each heading, a filter's number for each of the `segments`."""

    segments: Floats
    rows: dict[str, list[int]]


def time_axis(card: ModelCard) -> TimeAxis:
    length = card.window_hops * card.hop / card.sfreq
    if MODES[card.mode].sliding:
        return TimeAxis(-length, 0.0, "seconds from the decision")
    return TimeAxis(card.window[1] - length, card.window[1], "seconds after the cue")


def draw_patterns(figure: Figure, method: Method, card: ModelCard) -> None:
    info, panels = method.filter_info_, figure.subplots(1, MAPS_A_LINE)
    shown = _leading(info)[:MAPS_A_LINE]
    for axes in panels[len(shown) :]:
        axes.axis("off")
    for axes, row in zip(panels, shown, strict=False):
        (low, high), pattern = info["band"][row], method.patterns_[row]
        title = f"{row}: {info['class'][row]}\n{low:g}-{high:g} Hz, {_peak(pattern, card)}"
        axes.set_title(title, fontsize=10)
        draw_map(axes, pattern, card.channels)


def _leading(info: dict[str, np.ndarray]) -> Ints:
    """The filters in use: each class's first before any class's second."""
    rows = np.flatnonzero(info["selected"])
    rows = rows if len(rows) else np.arange(len(info["selected"]))
    owners = info["class"][rows]
    turns = [np.count_nonzero(owners[:place] == name) for place, name in enumerate(owners)]
    return np.sort(rows[np.argsort(turns, kind="stable")[:MAPS_A_LINE]])


def segment_grid(method: Method) -> SegmentGrid:
    """CSP's two ends: for each class against the rest, or for one of two against the other."""
    info, classes = method.filter_info_, method.classes_.tolist()
    segments = np.unique(info["segment"], axis=0)
    segments = segments[:: -(-len(segments) // _MOST_SEGMENTS)]
    rows: dict[str, list[int]] = {}
    for segment in segments:
        inside = (info["segment"] == segment).all(axis=1)
        if len(classes) == 2:
            first, last = np.flatnonzero(inside)[[0, -1]]
            ends = {f"{classes[0]}:\nless power": last, f"{classes[1]}:\nless power": first}
        else:
            ends = {}
            for name in classes:
                own = np.flatnonzero(inside & np.isin(info["class"].astype(str), [str(name), ""]))
                ends |= {f"{name}:\nless power": own[-1], f"{name}:\nmore power": own[0]}
        for heading, row in ends.items():
            rows.setdefault(heading, []).append(row)
    return SegmentGrid(segments, rows)


def draw_segment_patterns(
    figure: Figure, grid: SegmentGrid, method: Method, card: ModelCard
) -> None:
    panels = figure.subplots(len(grid.rows), len(grid.segments), squeeze=False)
    for line, (heading, rows) in zip(panels, grid.rows.items(), strict=True):
        for axes, row in zip(line, rows, strict=True):
            draw_map(axes, method.patterns_[row], card.channels)
            axes.set_xlabel(f"strongest at {_peak(method.patterns_[row], card)}", fontsize=8)
        line[0].set_ylabel(heading, rotation=0, ha="right", va="center")
    for axes, (start, stop) in zip(panels[0], grid.segments + time_axis(card).start, strict=True):
        axes.set_title(f"{start:z.1f} to {stop:z.1f} s", fontsize=10)


def _peak(pattern: Floats, card: ModelCard) -> str:
    return card.channels[np.abs(pattern).argmax()]


def draw_electrode_bands(figure: Figure, card: ModelCard) -> None:
    axes, (lows, highs) = figure.subplots(), np.array(card.parameters["electrode_bands_hz"]).T
    axes.bar(range(len(lows)), highs - lows, bottom=lows)
    axes.set_xticks(range(len(lows)), card.channels, rotation=90 * (len(lows) > 16))
    axes.set(ylabel="Hz", ylim=(6, 32))


def draw_bands_and_segments(figure: Figure, method: Method, card: ModelCard) -> None:
    bands, segments = (np.unique(method.filter_info_[key], axis=0) for key in ("band", "segment"))
    above, below = figure.subplots(2, height_ratios=[1, 2 if len(segments) > 2 else 1])
    for low, high in bands:
        above.barh(0, high - low, left=low, color=_USED, edgecolor="white")
        above.text(
            (low + high) / 2, 0, f"{low:g}-{high:g}", color="white", ha="center", va="center"
        )
    above.set(xlim=(0, 42), ylim=(-1, 1), xlabel="Hz", yticks=[], ylabel="bands")
    _draw_spans(below, segments, time_axis(card))
    below.set_ylabel("segments")


def draw_time_frequency(figure: Figure, examples: Examples, card: ModelCard) -> None:
    found = time_frequency(examples.windows, np.unique(examples.labels, return_inverse=True)[1])
    chosen, time = card.parameters, time_axis(card)
    slots, counts = np.array(chosen["segments_s"]), np.array(chosen["segment_counts"])
    middles = time.start + found.seconds
    times = [time.start, *(middles[1:] + middles[:-1]) / 2, time.end]
    hertz = [*(found.hertz - 0.5), found.hertz[-1] + 0.5]
    maps = {
        "Power, dB under the strongest": 10 * np.log10(found.power / found.power.max()),
        "How much the classes differ, F ratio": found.separation,
    }
    panels = figure.subplots(2, 2, sharex=True, height_ratios=[12, 2 + len(slots)])
    (start, stop), low = time.start + slots[counts.argmax()], chosen["cell_hz"][0]
    for (axes, below), (title, values) in zip(panels.T, maps.items(), strict=True):
        figure.colorbar(axes.pcolormesh(times, hertz, values.T, cmap="Blues"), ax=axes)
        cell = Rectangle((start, low), stop - start, 2, fill=False, color=_CHOSEN, linewidth=3)
        axes.add_patch(cell)
        edges = [axes.axhline(edge, color="black", ls="--") for edge in chosen["bands_hz"][0]]
        axes.set(ylabel="Hz", ylim=(7.5, 30.5), title=title)
        _draw_spans(below, slots, time, [f"{count / counts.sum():.0%}" for count in counts])
        below.set_ylabel("slots\nchosen")
    band = "{:g}-{:g} Hz".format(*chosen["bands_hz"][0])
    names = [f"the chosen cell, {low}-{low + 2} Hz", f"the band, {band}"]
    figure.legend([cell, edges[0]], names, loc="outside upper center", ncols=2)


def _draw_spans(axes: Any, spans: Floats, time: TimeAxis, labels: list[str] | None = None) -> None:
    """One bar for each, the earliest on top."""
    starts, stops = (time.start + spans).T
    bars = axes.barh(-np.arange(len(spans)), stops - starts, left=starts, color=_USED)
    if labels:
        axes.bar_label(bars, labels, label_type="center", color="white", fontsize=7)
    axes.set(xlim=(time.start - 0.05, time.end + 0.05), ylim=(-len(spans), 1))
    axes.set(xlabel=time.label, yticks=[])
