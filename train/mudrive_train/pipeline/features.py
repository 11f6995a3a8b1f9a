"""What a method learns before its classifier, and the log-variance form that most share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from mudrive.model.card import Frontend
from mudrive.signal.arrays import Floats, Ints
from mudrive_export.feature_stages import Affine, Energy, Log, WindowSum
from mudrive_export.graph import Stage
from mudrive_train.dataset.windows import Windows
from mudrive_train.maths import spatial
from mudrive_train.pipeline.view import View, signal_stages

Span = tuple[int, int]


@dataclass(frozen=True)
class Part:
    """Spatial filters for hops `start` to `stop` of the window, in one view of the signal.

    `filters` is (filters, rows), and `covariance` is the mean that they were found in. The features
    of a `normalised` part are each filter's share of the variance. `owners` has the code of the
    class that each filter belongs to.
    """

    view: View
    start: int
    stop: int
    filters: Floats
    covariance: Floats
    normalised: bool = False
    owners: Ints | None = None

    def energies(self, windows: Windows) -> Floats:
        return self.view.energies(windows, self.start, self.stop, self.filters)

    def on_electrodes(self) -> tuple[Floats, Floats]:
        patterns = spatial.patterns(self.filters, self.covariance)
        if (whitening := self.view.whitening) is None:
            return self.filters, patterns
        return self.filters @ whitening.matrix, patterns @ whitening.mixing.T


def csp_parts(
    windows: Windows, codes: Ints, view: View, pairs: int, normalise: bool, span: Span | None = None
) -> list[Part]:
    """One-against-rest CSP: a part for each class, or a single part for two classes."""
    start, stop = span or (0, windows.length)
    means = spatial.class_means(view.covariances(windows, start, stop), codes, normalise)
    pooled = means.mean(axis=0)
    by_class = spatial.one_vs_rest(means, pairs)
    return [
        Part(view, start, stop, filters, pooled, normalise, owners)
        for filters, owners in zip(by_class, spatial.owners(means, by_class), strict=True)
    ]


def csp_part(
    windows: Windows, codes: Ints, view: View, pairs: int, normalise: bool, span: Span | None = None
) -> Part:
    """The filters of all classes as one part, for a single classifier."""
    parts = csp_parts(windows, codes, view, pairs, normalise, span)
    owners = np.concatenate([part.owners for part in parts])
    return replace(parts[0], filters=np.vstack([part.filters for part in parts]), owners=owners)


def joint_part(
    view: View, covariances: Floats, codes: Ints, count: int, normalise: bool, length: int
) -> Part:
    """The `count` most informative filters that diagonalise every class at once."""
    means = spatial.class_means(covariances, codes, normalise)
    filters = spatial.joint_filters(means, np.bincount(codes) / len(codes), count)
    owners = spatial.strongest_classes(means, filters)
    return Part(view, 0, length, filters, means.mean(axis=0), normalise, owners)


@dataclass
class Features(ABC):
    """`choices` says in plain values what was learnt, for the card and the report.

    `members` gives the columns of each classifier, if there are to be several: voters, or with
    `vote` false one for each class against the rest.
    """

    parts: Sequence[Part]
    choices: dict[str, Any] = field(default_factory=dict, kw_only=True)
    members: Sequence[Ints] = field(default=(), kw_only=True)
    vote: bool = field(default=False, kw_only=True)
    frontend: Frontend | None = field(default=None, kw_only=True)

    @abstractmethod
    def transform(self, windows: Windows) -> Floats:
        """(windows, features)."""

    @abstractmethod
    def stages(self, windows: Windows) -> list[Stage]:
        """The same computation for the graph, on windows shaped like these."""

    def for_training(self, windows: Windows) -> Floats:
        return self.transform(windows)

    def selected(self) -> np.ndarray:
        """For each filter of the `parts`, whether the classifier is given its feature."""
        return np.ones(sum(len(part.filters) for part in self.parts), dtype=bool)

    def component_filters(self) -> Floats:
        """Each filter's weights on the rows that a `frontend` adds to the channels."""
        return np.zeros((len(self.selected()), 0))

    def logs(self, energies: Floats) -> Floats:
        return spatial.log_variances(energies, self.parts[0].normalised)

    def log_matrices(self, sizes: Sequence[int]) -> tuple[Floats, Floats]:
        """`logs` on consecutive groups of energies is `log(energies @ first) @ second`."""
        groups = block_diag(*(np.ones((size, 1)) for size in sizes))
        unit = np.eye(len(groups))
        floored = unit + spatial.SHARE_FLOOR * groups @ groups.T
        return np.hstack([floored, groups]), np.vstack([unit, -groups.T * self.parts[0].normalised])

    def log_stages(self, sizes: Sequence[int]) -> list[Stage]:
        first, second = self.log_matrices(sizes)
        return [Affine(first, name="variance"), Log(), Affine(second)]


@dataclass
class LogVariances(Features):
    """The log variance of each part's filters; only `kept` columns, if given."""

    kept: Ints | None = None

    def transform(self, windows: Windows) -> Floats:
        features = np.hstack([self.logs(part.energies(windows)) for part in self.parts])
        return features if self.kept is None else features[:, self.kept]

    def selected(self) -> np.ndarray:
        every = super().selected()
        return every if self.kept is None else np.isin(np.arange(len(every)), self.kept)

    def stages(self, windows: Windows) -> list[Stage]:
        views = list(dict.fromkeys(part.view for part in self.parts))
        sizes = [len(part.filters) for part in self.parts]
        max_rows = max(sum(len(p.filters) for p in self.parts if p.view == view) for view in views)
        filters = np.zeros((len(views), max_rows, self.parts[0].filters.shape[1]))
        spans = np.zeros((windows.length, len(views) * max_rows))
        rows: list[int] = []
        used = [0] * len(views)
        for part, size in zip(self.parts, sizes, strict=True):
            band = views.index(part.view)
            filters[band, used[band] : used[band] + size] = part.filters
            rows += range(band * max_rows + used[band], band * max_rows + used[band] + size)
            spans[part.start : part.stop, rows[-size:]] = 1
            used[band] += size
        stages = [*signal_stages(views, windows.stream, filters), Energy(), WindowSum(spans)]
        stages += [Affine(np.eye(spans.shape[1])[:, rows]), *self.log_stages(sizes)]
        return stages if self.kept is None else [*stages, Affine(np.eye(len(rows))[:, self.kept])]


def columns_of(groups: Sequence[Sequence[Part]]) -> list[Ints]:
    """The columns of each group, when their parts are laid end to end."""
    edges = np.cumsum([0, *(sum(len(part.filters) for part in group) for group in groups)])
    return [np.arange(edges[index], edges[index + 1]) for index in range(len(groups))]


def segments(length: int, size: int, shift: int) -> list[Span]:
    """Spans of `size` hops, `shift` apart, the last of which ends with the window."""
    size = min(size, length)
    starts = {max(start, 0) for start in range(length - size, -(shift + 1) // 2, -shift)}
    return [(start, start + size) for start in sorted(starts)]


def in_seconds(windows: Windows, spans: Sequence[Span]) -> list[list[float]]:
    hop_s = windows.stream.hop / windows.stream.sfreq
    return [[round(start * hop_s, 2), round(stop * hop_s, 2)] for start, stop in spans]
