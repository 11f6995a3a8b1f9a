"""Local discriminant bases: a search for the time segments that separate the classes."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise

import numpy as np

from mudrive.signal.arrays import Floats, Ints
from mudrive_train.dataset.windows import Windows
from mudrive_train.maths.folds import contiguous_folds
from mudrive_train.maths.local_cosine import local_cosine
from mudrive_train.maths.selection import davies_bouldin, fisher_ratios
from mudrive_train.methods.sliding_csp import voting_features
from mudrive_train.pipeline.base import MU_AND_BETA, VarianceMethod, estimator
from mudrive_train.pipeline.features import Features, LogVariances, Span, csp_part
from mudrive_train.pipeline.search import one_of

_MIN_MERIT_SHARE = 0.5  # guessed
_SURE_ERRORS = 2.0  # guessed: the usual two standard errors
_JACKKNIFE_BLOCKS = 8  # guessed
_TILE_HZ = 4  # guessed

Trials = slice | np.ndarray


@estimator
class LDBCSP(VarianceMethod):
    """Merges or divides segments by their CSP features, prunes weak ones, and lets the rest vote.

    The paper's own setting is `LDBCSP(normalise=True)`.

    Parameters
    ----------
    segment_s : float or tuple
        The shortest segment, in seconds.
    cost : {"fisher", "dbi"} or tuple
        Fisher's criterion or the Davies-Bouldin index.
    n_pairs : int or tuple
        Filters kept from each end.

    References
    ----------
    J. Asensio-Cubero, J. Q. Gan and R. Palaniappan (2013). Extracting optimal tempo-spatial
    features using local discriminant bases and common spatial patterns for brain computer
    interfacing. Biomedical Signal Processing and Control 8(6), 772-778.
    doi:10.1016/j.bspc.2013.07.004.
    """

    segment_s: float | Sequence[float] = (1.0, 0.8, 0.6, 0.5)
    cost: str | Sequence[str] = ("fisher", "dbi")
    n_pairs: int | Sequence[int] = (2, 1, 3, 4)

    searched = ("segment_s", "cost", "n_pairs")

    def learn_features(
        self,
        windows: Windows,
        codes: Ints,
        normalise: bool,
        segment_s: float,
        cost: str,
        n_pairs: int,
    ) -> Features:
        fisher = one_of("cost", cost, ("fisher", "dbi")) == "fisher"

        @cache
        def features(span: Span) -> Floats:
            return self.segment_features(windows, codes, span, n_pairs, normalise)

        def merit(span: Span, trials: Trials = slice(None)) -> float:
            rows, classes = features(span)[trials], codes[trials]
            # Davies-Bouldin goes as spread over distance, so this puts both on one scale.
            return (
                fisher_ratios(rows, classes).mean()
                if fisher
                else (davies_bouldin(rows, classes) + 1e-9) ** -2
            )

        cells = max(1, round(windows.length / windows.stream.hops(segment_s)))
        edges = np.linspace(0, windows.length, cells + 1).round().astype(int).tolist()
        strong = prune(merge_or_divide(list(pairwise(edges)), cache(merit)), merit, codes)
        return voting_features(windows, codes, self.view(windows), n_pairs, normalise, strong)

    def segment_features(
        self, windows: Windows, codes: Ints, span: Span, pairs: int, normalise: bool
    ) -> Floats:
        part = csp_part(windows, codes, self.view(windows), pairs, normalise, span)
        return LogVariances([part]).transform(windows)


@estimator
class LDBLCT(LDBCSP):
    """`LDBCSP`, but segments are judged by the energy of their local cosine coefficients.

    The paper's own setting is `LDBLCT(normalise=True)`.

    References
    ----------
    J. Asensio-Cubero, J. Q. Gan and R. Palaniappan (2013). Extracting optimal tempo-spatial
    features using local discriminant bases and common spatial patterns for brain computer
    interfacing. Biomedical Signal Processing and Control 8(6), 772-778.
    doi:10.1016/j.bspc.2013.07.004.
    """

    def segment_features(
        self, windows: Windows, codes: Ints, span: Span, pairs: int, normalise: bool
    ) -> Floats:
        view, stream = self.view(windows), windows.stream
        start, stop = span[0] * stream.hop, span[1] * stream.hop
        hertz = (np.arange(stop - start) + 0.5) * stream.sfreq / (2 * (stop - start))
        lows = np.arange(MU_AND_BETA.low, MU_AND_BETA.high, _TILE_HZ)
        tiles = ((hertz[:, None] >= lows) & (hertz[:, None] < lows + _TILE_HZ)).astype(float)

        def log_energies(samples: Floats) -> Floats:
            energies = local_cosine(samples, start, stop, stream.hop // 2) ** 2 @ tiles
            return np.log(energies + 1e-10 * energies.max()).reshape(len(samples), -1)

        features = windows.statistic(
            (view, span, "local cosine"),
            lambda whole: whole.measure(view.signal(stream), 0, whole.length, log_energies),
        )
        return features[:, np.argsort(-fisher_ratios(features, codes))[: 2 * pairs]]


def merge_or_divide(cells: Sequence[Span], merit: Callable[[Span], float]) -> list[Span]:
    """Keep a mother that separates classes at least as well as both children; else close one."""
    spans = [cells[0]]
    for cell in cells[1:]:
        mother = (spans[-1][0], cell[1])
        if merit(mother) >= max(merit(spans[-1]), merit(cell)):
            spans[-1] = mother
        else:
            spans.append(cell)
    return spans


def prune(spans: list[Span], merit: Callable[[Span, Trials], float], codes: Ints) -> list[Span]:
    """Drop the segments that are surely under half as good as the best.

    The best of several noisy merits is partly luck, so the shortfall must exceed its own noise.
    That is measured by leaving out blocks of trials, since neighbouring windows are alike.
    """
    if len(spans) == 1 or np.bincount(codes).min() < _JACKKNIFE_BLOCKS:
        return spans
    blocks = contiguous_folds(codes, None, _JACKKNIFE_BLOCKS)
    subsets: list[Trials] = [slice(None), *(blocks != block for block in np.unique(blocks))]
    # Roots are distances between the classes, whose noise hardly depends on their size.
    distances = np.sqrt([[merit(span, trials) for span in spans] for trials in subsets])
    shortfalls = np.sqrt(_MIN_MERIT_SHARE) * distances[:, [distances[0].argmax()]] - distances
    errors = shortfalls[1:].std(axis=0) * np.sqrt(len(subsets) - 2)
    return [spans[index] for index in np.flatnonzero(shortfalls[0] <= _SURE_ERRORS * errors)]
