"""Tangent-space features of a bank of bands, for every hop of a stream."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from mudrive.signal.arrays import Floats, Ints
from mudrive_export.adaptation import Recentre
from mudrive_export.feature_stages import Affine, MatrixLog
from mudrive_export.graph import Stage
from mudrive_export.signal_stages import FilterBank
from mudrive_train.dataset.windows import Stream
from mudrive_train.maths.filtering import Band, bank_sections
from mudrive_train.maths.recentring import matrix_log, recentre
from mudrive_train.maths.spatial import scatter
from mudrive_train.pipeline.view import Whitening, as_hops, filtered

_SQUARINGS = 4  # guessed
_BATCH_HOPS = 1024


@dataclass(frozen=True)
class Tangents:
    """The upper triangle of the log of each band's whitened covariance over the last `hops`.

    Where the bands are `max_power_ratio` times stronger than usual, the features are zero.
    """

    bands: tuple[Band, ...]
    whitenings: tuple[Whitening, ...]
    hops: int
    adapt: bool
    max_power_ratio: float | None = None

    @property
    def settle(self) -> int:
        """The age from which the features count. At age 1 the filters give only zeros."""
        return max(self.hops, 2)

    def of(self, stream: Stream) -> Floats:
        """(hops, features), in single precision to halve the largest array in training."""
        return stream.signals.get(self, lambda: self._compute(stream))

    def stages(self, stream: Stream) -> list[Stage]:
        sections = bank_sections(self.bands, stream.sfreq)
        matrices = np.stack([each.matrix for each in self.whitenings])
        bank = FilterBank(sections, matrices, "whitening")
        adaptation: list[Stage] = [Recentre()] if self.adapt else []
        return [bank, *adaptation, MatrixLog(self.hops, _SQUARINGS, self._ceiling)]

    def weighing(self, weights: Floats) -> Affine:
        """`of(stream) @ weights`, for the graph, whose `MatrixLog` gives -log2."""
        flattened = self.as_matrices(weights).reshape(weights.shape[1], -1).T
        return Affine(-np.log(2) * flattened, name="tangent")

    def as_matrices(self, weights: Floats) -> Floats:
        """(features, outputs) as symmetric matrices (outputs, bands, rows, rows)."""
        rows, columns, scale = self.triangle
        matrices = np.zeros((weights.shape[1], len(self.bands), rows.max() + 1, rows.max() + 1))
        matrices[..., rows, columns] = weights.T.reshape(*matrices.shape[:2], -1) * scale / 2
        return matrices + matrices.swapaxes(2, 3)

    @property
    def _ceiling(self) -> float | None:
        return self.max_power_ratio and np.log(
            self.max_power_ratio * np.sqrt(len(self.whitenings[0].matrix))
        )

    @property
    def triangle(self) -> tuple[Ints, Ints, Floats]:
        """For each feature of a band: its row and column, and the scale that keeps the norm."""
        rows, columns = np.triu_indices(len(self.whitenings[0].matrix))
        return rows, columns, np.where(rows == columns, 1, np.sqrt(2))

    def _compute(self, stream: Stream) -> np.ndarray:
        rows, columns, scale = self.triangle
        count = len(stream.age)
        features = np.zeros((count, len(self.bands), len(rows)), dtype=np.float32)
        levels = np.zeros(count)
        groups = self._groups(stream)
        room = np.empty((count, len(groups[0]), len(self.whitenings[0].matrix), stream.hop))
        for group in groups:
            blocks = room[:, : len(group)]
            for place, band in enumerate(group):
                blocks[:, place] = self._whitened(stream, band)
            if self.adapt:
                recentre(blocks, stream.age, Recentre())
            for start in range(self.hops - 1, count, _BATCH_HOPS):
                each = scatter(blocks[start - self.hops + 1 : start + _BATCH_HOPS])
                size = len(each) - self.hops + 1
                total = reduce(np.add, (each[lag : lag + size] for lag in range(self.hops)))
                logs = matrix_log(total / self.hops, _SQUARINGS)[..., rows, columns]
                features[start : start + size, group.start : group.stop] = logs * scale
                norms = np.linalg.norm(total, axis=(2, 3)) / self.hops + 1e-300
                levels[start : start + size] += np.log(norms).sum(axis=1) / len(self.bands)
        if self._ceiling is not None:
            features[levels >= self._ceiling] = 0
        return features.reshape(count, -1)

    def _groups(self, stream: Stream) -> Sequence[range]:
        """Bands are recentred together for speed, but no more at once than fit in 400 MB."""
        size = int(max(1, 4e8 // (8 * stream.signal.shape[1] * len(self.whitenings[0].matrix))))
        return [range(i, min(i + size, len(self.bands))) for i in range(0, len(self.bands), size)]

    def _whitened(self, stream: Stream, band: int) -> Floats:
        with np.errstate(invalid="ignore"):
            mixed = self.whitenings[band].matrix @ stream.signal
        return as_hops(filtered(stream, self.bands[band], mixed), stream.hop)


def weighted_history(values: Floats, weights: Floats, ends: Ints, age: Ints, settle: int) -> Floats:
    """The graph's `WindowSum` at each of `ends`. `weights` is (hops, features) or (hops, 1)."""
    total = np.zeros((len(ends), values.shape[1]))
    for back, weight in enumerate(weights[::-1]):
        if weight.any():
            counted = age[ends - 1] - back >= settle
            total += values[np.maximum(ends - 1 - back, 0)] * (weight * counted[:, None])
    return total
