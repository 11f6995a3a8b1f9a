"""Ridge regression on tangent-space features: what `auto` learns in every mode."""

from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from mudrive.signal.arrays import Floats, Ints
from mudrive_export.adaptation import Rebalance
from mudrive_export.feature_stages import Affine, WindowSum
from mudrive_export.graph import Stage
from mudrive_train.dataset.windows import Windows
from mudrive_train.maths.filtering import Band
from mudrive_train.maths.recentring import rebalance
from mudrive_train.maths.ridge import RidgeFit, fit_ridge
from mudrive_train.maths.spatial import strongest_classes
from mudrive_train.pipeline.features import Features, Part, Span
from mudrive_train.pipeline.tangent import Tangents, weighted_history
from mudrive_train.pipeline.view import View, learn_whitening
from mudrive_train.pipeline.weighting import relevance, within_whitening

Bands = tuple[tuple[float, float, float], ...]

# (low, high, weight). The outer bands hold less of the motor rhythms, and count for less.
MOTOR_BANDS: Bands = (
    (4, 8, 0.6),
    (8, 12, 1.2),
    (11, 15, 1.2),
    (14, 20, 1),
    (19, 27, 1),
    (26, 36, 0.7),
)


@dataclass(frozen=True)
class Recipe:
    """One setting for every recording, tuned as a whole on the tasks of benchmarks/ingredients.py.

    Each of `lags` stretches of the recent past gets weights of its own, which `fade` holds back
    more, the older it is. A second that is `max_power_ratio` times stronger than usual is ignored.
    `within_whitening` (0 to 1) and `relevance_power` turn on the two steps in `weighting.py`.
    """

    bands: Bands = MOTOR_BANDS
    max_rows: int = 16
    covariance_hops: int = 10
    strength: float = 1.0
    lags: int = 1
    fade: float = 1.0
    max_power_ratio: float | None = None
    within_whitening: float = 0.0
    relevance_power: float = 0.0


# A trial has many hops, and the mean of their logarithms is steadier than that of longer spans.
CUED_RECIPE = Recipe(covariance_hops=1, within_whitening=0.3, relevance_power=0.5)


