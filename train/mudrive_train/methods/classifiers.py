"""Classifiers on features. Each gives its probabilities in numpy and its stages for the graph."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np
from scipy.special import softmax
from sklearn.calibration import CalibratedClassifierCV
from sklearn.covariance import ledoit_wolf_shrinkage
from sklearn.exceptions import ConvergenceWarning
from sklearn.naive_bayes import GaussianNB
from sklearn.neural_network import MLPClassifier
from sklearn.svm import SVC

from mudrive.arrays import Floats, Ints
from mudrive_export import heads
from mudrive_export.feature_stages import Affine
from mudrive_export.graph import Stage
from mudrive_train.maths import selection

_OWN_CLASS_FLOOR = 1e-4


class Classifier(Protocol):
    def probabilities(self, features: Floats) -> Floats: ...

    def stages(self) -> list[Stage]: ...


Trainer = Callable[[Floats, Ints, int], Classifier]


class Linear:
    def __init__(self, weights: Floats, bias: Floats) -> None:
        self.weights, self.bias = weights, bias

    def probabilities(self, features: Floats) -> Floats:
        return softmax(features @ self.weights + self.bias, axis=1)

    def stages(self) -> list[Stage]:
        return [heads.Linear(self.weights, self.bias)]


def _standardiser(features: Floats) -> tuple[Floats, Floats]:
    """`features * scale + shift` has no mean and unit spread."""
    scale = 1 / np.maximum(features.std(axis=0), 1e-6)
    return scale, -features.mean(axis=0) * scale


def lda(features: Floats, codes: Ints, seed: int) -> Linear:
    """Ledoit-Wolf shrinkage of the pooled covariance, toward its diagonal."""
    means, _ = selection.class_moments(features, codes)
    scale, _ = _standardiser(features - means[codes])
    within = (features - means[codes]) * scale
    shrinkage = np.clip(ledoit_wolf_shrinkage(within, assume_centered=True), 1e-3, 1)
    covariance = (1 - shrinkage) * within.T @ within / len(codes) + shrinkage * np.eye(len(scale))
    centre = features.mean(axis=0)
    weights = np.linalg.solve(covariance, ((means - centre) * scale).T) * scale[:, None]
    priors = np.bincount(codes) / len(codes)
    return Linear(weights, np.log(priors) - np.einsum("kf,fk->k", means + centre, weights) / 2)


def srda(features: Floats, codes: Ints, seed: int, alpha: float = 0.1) -> Linear:
    """Ridge onto class responses, then the nearest centroid. `alpha` is per training row."""
    scale, shift = _standardiser(features)
    standard = features * scale + shift
    gram = standard.T @ standard + alpha * len(codes) * np.eye(len(scale))
    embedding = np.linalg.solve(gram, standard.T @ selection.class_responses(codes))
    centroids, spreads = selection.class_moments(standard @ embedding, codes)
    weights, bias = embedding @ centroids.T, -(centroids**2).sum(axis=1) / 2
    # The spread about the centroids sets how sure the probabilities are, not which is largest.
    # Its floor is for few trials and many features, where the training rows show almost none.
    spread = spreads.mean() + 0.1 * centroids.var(axis=0).mean()
    return Linear(weights * scale[:, None] / spread, (shift @ weights + bias) / spread)


def as_they_are(features: Floats, codes: Ints, seed: int) -> Linear:
    """For a method whose features are already log odds."""
    return Linear(np.eye(features.shape[1]), np.zeros(features.shape[1]))


class ParzenBayes:
    def __init__(self, features: Floats, codes: Ints, seed: int) -> None:
        self._centres, self._codes = features, codes
        self._log_priors = np.log(np.bincount(codes) / len(codes))

    def probabilities(self, features: Floats) -> Floats:
        densities = selection.parzen_densities(features, self._centres, self._codes)
        return softmax(np.log(densities).sum(axis=2) + self._log_priors, axis=1)

    def stages(self) -> list[Stage]:
        widths = selection.parzen_widths(self._centres, self._codes)
        averaging = (np.eye(len(self._log_priors))[self._codes] / np.bincount(self._codes)).T
        floor = selection.DENSITY_FLOOR
        return [heads.Parzen(self._centres, widths, averaging, self._log_priors, floor)]


class Standardised:
    """A scikit-learn classifier on standardised features."""

    def __init__(self, classifier: Any, features: Floats, codes: Ints) -> None:
        self._scale, self._shift = _standardiser(features)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            self._classifier = classifier.fit(features * self._scale + self._shift, codes)

    def probabilities(self, features: Floats) -> Floats:
        return self._classifier.predict_proba(features * self._scale + self._shift)

    def stages(self) -> list[Stage]:
        return [Affine(np.diag(self._scale), self._shift), heads.Converted(self._classifier)]


def naive_bayes(features: Floats, codes: Ints, seed: int) -> Classifier:
    return Standardised(GaussianNB(var_smoothing=1e-3), features, codes)


def svm(features: Floats, codes: Ints, seed: int) -> Classifier:
    folds = int(min(5, np.bincount(codes).min()))
    return Standardised(CalibratedClassifierCV(SVC(), cv=folds, ensemble=False), features, codes)


def network(features: Floats, codes: Ints, seed: int) -> Classifier:
    settings = {"activation": "tanh", "solver": "lbfgs", "alpha": 1.0, "max_iter": 200}
    return Standardised(MLPClassifier((10,), random_state=seed, **settings), features, codes)


CLASSIFIERS: dict[str, Trainer] = {
    "lda": lda,
    "srda": srda,
    "nb": naive_bayes,
    "svm": svm,
    "mlp": network,
    "nbpw": ParzenBayes,
}


class Committee:
    """One classifier for each set of columns: voters, or each class against the rest."""

    def __init__(
        self,
        train: Trainer,
        features: Floats,
        codes: Ints,
        seed: int,
        columns: Sequence[Ints],
        vote: bool,
    ) -> None:
        self._columns, self._vote = columns, vote
        self._members = [
            train(features[:, chosen], codes if vote else (codes == index).astype(np.int64), seed)
            for index, chosen in enumerate(columns)
        ]

    def probabilities(self, features: Floats) -> Floats:
        pairs = zip(self._members, self._columns, strict=True)
        answers = np.array([member.probabilities(features[:, chosen]) for member, chosen in pairs])
        if self._vote:
            votes = np.eye(answers.shape[2])[answers.argmax(axis=2)].sum(axis=0)
            return (votes + answers.mean(axis=0)) / (len(answers) + 1)
        own = answers[:, :, 1].T + _OWN_CLASS_FLOOR
        return own / own.sum(axis=1, keepdims=True)

    def stages(self) -> list[Stage]:
        committee = heads.Committee([member.stages() for member in self._members], self._columns)
        return [committee, heads.Vote() if self._vote else heads.OwnClass(_OWN_CLASS_FLOOR)]
