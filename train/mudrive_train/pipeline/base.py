"""The skeleton of every method: search its parameters, learn features, fit a classifier."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted
from threadpoolctl import ThreadpoolController

from mudrive.errors import MudriveError
from mudrive.signal.arrays import Floats, Ints
from mudrive.signal.names import listing
from mudrive_export.graph import Stage
from mudrive_train.dataset.windows import Windows, as_windows
from mudrive_train.maths.filtering import Band
from mudrive_train.maths.folds import contiguous_folds
from mudrive_train.pipeline.classifiers import CLASSIFIERS, Classifier, Trainer, lda
from mudrive_train.pipeline.committee import Committee
from mudrive_train.pipeline.features import Features
from mudrive_train.pipeline.view import View, learn_whitening

MU_AND_BETA = Band(8, 30)
_SEARCH_FOLDS = 4
_SLOW_CLASSIFIERS = ("svm", "mlp")
_MOST_ADAPTED_ROWS = 24
_THREADS = ThreadpoolController()

# Dataclasses write the keyword-only constructor that scikit-learn asks for.
estimator = dataclass(kw_only=True, repr=False, eq=False)


@estimator
class Method(ClassifierMixin, TransformerMixin, BaseEstimator):
    """Parameters that every method takes.

    A method's own parameter may be one value, or a tuple of values to search by cross-validation
    over contiguous blocks. The search starts from each first value, and tunes one at a time.

    Parameters
    ----------
    sfreq : float, default 250
        Samples a second. MNE Epochs bring their own.
    classifier : {"lda", "srda", "nb", "svm", "mlp", "nbpw"}, optional
        The default is the paper's.
    prefiltered : bool, default False
        True leaves out the causal 8-30 Hz filter. A method's narrower bands still apply.
    adapt : bool
        Recentre the signal as it goes, without labels. Trials must then be in time order.
    random_state : int, default 0

    Attributes
    ----------
    classes_ : (classes,)
    best_params_ : dict of the values that the search chose
    choices_ : dict of what was learnt, such as bands and segments
    filters_, patterns_ : (components, channels)
    """

    sfreq: float = 250.0
    classifier: str | None = None
    prefiltered: bool = False
    adapt: bool = False
    random_state: int = 0

    _searched: ClassVar[tuple[str, ...]] = ()
    _default_classifier: ClassVar[str] = "lda"
    _trainers: ClassVar[dict[str, Trainer]] = CLASSIFIERS
    _can_adapt: ClassVar[bool] = True
    _sliding_s: ClassVar[float] = 2.0

    def _learn(self, *args: Any, **kwargs: Any) -> Features:
        """The method itself: takes windows, class codes, and one value of each searched name."""
        raise NotImplementedError

    def fit(self, X: Any, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Learn from (trials, channels, times) or MNE Epochs. `groups` gives each trial's run."""
        check_settings(self)
        windows = as_windows(X, self.sfreq)
        self.classes_, codes = np.unique(np.asarray(y), return_inverse=True)
        if codes.shape != (len(windows),) or len(self.classes_) < 2 or np.bincount(codes).min() < 2:
            raise MudriveError(
                f"Expected a label for each of {len(windows)} trials, with at least two trials in "
                f"each of two or more classes; got {len(codes)} labels of {listing(self.classes_)}."
            )
        self._shape = (len(windows.stream.signal), windows.length, windows.stream.hop)
        self._folds = contiguous_folds(
            codes, None if groups is None else np.asarray(groups), _SEARCH_FOLDS
        )
        # The matrices are small: a second thread only adds waiting.
        with _THREADS.limit(limits=1 if self._searched else None):
            self.best_params_ = self._search(windows, codes)
            train = self._trainers[self._classifier_name]
            self._features, self._head = self._fit(windows, codes, self.best_params_, train)
        filters, patterns = zip(*(p.on_electrodes() for p in self._features.parts), strict=True)
        self.filters_, self.patterns_ = np.vstack(filters), np.vstack(patterns)
        self.choices_ = self._features.choices
        return self

    def transform(self, X: Any) -> Floats:
        """The features that the classifier sees: (trials, features)."""
        check_is_fitted(self, "filters_")
        windows = as_windows(X, self.sfreq)
        shape = (len(windows.stream.signal), windows.length, windows.stream.hop)
        if shape != self._shape:
            raise MudriveError(
                f"Fitted on (channels, hops, samples a hop) = {self._shape}, but given {shape}. "
                "Cut the trials as in training."
            )
        return self._features.transform(windows)

    def predict_proba(self, X: Any) -> Floats:
        """(trials, classes), in the order of `classes_`."""
        features = self.transform(X)
        return self._head.probabilities(features)

    def predict(self, X: Any) -> np.ndarray:
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    @property
    def _classifier_name(self) -> str:
        return self.classifier or self._default_classifier

    def _view(self, windows: Windows, band: Band = MU_AND_BETA) -> View:
        chosen = None if self.prefiltered and band == MU_AND_BETA else band
        if not self.adapt:
            return View(chosen)
        return View(chosen, learn_whitening(windows.stream, chosen, _MOST_ADAPTED_ROWS))

    def _grid(self) -> dict[str, list[Any]]:
        return {name: _candidates(name, getattr(self, name)) for name in self._searched}

    def _features_at(self, windows: Windows, codes: Ints, parameters: dict[str, Any]) -> Features:
        return self._learn(windows, codes, **{name: parameters[name] for name in self._searched})

    def _fit(
        self, windows: Windows, codes: Ints, parameters: dict[str, Any], train: Trainer
    ) -> tuple[Features, Classifier]:
        features = self._features_at(windows, codes, parameters)
        rows, seed = features.for_training(windows), self.random_state
        if len(features.members) > 1:
            return features, Committee(train, rows, codes, seed, features.members, features.vote)
        return features, train(rows, codes, seed)

    def _search(self, windows: Windows, codes: Ints) -> dict[str, Any]:
        grid = self._grid()
        best = {name: values[0] for name, values in grid.items()}
        if np.bincount(codes).min() < 4:
            return best
        name = self._classifier_name
        train = lda if name in _SLOW_CLASSIFIERS else self._trainers[name]
        lowest = None
        for name, values in grid.items():
            for value in values[1:]:
                lowest = self._loss(windows, codes, best, train) if lowest is None else lowest
                if (loss := self._loss(windows, codes, best | {name: value}, train)) < lowest:
                    best[name], lowest = value, loss
        return best

    def _loss(
        self, windows: Windows, codes: Ints, parameters: dict[str, Any], train: Trainer
    ) -> float:
        """Held-out Brier score: with few trials it ranks candidates more finely than accuracy."""
        total = 0.0
        for fold in np.unique(self._folds):
            held = self._folds == fold
            features, head = self._fit(windows[~held], codes[~held], parameters, train)
            found = head.probabilities(features.transform(windows[held]))
            total += ((found - np.eye(found.shape[1])[codes[held]]) ** 2).sum()
        return total


