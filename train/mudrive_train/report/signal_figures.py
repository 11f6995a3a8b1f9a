"""Figures of the signal."""

import numpy as np
from matplotlib.figure import Figure
from scipy.ndimage import uniform_filter1d

from mudrive.model.card import ModelCard
from mudrive_train.dataset.session import Session
from mudrive_train.methods.lcd_csp import motor_rows
from mudrive_train.pipeline.base import MU_AND_BETA
from mudrive_train.pipeline.view import View, as_hops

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
