"""Classifiers on features. Each gives its probabilities in numpy and its stages for the graph."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from scipy.linalg import block_diag
from scipy.special import softmax
from sklearn.covariance import ledoit_wolf_shrinkage
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import cross_val_predict
from sklearn.multiclass import OneVsRestClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.neural_network import MLPClassifier
from sklearn.svm import SVC

from mudrive.signal.arrays import Floats, Ints
from mudrive_export import heads
from mudrive_export.feature_stages import Affine
from mudrive_export.graph import Stage
from mudrive_train.maths import selection
from mudrive_train.maths.ridge import temperature


class Classifier(Protocol):
    def probabilities(self, features: Floats) -> Floats: ...

    def stages(self) -> list[Stage]: ...


Trainer = Callable[[Floats, Ints, int], Classifier]


class LinearClassifier:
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


def lda(features: Floats, codes: Ints, seed: int) -> LinearClassifier:
    """Class k has weights S^-1 m_k, for its mean m_k and the pooled covariance S.

    S is shrunk toward its diagonal by Ledoit and Wolf's rule. `features` is (trials, features).
    """
    means, _ = selection.class_moments(features, codes)
    scale, _ = _standardiser(features - means[codes])
    within = (features - means[codes]) * scale
    shrinkage = np.clip(ledoit_wolf_shrinkage(within, assume_centered=True), 1e-3, 1)
    covariance = (1 - shrinkage) * within.T @ within / len(codes) + shrinkage * np.eye(len(scale))
    centre = features.mean(axis=0)
    weights = np.linalg.solve(covariance, ((means - centre) * scale).T) * scale[:, None]
    priors = np.bincount(codes) / len(codes)
    return LinearClassifier(
        weights, np.log(priors) - np.einsum("kf,fk->k", means + centre, weights) / 2
    )


def srda(features: Floats, codes: Ints, seed: int, alpha: float = 0.1) -> LinearClassifier:
    """Ridge onto class responses, then the nearest centroid. `alpha` is per training row.

    The embedding is W = (X'X + alpha n I)^-1 X'Y, for n rows X (Cai, He and Han, 2008).
    """
    scale, shift = _standardiser(features)
    standard = features * scale + shift
    gram = standard.T @ standard + alpha * len(codes) * np.eye(len(scale))
    embedding = np.linalg.solve(gram, standard.T @ selection.class_responses(codes))
    centroids, spreads = selection.class_moments(standard @ embedding, codes)
    weights, bias = embedding @ centroids.T, -(centroids**2).sum(axis=1) / 2
    # The spread about the centroids sets how sure the probabilities are, not which is largest.
    # Its floor is for few trials and many features, where the training rows show almost none.
    spread = spreads.mean() + 0.1 * centroids.var(axis=0).mean()
    return LinearClassifier(weights * scale[:, None] / spread, (shift @ weights + bias) / spread)


def softmax_of_scores(features: Floats, codes: Ints, seed: int) -> LinearClassifier:
    """For a method whose features are already log odds."""
    return LinearClassifier(np.eye(features.shape[1]), np.zeros(features.shape[1]))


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


class Standardised(ABC):
    """A scikit-learn classifier on standardised features.

    A subclass returns its fitted `model` from `fit_standard`, and exports it in `standard_stages`.
    """

    def __init__(self, features: Floats, codes: Ints, seed: int) -> None:
        self._scale, self._shift = _standardiser(features)
        self.model = self.fit_standard(features * self._scale + self._shift, codes, seed)

    def probabilities(self, features: Floats) -> Floats:
        return self.standard_probabilities(features * self._scale + self._shift)

    def stages(self) -> list[Stage]:
        return [Affine(np.diag(self._scale), self._shift), *self.standard_stages()]

    def standard_probabilities(self, standard: Floats) -> Floats:
        return self.model.predict_proba(standard)

    @abstractmethod
    def fit_standard(self, standard: Floats, codes: Ints, seed: int) -> Any: ...

    @abstractmethod
    def standard_stages(self) -> list[Stage]: ...


class NaiveBayes(Standardised):
    def fit_standard(self, standard: Floats, codes: Ints, seed: int) -> Any:
        model = GaussianNB(var_smoothing=0).fit(standard, codes)
        model.var_ += 1e-3
        return model

    def standard_stages(self) -> list[Stage]:
        means, variances = self.model.theta_, self.model.var_
        offsets = (means**2 / variances + np.log(variances)).sum(axis=1) / 2
        weights = np.hstack([means / variances, -0.5 / variances]).T
        return [
            heads.WithSquares(),
            heads.Linear(weights, np.log(self.model.class_prior_) - offsets),
        ]


class Network(Standardised):
    def fit_standard(self, standard: Floats, codes: Ints, seed: int) -> Any:
        model = MLPClassifier((10,), "tanh", solver="lbfgs", alpha=1.0, random_state=seed)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            return model.fit(standard, codes)

    def standard_stages(self) -> list[Stage]:
        (hidden, weights), (hidden_bias, bias) = self.model.coefs_, self.model.intercepts_
        return [
            Affine(hidden, hidden_bias, "hidden"),
            heads.Tanh(),
            heads.Linear(_per_class(weights), _per_class(bias)),
        ]


class SupportVectors(Standardised):
    """An RBF machine for each class against the rest, with held-out margins scaled to log odds."""

    def fit_standard(self, standard: Floats, codes: Ints, seed: int) -> Any:
        model = OneVsRestClassifier(SVC(gamma=1 / standard.shape[1]))
        self._factor = 1.0
        if (folds := int(min(5, np.bincount(codes).min()))) > 1:
            margins = cross_val_predict(
                model, standard, codes, cv=folds, method="decision_function"
            )
            self._factor = temperature(
                _per_class(margins.reshape(len(codes), -1)), np.zeros(1), codes
            )
        return model.fit(standard, codes)

    def standard_probabilities(self, standard: Floats) -> Floats:
        margins = self.model.decision_function(standard).reshape(len(standard), -1)
        return softmax(self._factor * _per_class(margins), axis=1)

    def standard_stages(self) -> list[Stage]:
        machines = self.model.estimators_
        centres = np.vstack([machine.support_vectors_ for machine in machines])
        weights = block_diag(*(machine.dual_coef_.T for machine in machines))
        bias = np.concatenate([machine.intercept_ for machine in machines])
        return [
            heads.RadialBasis(centres, machines[0].gamma),
            heads.Linear(self._factor * _per_class(weights), self._factor * _per_class(bias)),
        ]


def _per_class(scores: Floats) -> Floats:
    """For two classes scikit-learn gives one column: the second's lead over the first."""
    return scores * np.array([0.0, 1.0]) if scores.shape[-1] == 1 else scores


CLASSIFIERS: dict[str, Trainer] = {
    "lda": lda,
    "srda": srda,
    "nb": NaiveBayes,
    "svm": SupportVectors,
    "mlp": Network,
    "nbpw": ParzenBayes,
}
