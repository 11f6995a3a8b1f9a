"""The default decoder: a filter bank, recentring, tangent space and ridge regression."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import softmax

from mudrive.signal.arrays import Floats, Ints
from mudrive.signal.names import REST
from mudrive_export.adaptation import Rebalance
from mudrive_export.feature_stages import Affine, History
from mudrive_export.graph import Stage
from mudrive_train.dataset.windows import Windows
from mudrive_train.maths.filtering import Band
from mudrive_train.maths.recentring import rebalance
from mudrive_train.maths.ridge import fit_ridge
from mudrive_train.maths.selection import class_moments
from mudrive_train.pipeline.base import Method, estimator
from mudrive_train.pipeline.classifiers import CLASSIFIERS, Trainer, as_they_are
from mudrive_train.pipeline.features import Features, Part
from mudrive_train.pipeline.tangent import Tangents, weighted_history
from mudrive_train.pipeline.view import View, learn_whitening

Bands = tuple[tuple[float, float, float], ...]


@dataclass(frozen=True)
class Recipe:
    """One setting for every recording. `benchmarks/ingredients.py` measures its main parts."""

    # (low, high, weight). The outer bands hold less of the motor rhythms, and count for less.
    bands: Bands = (
        (4, 8, 0.6),
        (8, 12, 1.2),
        (11, 15, 1.2),
        (14, 20, 1),
        (19, 27, 1),
        (26, 36, 0.7),
    )
    most_rows: int = 16
    covariance_hops: int = 10
    strength: float = 1.0
    # The rest is for self-paced models. Each of `lags` stretches of the recent past gets weights
    # of its own, which `fade` holds back more, the older it is. With more lags than a
    # calibration has rest, a model learns the rhythm of the cues and errs in a long rest.
    sliding_bands: Bands = ((1, 4, 1),)
    lags: int = 4
    fade: float = 0.85
    loudest: float | None = 6.0
    sliding_strength: float = 12.0
    rebalance: bool = True


@estimator
class Auto(Method):
    """One recipe for 3 to 64 channels and 30 to 600 trials, with nothing to search.

    It adapts by default, so give it trials in time order. Another `classifier` is fitted on the
    ridge's held-out scores, which are also what `transform` gives.
    """

    adapt: bool = True

    _recipe: ClassVar[Recipe] = Recipe()
    _default_classifier = "ridge"
    _trainers: ClassVar[dict[str, Trainer]] = {"ridge": as_they_are, **CLASSIFIERS}
    _sliding_s = 1.8

    def _learn(self, windows: Windows, codes: Ints) -> Features:
        recipe, stream = self._recipe, windows.stream
        tangents, band_weights = self._tangents(windows)
        lags = recipe.lags if windows.sliding else 1
        spans = _spans(windows.length - tangents.hops + 1, lags) * recipe.fade ** np.arange(lags)
        rows = windows.statistic(tangents, lambda whole: _lagged(whole, tangents, spans))
        emphasis = np.repeat(band_weights * lags, rows.shape[1] // (len(band_weights) * lags))
        strength = recipe.sliding_strength if windows.sliding else recipe.strength
        fit = fit_ridge(rows * emphasis, codes, self._folds, strength)
        by_lag = np.split(fit.weights * emphasis[:, None], lags)
        parts = _strongest_parts(tangents, by_lag[0], windows.length)
        features = RidgeScores(parts, tangents, spans, np.hstack(by_lag), fit.bias, fit.held_out)
        features.choices = {
            "bands_hz": [[band.low, band.high] for band in tangents.bands],
            "memory_s": round((len(spans) + tangents.hops - 1) * stream.hop / stream.sfreq, 2),
        }
        if windows.sliding and self.adapt and recipe.rebalance and REST in self.classes_:
            features.balance = self._balance(features, windows, codes)
        return features

    def _tangents(self, windows: Windows) -> tuple[Tangents, list[float]]:
        recipe, stream = self._recipe, windows.stream
        wanted = recipe.bands + (recipe.sliding_bands if windows.sliding else ())
        weighted = {Band(low, high, order=2): weight for low, high, weight in wanted}
        bands = tuple(band for band in weighted if band.fits(stream.sfreq))
        tangents = Tangents(
            bands,
            tuple(learn_whitening(stream, band, recipe.most_rows) for band in bands),
            hops=min(recipe.covariance_hops, windows.length),
            adapt=self.adapt,
            loudest=recipe.loudest if windows.sliding else None,
        )
        return tangents, [weighted[band] for band in bands]

    def _balance(self, features: "RidgeScores", windows: Windows, codes: Ints) -> Rebalance:
        means = class_moments(features.held_out, codes)[0]
        shifts = means - means[list(self.classes_).index(REST)]
        scores = features.every_score(windows)[windows.stream.age >= windows.length]
        return Rebalance(softmax(scores, axis=1).mean(axis=0), shifts, windows.length)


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
        summed = weighted_history(each, self._history, ends, stream.age, self.tangents.hops)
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
            History(self._history, settle=self.tangents.hops),
            Affine(self._adding_lags, self.bias),
            *([self.balance] if self.balance else []),
        ]

    @property
    def _history(self) -> Floats:
        return np.repeat(self.spans, len(self.bias), axis=1)

    @property
    def _adding_lags(self) -> Floats:
        return np.tile(np.eye(len(self.bias)), (self.spans.shape[1], 1))


def _spans(hops: int, lags: int) -> Floats:
    """Means over `lags` stretches of `hops` each. Rows run oldest first; column 0 is the newest."""
    return np.kron(np.eye(lags)[::-1], np.full((hops, 1), 1 / hops))


def _lagged(windows: Windows, tangents: Tangents, spans: Floats) -> Floats:
    each_hop, age = tangents.of(windows.stream), windows.stream.age
    return np.hstack(
        [
            weighted_history(each_hop, span[:, None], windows.ends, age, tangents.hops)
            for span in spans.T
        ]
    )


def _strongest_parts(tangents: Tangents, weights: Floats, length: int) -> list[Part]:
    """For display: each band's two directions with the most weight, strongest band first."""
    matrices = tangents.as_matrices(weights)
    values, vectors = np.linalg.eigh((matrices @ matrices).sum(axis=0))
    return [
        Part(
            View(tangents.bands[band], tangents.whitenings[band]),
            0,
            length,
            vectors[band, :, ::-1].T[:2],
            np.eye(vectors.shape[1]),
        )
        for band in np.argsort(-values.sum(axis=1))
    ]
