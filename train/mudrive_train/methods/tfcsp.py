"""TFCSP: CSP on the time-frequency cell that a short-time Fourier transform picks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from mudrive.signal.arrays import Floats, Ints
from mudrive_export.feature_stages import StrongestSlot
from mudrive_export.graph import Stage
from mudrive_export.signal_stages import MergeBands
from mudrive_train.dataset.windows import Stream, Windows
from mudrive_train.maths.filtering import Band
from mudrive_train.maths.selection import fisher_ratios
from mudrive_train.pipeline.base import MU_AND_BETA, VarianceMethod, estimator
from mudrive_train.pipeline.features import Features, Part, in_seconds, joint_part, segments
from mudrive_train.pipeline.search import one_of
from mudrive_train.pipeline.view import View, signal_stages

_LINES_HZ = np.arange(MU_AND_BETA.low, MU_AND_BETA.high + 1)
_RULES = ("broadband", "discriminative", "strongest")


@estimator
class TFCSP(VarianceMethod):
    """Fixes a band in training, and picks each trial's strongest time slot as it runs.

    Cells are 2 Hz by 1 s, in steps of 1 Hz and 0.5 s. The paper's own setting is
    `TFCSP(rule="strongest", bandwidth=2, slot_s=1, n_components=8, normalise=True)`.

    Parameters
    ----------
    rule : {"strongest", "discriminative", "broadband"} or tuple
        The band's centre: the mean of the trials' strongest cells, or the most telling cell.
        "broadband" takes the most telling cell too, and adds filters for all of 8-30 Hz.
    bandwidth : float or tuple
        In Hz.
    slot_s : float or tuple
        Length of the time slot in seconds. One longer than the trial takes all of it.
    n_components : int or tuple
        Spatial filters kept in each band.

    References
    ----------
    C. Zhang and A. Eskandarian (2020). A computationally efficient multiclass time-frequency common
    spatial pattern analysis on EEG motor imagery. IEEE EMBC 2020. arXiv:2008.11227.
    """

    rule: str | Sequence[str] = _RULES
    bandwidth: float | Sequence[float] = (6.0, 22.0, 12.0, 2.0)
    slot_s: float | Sequence[float] = (4.0, 3.0, 2.0, 1.0)
    n_components: int | Sequence[int] = (6, 4, 8)

    searched = ("bandwidth", "rule", "slot_s", "n_components")

    def learn_features(
        self,
        windows: Windows,
        codes: Ints,
        normalise: bool,
        rule: str,
        bandwidth: float,
        slot_s: float,
        n_components: int,
    ) -> Features:
        wide = View(None if self.prefiltered else MU_AND_BETA)
        survey = windows.statistic((wide, "spectra"), lambda whole: _survey(whole, wide))
        if one_of("rule", rule, _RULES) == "strongest":
            centre = round(_LINES_HZ[1:-1][survey[:, -1].argmax(axis=1)].mean())
        else:
            merit = fisher_ratios(np.log(survey[:, :-1]), codes).sum(axis=0)
            centre = int(_LINES_HZ[1:-1][merit.argmax()])
        low = max(MU_AND_BETA.low, min(centre - bandwidth / 2, MU_AND_BETA.high - bandwidth))
        band = Band(low, low + bandwidth, MU_AND_BETA.order if bandwidth > 12 else 2)
        hops = windows.stream.hops
        slots = segments(windows.length, hops(max(slot_s, 1)), hops(0.5))
        bands = list(dict.fromkeys([band, MU_AND_BETA] if rule == "broadband" else [band]))
        features = SlotVariances([], [self.view(windows, each) for each in bands], centre, slots)
        chosen = features.strongest(windows)

        def part(view: View) -> Part:
            every = [view.covariances(windows, *slot) for slot in slots]
            covariances = np.array([every[slot][trial] for trial, slot in enumerate(chosen)])
            return joint_part(view, covariances, codes, n_components, normalise, windows.length)

        features.parts = [part(view) for view in features.views]
        features.choices = {
            "cell_hz": [centre - 1, centre + 1],
            "bands_hz": [[each.low, each.high] for each in bands],
            "segments_s": in_seconds(windows, slots),
            "segment_counts": np.bincount(chosen, minlength=len(slots)).tolist(),
        }
        return features


@dataclass
class SlotVariances(Features):
    """A part for each of `views`, all in the slot where the cells at `centre` Hz are strongest."""

    views: list[View]
    centre: int
    slots: list[tuple[int, int]]

    def strongest(self, windows: Windows) -> Ints:
        def measure(whole: Windows) -> Floats:
            powers = [_line_powers(whole, view, self._lines) for view in self.views]
            return np.concatenate(powers, axis=2).sum(axis=(2, 3))

        cells = windows.statistic((*self.views, self.centre, "cells"), measure)
        return (cells @ self._cells_in_slots(windows).T).argmax(axis=1)

    def transform(self, windows: Windows) -> Floats:
        chosen, features = self.strongest(windows), []
        for part in self.parts:
            every = [part.view.energies(windows, *slot, part.filters) for slot in self.slots]
            features.append(self.logs(np.array(every)[chosen, np.arange(len(windows))]))
        return np.hstack(features)

    def stages(self, windows: Windows) -> list[Stage]:
        cells, hops = _cells(windows), np.arange(windows.length)
        ends = self._cells_in_slots(windows) @ np.eye(windows.length)[[s - 1 for _, s in cells]]
        spans = np.array([(hops >= start) & (hops < stop) for start, stop in self.slots], float)
        basis = _fourier_basis(windows.stream, cells[0][1] - cells[0][0], self._lines)
        return [
            *signal_stages(self.views, windows.stream),
            MergeBands(),
            StrongestSlot(basis, ends, spans, block_diag(*(part.filters for part in self.parts))),
            *self.log_stages([len(part.filters) for part in self.parts]),
        ]

    @property
    def _lines(self) -> Floats:
        return self.centre + np.array([-1.0, 0.0, 1.0])

    def _cells_in_slots(self, windows: Windows) -> Floats:
        """Averages the cells whose middles lie well inside each slot."""
        middles = np.mean(_cells(windows), axis=1)
        size = self.slots[0][1] - self.slots[0][0]
        distance = np.abs(middles - np.mean(self.slots, axis=1)[:, None])
        inside = distance <= max(size - windows.stream.hops(1), 0) / 2 + 2
        return inside / inside.sum(axis=1, keepdims=True)


class TimeFrequency(NamedTuple):
    """The STFT's cells as (times, hertz), summed over channels. `seconds` are their middles."""

    seconds: Floats
    hertz: Floats
    power: Floats
    separation: Floats


