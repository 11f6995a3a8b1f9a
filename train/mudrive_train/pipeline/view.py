"""What happens to the signal before its covariances are taken."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mudrive.signal.arrays import Floats
from mudrive.signal.montage import scalp_position
from mudrive_export.adaptation import Recentre
from mudrive_export.graph import Stage
from mudrive_export.signal_stages import FilterBank, LocalDifferences, MergeBands, Project
from mudrive_train.dataset.windows import Stream, Windows
from mudrive_train.maths.filtering import Band, bank_sections, filter_runs, local_differences
from mudrive_train.maths.recentring import recentre
from mudrive_train.maths.spatial import scatter, variances, whitener

_MOTOR_STRIP_CHANNELS = 24  # guessed


@dataclass(frozen=True, eq=False)
class Whitening:
    """`matrix` gives a usual hop the identity as its scatter; `mixing` undoes it."""

    matrix: Floats
    mixing: Floats


@dataclass(frozen=True)
class View:
    """`band` may be one for each channel, or None for trials that are filtered already.

    With a `whitening`, the signal is whitened and then recentred as it goes.
    """

    band: Band | tuple[Band, ...] | None
    whitening: Whitening | None = None
    local: LocalDifferences | None = None

    def signal(self, stream: Stream) -> Floats:
        plain = replace(self, local=None)
        return stream.signals.get(plain, lambda: plain._compute(stream))

    def covariances(self, windows: Windows, start: int = 0, stop: int | None = None) -> Floats:
        """The scatter of hops `start` to `stop` of each window."""
        end = windows.length if stop is None else stop
        return windows.statistic((self, start, end), lambda whole: self._measure(whole, start, end))

    def energies(self, windows: Windows, start: int, stop: int, filters: Floats) -> Floats:
        if windows.knows((self, start, stop)):
            return variances(self.covariances(windows, start, stop), filters)
        return self._measure(windows, start, stop, filters)

    def _measure(
        self, windows: Windows, start: int, stop: int, filters: Floats | None = None
    ) -> Floats:
        def reduce(samples: Floats) -> Floats:
            if self.local:
                samples = local_differences(samples, self.local.tau, self.local.sigma)
            return scatter(samples) if filters is None else ((filters @ samples) ** 2).sum(axis=2)

        lead = self.local.tau - 1 if self.local else 0
        return windows.measure(self.signal(windows.stream), start, stop, reduce, lead)

    def _compute(self, stream: Stream) -> Floats:
        if isinstance(self.band, tuple):
            rows = zip(stream.signal[:, None], self.band, strict=True)
            return np.vstack([filtered(stream, band, row) for row, band in rows])
        if self.whitening is None:
            return filtered(stream, self.band, stream.signal)
        signal = self.whitening.matrix @ filtered(stream, self.band, stream.signal)
        recentre(as_hops(signal, stream.hop)[:, None], stream.age, Recentre())
        return signal


def as_hops(signal: Floats, hop: int) -> Floats:
    """The same memory as (hops, rows, samples)."""
    return signal.reshape(len(signal), -1, hop).swapaxes(0, 1)


def filtered(stream: Stream, band: Band | None, signal: Floats) -> Floats:
    if band is None:
        return signal
    return filter_runs(signal, stream.clean_runs(), band.sections(stream.sfreq), stream.hop)


def learn_whitening(stream: Stream, band: Band | None, max_rows: int) -> Whitening:
    """Uses no labels, so every fold of a stream shares it."""
    return stream.statistics.get((band, max_rows), lambda: _learn_whitening(stream, band, max_rows))


def _learn_whitening(stream: Stream, band: Band | None, max_rows: int) -> Whitening:
    length = min(10, int(stream.age.max()) - 1)
    ends = np.flatnonzero((stream.age > 1) & (stream.age % length == 1 % length)) + 1
    seconds = Windows(stream, ends[:: len(ends) // 1500 + 1], length)
    blocks = seconds.measure(filtered(stream, band, stream.signal), 0, length, scatter) / length
    power = np.einsum("ncc->n", blocks)
    # Shape and size are averaged apart, so that an artifact counts as one second like any other.
    usual = (blocks / power[:, None, None]).mean(axis=0) * np.exp(np.log(power).mean())
    near = _closeness_to_motor_strip(stream.channels, len(usual))
    # The rank comes from the raw signal, so that every band gets the same number of rows.
    rank = len(whitener(seconds.measure(stream.signal, 0, 1, _step_scatter).mean(axis=0)))
    matrix = whitener(usual * np.outer(near, near), min(max_rows, rank), tolerance=0) * near
    return Whitening(matrix, usual @ matrix.T)


def _step_scatter(samples: Floats) -> Floats:
    steps = scatter(np.diff(samples))
    return steps / np.einsum("ncc->n", steps)[:, None, None]


def _closeness_to_motor_strip(channels: Sequence[str], count: int) -> Floats:
    """With a full cap, the strongest components are the eyes' and the visual cortex's."""
    places = [scalp_position(name) for name in channels]
    if count <= _MOTOR_STRIP_CHANNELS or not places or None in places:
        return np.ones(count)
    right, front = np.array(places).T
    return np.exp(-((front / 0.35) ** 2) - (right / 0.8) ** 4) + 1e-3


def signal_stages(
    views: Sequence[View], stream: Stream, filters: Floats | None = None
) -> list[Stage]:
    """Stages for several views at once, ending with `filters` (views, filters, rows) if given."""
    first, unit = views[0], np.eye(len(stream.signal))
    bands = first.band if isinstance(first.band, tuple) else [view.band for view in views]
    sections = bank_sections([band for band in bands if isinstance(band, Band)], stream.sfreq)
    stages: list[Stage]
    if isinstance(first.band, tuple):
        stages = [FilterBank(sections, unit[:, None]), MergeBands()]
    elif first.whitening:
        matrices = np.stack([view.whitening.matrix for view in views if view.whitening])
        stages = [FilterBank(sections, matrices, "whitening"), Recentre()]
    elif filters is not None and not first.local and filters.shape[1] <= 2 * len(unit):
        # Mixing and filtering commute, so mixing first saves a node and often rows.
        return [FilterBank(sections, filters, "spatial_filters")]
    else:
        stages = [FilterBank(sections, np.tile(unit, (len(views), 1, 1)))]
    if first.local:
        stages.append(first.local)
    return stages if filters is None else [*stages, Project(filters)]
