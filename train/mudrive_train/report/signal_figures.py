"""Figures of the signal, and of what the method took from it."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle
from scipy.ndimage import uniform_filter1d

from mudrive.model.card import ModelCard
from mudrive.signal.arrays import Floats
from mudrive.signal.montage import scalp_position
from mudrive_train.dataset.session import Session
from mudrive_train.methods.lcd_csp import motor_rows
from mudrive_train.modes import MODES
from mudrive_train.pipeline.base import MU_AND_BETA
from mudrive_train.pipeline.view import View, as_hops

MOST_PATTERNS = 6
_BEFORE_S = 1.5
_AFTER_S = 2.0


def draw_rhythms(figure: Figure, session: Session, card: ModelCard) -> None:
    """Power around each class's cues, against that before them. Means are geometric."""
    stream, rows = session.stream, motor_rows(session.stream)
    hop_s, end_s = stream.hop / stream.sfreq, card.duration or card.window[1]
    power = (as_hops(View(MU_AND_BETA).signal(stream)[rows], stream.hop) ** 2).mean(axis=2)
    power = uniform_filter1d(power, 5, axis=0)
    offsets = np.arange(-stream.hops(_BEFORE_S), stream.hops(end_s + _AFTER_S))
    hops = np.array([trial.cue // stream.hop + offsets for trial in session.trials])
    bounds = np.array([[trial.first + 4, trial.last - 2] for trial in session.trials])
    inside = (hops >= bounds[:, :1]) & (hops < bounds[:, 1:])
    hops = hops.clip(0, len(power) - 1)
    logs = np.ma.masked_array(np.log(np.maximum(power[hops], 1e-12)))
    logs[~inside | (stream.age[hops] < 4)] = np.ma.masked
    before = logs[:, offsets < 0]
    baseline = (before if before.count() else logs).mean(axis=(0, 1))
    panels = figure.subplots(1, len(rows), sharey=True, squeeze=False)[0]
    names = np.unique(session.truth).tolist()
    for column, (axes, row) in enumerate(zip(panels, rows, strict=True)):
        for name in names:
            change = logs[session.truth == name, :, column].mean(axis=0) - baseline[column]
            axes.plot((offsets + 0.5) * hop_s, 100 * (np.ma.exp(change) - 1))
        axes.axvspan(0, end_s, color="0.93", zorder=0)
        axes.axhline(0, color="grey", linewidth=0.8)
        axes.set(title=stream.channels[row], xlabel="seconds after the cue")
    panels[0].set_ylabel("change in power, %")
    figure.legend(panels[0].lines[: len(names)], names, loc="outside right upper")


def draw_patterns(figure: Figure, patterns: Floats, channels: list[str]) -> None:
    """Scalp maps, or bars if the channels' names give no positions."""
    places = [scalp_position(name) for name in channels]
    shown = patterns[:MOST_PATTERNS]
    panels = figure.subplots(1, MOST_PATTERNS)
    for axes in panels[len(shown) :]:
        axes.axis("off")
    for number, (axes, pattern) in enumerate(zip(panels, shown, strict=False), 1):
        scaled = pattern / (pattern[np.abs(pattern).argmax()] or 1)
        axes.set_title(f"{number}: {channels[scaled.argmax()]}", fontsize=10)
        if None in places:
            axes.bar(np.arange(1, len(scaled) + 1), scaled)
            axes.set(ylim=(-1.05, 1.05), yticks=[], xlabel="channel")
        else:
            _draw_scalp(axes, np.array(places), scaled)


def _draw_scalp(axes: Any, places: Floats, values: Floats) -> None:
    """Colour fades away from the electrodes, where nothing was measured."""
    grid = np.stack(np.meshgrid(*[np.linspace(-1.05, 1.05, 80)] * 2), axis=-1)
    squared = ((grid[:, :, None] - places) ** 2).sum(axis=-1)
    weights = 1 / (squared + 0.01) ** 3
    surface = (
        weights @ values / weights.sum(axis=-1) * np.exp(-((squared.min(axis=-1) / 0.06) ** 2))
    )
    extent = (-1.05, 1.05, -1.05, 1.05)
    image = axes.imshow(surface, "RdBu_r", vmin=-1, vmax=1, extent=extent, origin="lower")
    image.set_clip_path(axes.add_patch(Circle((0, 0), 1.03, fill=False)))
    axes.plot([-0.12, 0, 0.12], [1.02, 1.16, 1.02], color="black", linewidth=1)
    axes.plot(*places.T, "k.", markersize=2)
    axes.set(xlim=(-1.1, 1.1), ylim=(-1.1, 1.2))
    axes.axis("off")


def draw_choices(figure: Figure, card: ModelCard) -> None:
    axes, chosen = figure.subplots(), card.parameters
    if "electrode_bands_hz" in chosen:
        lows, highs = np.array(chosen["electrode_bands_hz"]).T
        axes.bar(range(len(lows)), highs - lows, bottom=lows)
        axes.set_xticks(range(len(lows)), card.channels, rotation=90 * (len(lows) > 16))
        axes.set(ylabel="Hz", ylim=(6, 32))
        return
    length = chosen.get("memory_s", card.window_hops * card.hop / card.sfreq)
    sliding = MODES[card.mode].sliding
    origin = -length if sliding else card.window[1] - length
    spans = chosen.get("segments_s", [[0, length]])
    for low, high in chosen.get("bands_hz", [[MU_AND_BETA.low, MU_AND_BETA.high]]):
        for index, (start, stop) in enumerate(spans):
            box = (origin + start, low), stop - start, high - low
            axes.add_patch(Rectangle(*box, facecolor="#0072b230", edgecolor="#0072b2"))
            if len(spans) > 1:
                level = 42 + 1.3 * index
                axes.plot([origin + start, origin + stop], [level, level], "|-", color="#0072b2")
    if "cell_hz" in chosen:
        start, stop = spans[np.argmax(chosen["segment_counts"])]
        cell = Rectangle((origin + start, chosen["cell_hz"][0]), stop - start, 2, color="#d55e00")
        figure.legend(
            [axes.add_patch(cell)],
            ["the STFT cell, in its commonest slot"],
            loc="outside upper right",
        )
    label = "seconds before the decision" if sliding else "seconds after the cue"
    axes.set(xlim=(origin - 0.05, origin + length + 0.05), ylim=(0, 42 + 1.3 * len(spans)))
    axes.set(xlabel=label, ylabel="Hz", yticks=range(0, 41, 10))