def time_frequency(windows: Windows, codes: Ints) -> TimeFrequency:
    """For the report: the cells' typical power, and the F ratio of their log power."""
    cells = _cell_powers(windows, View(MU_AND_BETA))
    ratios = fisher_ratios(np.log(cells).reshape(len(cells), -1), codes).reshape(cells.shape[1:])
    seconds = np.mean(in_seconds(windows, _cells(windows)), axis=1)
    power = np.median(cells.sum(axis=2), axis=0)
    return TimeFrequency(seconds, _LINES_HZ[1:-1], power, ratios.sum(axis=1))


def _cells(windows: Windows) -> list[tuple[int, int]]:
    return segments(windows.length, windows.stream.hops(1), windows.stream.hops(0.5))


def _fourier_basis(stream: Stream, hops: int, lines: Floats) -> Floats:
    samples = hops * stream.hop
    phases = 2 * np.pi * np.outer(np.arange(samples) / stream.sfreq, lines)
    return np.hanning(samples)[:, None] * np.hstack([np.cos(phases), np.sin(phases)])


def _line_powers(windows: Windows, view: View, lines: Floats) -> Floats:
    """The STFT's power: (windows, cells in time, channels, lines)."""
    cells, signal = _cells(windows), view.signal(windows.stream)
    basis = _fourier_basis(windows.stream, cells[0][1] - cells[0][0], lines)
    terms = (
        np.stack([windows.measure(signal, *cell, lambda x: x @ basis) for cell in cells], 1) ** 2
    )
    return terms[..., : len(lines)] + terms[..., len(lines) :]


def _cell_powers(windows: Windows, view: View) -> Floats:
    """(windows, cells in time, channels, cells of 2 Hz)."""
    lines = _line_powers(windows, view, _LINES_HZ.astype(float))
    return lines[..., :-2] + lines[..., 1:-1] + lines[..., 2:]


def _survey(windows: Windows, view: View) -> Floats:
    """For each 2 Hz cell: every channel's mean power, and last the peak of their sum."""
    cells = _cell_powers(windows, view)
    return np.concatenate([cells.mean(axis=1), cells.sum(axis=2).max(axis=1)[:, None]], axis=1)