@dataclass
class RidgeScores(Features):
    """`weights` scores each hop once for every lag, and `spans` (hops, lags) sums those up."""

    tangents: Tangents
    spans: Floats
    weights: Floats
    bias: Floats
    held_out: Floats
    balance: Rebalance | None = None

    def for_training(self, windows: Windows) -> Floats:
        return self.held_out

    def every_score(self, windows: Windows) -> Floats:
        stream, features = windows.stream, self.tangents.of(windows.stream)
        batches = np.array_split(features, len(features) // 4096 + 1)
        each = np.vstack([batch @ self.weights for batch in batches])
        ends = np.arange(1, len(each) + 1)
        summed = weighted_history(each, self._history, ends, stream.age, self.tangents.settle)
        return summed @ self._adding_lags + self.bias

    def transform(self, windows: Windows) -> Floats:
        scores = self.every_score(windows)
        if self.balance:
            scores = rebalance(scores, windows.stream.age[: windows.ends.max()], self.balance)
        return scores[windows.ends - 1]

    def stages(self, windows: Windows) -> list[Stage]:
        return [
            *self.tangents.stages(windows.stream),
            self.tangents.weighing(self.weights),
            WindowSum(self._history, settle=self.tangents.settle),
            Affine(self._adding_lags, self.bias, "score"),
            *([self.balance] if self.balance else []),
        ]

    @property
    def _history(self) -> Floats:
        return np.repeat(self.spans, len(self.bias), axis=1)

    @property
    def _adding_lags(self) -> Floats:
        return np.tile(np.eye(len(self.bias)), (self.spans.shape[1], 1))


def fit_scores(
    recipe: Recipe, windows: Windows, codes: Ints, folds: Ints, adapt: bool
) -> RidgeScores:
    stream, lags = windows.stream, recipe.lags
    tangents, band_weights = _tangents(recipe, windows, adapt)
    spans = _spans(windows.length - tangents.settle + 1, lags) * recipe.fade ** np.arange(lags)
    key = (tangents, lags, recipe.fade)
    rows = windows.statistic(key, lambda whole: _lagged(whole, tangents, spans))
    fit = _fit_weighted(recipe, tangents, windows, band_weights, rows, codes, folds)
    by_lag = np.split(fit.weights, lags)
    memory = len(spans) + tangents.hops - 1
    parts = _parts_by_weight(tangents, by_lag[0], (windows.length - memory, windows.length))
    features = RidgeScores(parts, tangents, spans, np.hstack(by_lag), fit.bias, fit.held_out)
    features.choices = {
        "bands_hz": [[band.low, band.high] for band in tangents.bands],
        "memory_s": round(memory * stream.hop / stream.sfreq, 2),
    }
    return features


def _fit_weighted(
    recipe: Recipe,
    tangents: Tangents,
    windows: Windows,
    band_weights: list[float],
    rows: Floats,
    codes: Ints,
    folds: Ints,
) -> RidgeFit:
    """Fit on weighted `rows`, and fold the weighting into the result, so the graph needs none."""
    size = rows.shape[1] // (len(band_weights) * recipe.lags)
    whitening = within_whitening(tangents, windows, recipe.within_whitening)
    blocks = whitening * np.array(band_weights)[:, None, None]

    def weighted(vectors: Floats) -> Floats:
        by_band = vectors.reshape(-1, len(blocks), size).swapaxes(0, 1)
        return (by_band @ blocks).swapaxes(0, 1).reshape(vectors.shape)

    scaling = partial(relevance, tangents, recipe.relevance_power)
    fit = fit_ridge(
        weighted(rows), codes, folds, recipe.strength, scaling if recipe.relevance_power else None
    )
    # The blocks are symmetric, so the same product carries the weights back.
    return fit._replace(weights=weighted(fit.weights.T).T)


def _tangents(recipe: Recipe, windows: Windows, adapt: bool) -> tuple[Tangents, list[float]]:
    stream = windows.stream
    weighted = {Band(low, high, order=2): weight for low, high, weight in recipe.bands}
    bands = tuple(band for band in weighted if band.fits(stream.sfreq))
    tangents = Tangents(
        bands,
        tuple(learn_whitening(stream, band, recipe.max_rows) for band in bands),
        hops=min(recipe.covariance_hops, windows.length),
        adapt=adapt,
        max_power_ratio=recipe.max_power_ratio,
    )
    return tangents, [weighted[band] for band in bands]


def _spans(hops: int, lags: int) -> Floats:
    """Means over `lags` stretches of `hops` each. Rows run oldest first; column 0 is the newest."""
    return np.kron(np.eye(lags)[::-1], np.full((hops, 1), 1 / hops))


def _lagged(windows: Windows, tangents: Tangents, spans: Floats) -> Floats:
    each_hop, age = tangents.of(windows.stream), windows.stream.age
    return np.hstack(
        [
            weighted_history(each_hop, span[:, None], windows.ends, age, tangents.settle)
            for span in spans.T
        ]
    )


def _parts_by_weight(tangents: Tangents, weights: Floats, span: Span) -> list[Part]:
    """Each band's whitening, turned to the directions that have the most weight.

    The turn changes no score, since log(R C R') = R log(C) R'. The strongest two of each band come
    first, strongest band first. A direction belongs to the class whose score it raises most.
    """
    matrices = tangents.as_matrices(weights)
    values, vectors = np.linalg.eigh((matrices @ matrices).sum(axis=0))
    parts = []
    for ranks, band in product([slice(2), slice(2, None)], np.argsort(-values.sum(axis=1))):
        if len(filters := vectors[band, :, ::-1].T[ranks]):
            view = View(tangents.bands[band], tangents.whitenings[band])
            owners = strongest_classes(matrices[:, band], filters)
            parts.append(Part(view, *span, filters, np.eye(vectors.shape[1]), owners=owners))
    return parts