@estimator
class VarianceMethod(Method):
    """A method whose features are the log variances of spatial filters.

    Parameters
    ----------
    normalise : bool or tuple
        True divides each variance by their sum, as the papers do. That ignores a change of gain,
        but also a fall of power everywhere, which is how rest differs from a task.
    """

    normalise: bool | Sequence[bool] = (True, False)

    def _grid(self) -> dict[str, list[Any]]:
        return {"normalise": np.ravel(self.normalise).astype(bool).tolist(), **super()._grid()}

    def _features_at(self, windows: Windows, codes: Ints, parameters: dict[str, Any]) -> Features:
        features = super()._features_at(windows, codes, parameters)
        features.normalised = parameters["normalise"]
        return features


class Blueprint(NamedTuple):
    """What export and the report need of a fitted method."""

    stages: list[Stage]
    features: Features
    classifier: str


def check_settings(method: Method) -> None:
    if method._classifier_name not in method._trainers:
        raise MudriveError(
            f"There is no classifier {method.classifier!r} for this method. "
            f"Choose from {listing(method._trainers)}."
        )
    if method.adapt and not method._can_adapt:
        raise MudriveError(
            f"{type(method).__name__} works on single electrodes, which adaptation would mix. "
            "Leave adaptation off."
        )


def blueprint(method: Method, windows: Windows) -> Blueprint:
    stages = method._features.stages(windows) + method._head.stages()
    return Blueprint(stages, method._features, method._classifier_name)


def sliding_seconds(method: object) -> float:
    """The length of the method's window in self-paced mode."""
    return getattr(method, "_sliding_s", Method._sliding_s)


def _candidates(name: str, value: Any) -> list[Any]:
    values = list(value) if isinstance(value, list | tuple | range | np.ndarray) else [value]
    if not values or any(not isinstance(each, str) and not each > 0 for each in values):
        raise MudriveError(f"{name} must be positive, or a tuple of such values; got {value!r}.")
    return values


def one_of(name: str, value: str, allowed: tuple[str, ...]) -> str:
    if value not in allowed:
        raise MudriveError(f"{name} must be one of {listing(allowed)}; got {value!r}.")
    return value
