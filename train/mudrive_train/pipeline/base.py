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
from mudrive_train.dataset.windows import (
    ASSUMED_SFREQ,
    Windows,
    as_windows,
    eeg_names,
    warn_if_assumed,
)
from mudrive_train.maths.filtering import Band
from mudrive_train.maths.folds import contiguous_folds
from mudrive_train.pipeline.classifiers import CLASSIFIERS, Classifier, Trainer, lda
from mudrive_train.pipeline.committee import Committee
from mudrive_train.pipeline.features import Features
from mudrive_train.pipeline.own_classifier import name_of, own_trainer
from mudrive_train.pipeline.scalp_maps import plot_rows
from mudrive_train.pipeline.search import candidates, search
from mudrive_train.pipeline.tracing import trace
from mudrive_train.pipeline.view import View, learn_whitening

MU_AND_BETA = Band(8, 30)
_SEARCH_FOLDS = 4  # guessed
# With any other classifier, LDA stands in during the search.
_QUICK_CLASSIFIERS = ("lda", "srda", "nb", "nbpw")
_ADAPTED_ROWS = (12, 24)  # tuned in the training files of docs/benchmarks/accuracy.md
_TRIALS_A_ROW = 4  # guessed
_THREADS = ThreadpoolController()

# Dataclasses write the keyword-only constructor that scikit-learn asks for.
estimator = dataclass(kw_only=True, repr=False, eq=False)


@estimator
class Method(ClassifierMixin, TransformerMixin, BaseEstimator):
    """Parameters that every method takes.

    A method's own parameter may be one value, or a tuple of values to search by cross-validation
    over contiguous blocks. The search starts from each first value and tunes one parameter at a
    time. It moves only for a gain of more than one standard error, as few trials mislead it.

    Parameters
    ----------
    sfreq : float, default 250
        Samples a second. MNE Epochs bring their own. Fitting an array without it gives a warning.
    classifier : {"lda", "srda", "nb", "svm", "mlp", "nbpw"} or estimator, optional
        The default is the paper's. Any scikit-learn classifier with `predict_proba` may be given;
        copies of it are fitted on the standardised features, and it is exported with skl2onnx.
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
    filters_, patterns_ : (components, channels); with `adapt`, those that a run starts from
    filter_info_ : dict with a row for each component in "band" (Hz), "segment" (seconds from the
        trial's start), "class" and "selected" (whether the classifier is given its feature)
    features_, head_ : the fitted `Features`, and the classifier that follows them
    folds_ : (trials,), the fold of each training trial in the search

    Notes
    -----
    A subclass fills in `learn_features`, and may set these class attributes:

    searched : the names of its own parameters that `learn_features` takes
    default_classifier, trainers : its classifier, and those that may be named in its place
    can_adapt : False if recentring would break the method
    sliding_s : the length of its window in self-paced mode, in seconds
    """

    sfreq: float = ASSUMED_SFREQ
    classifier: Any = None
    prefiltered: bool = False
    adapt: bool = False
    random_state: int = 0

    searched: ClassVar[tuple[str, ...]] = ()
    default_classifier: ClassVar[str] = "lda"
    trainers: ClassVar[dict[str, Trainer]] = CLASSIFIERS
    can_adapt: ClassVar[bool] = True
    sliding_s: ClassVar[float] = 2.0

    def learn_features(self, *args: Any, **kwargs: Any) -> Features:
        """The method itself. It takes the training `Windows`, their class codes (0, 1, ...), and
        one value of each `searched` parameter by name."""
        raise NotImplementedError

    def fit(self, X: Any, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Learn from (trials, channels, times) or MNE Epochs. `groups` gives each trial's run."""
        check_settings(self)
        windows = as_windows(X, self.sfreq)
        warn_if_assumed(windows, X)
        self.classes_, codes = np.unique(np.asarray(y), return_inverse=True)
        if codes.shape != (len(windows),) or len(self.classes_) < 2 or np.bincount(codes).min() < 2:
            raise MudriveError(
                f"Expected a label for each of {len(windows)} trials, with at least two trials in "
                f"each of two or more classes; got {len(codes)} labels of {listing(self.classes_)}."
            )
        self._shape = (len(windows.stream.signal), windows.length, windows.stream.hop)
        self._channels = windows.stream.channels
        # Only `train` gives Windows. Its signal is in microvolts, and may have been averaged.
        self._took_microvolts, self._averaged = windows is X, windows.stream.averaged
        self.folds_ = contiguous_folds(
            codes, None if groups is None else np.asarray(groups), _SEARCH_FOLDS
        )
        # The matrices are small: a second thread only adds waiting.
        with _THREADS.limit(limits=1 if self.searched else None):
            self.best_params_ = self._search(windows, codes)
            self.features_, self.head_ = self._fit(
                windows, codes, self.best_params_, self.trainer()
            )
        traced = trace(self.features_, windows, self.classes_)
        self.filters_, self.patterns_, self.filter_info_ = traced
        self.choices_ = self.features_.choices
        return self

    def transform(self, X: Any) -> Floats:
        """The features that the classifier sees: (trials, features)."""
        check_is_fitted(self, "filters_")
        windows = as_windows(X, self.sfreq, self._took_microvolts, self._averaged)
        shape = (len(windows.stream.signal), windows.length, windows.stream.hop)
        if shape != self._shape:
            raise MudriveError(
                f"Fitted on (channels, hops, samples a hop) = {self._shape}, but given {shape}. "
                "Cut the trials as in training."
            )
        return self.features_.transform(windows)

    def predict_proba(self, X: Any) -> Floats:
        """(trials, classes), in the order of `classes_`."""
        features = self.transform(X)
        return self.head_.probabilities(features)

    def predict(self, X: Any) -> np.ndarray:
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def plot_patterns(
        self, info: Any = None, components: int | Sequence[int] | None = None, *, show: bool = True
    ) -> Any:
        """Draw where each component's source shows on the head, and return the figure.

        Parameters
        ----------
        info : mne.Info or list of names, optional
            The default is the channels that it was fitted on. Without 10-10 names it draws bars.
        components : int or list of int, optional
            Rows of `patterns_`. The default is the first 24.
        show : bool, default True
        """
        check_is_fitted(self, "filters_")
        return plot_rows(self.patterns_, self.filter_info_, self._names(info), components, show)

    def plot_filters(
        self, info: Any = None, components: int | Sequence[int] | None = None, *, show: bool = True
    ) -> Any:
        """Like `plot_patterns`, for the weights that each component gives the channels."""
        check_is_fitted(self, "filters_")
        return plot_rows(self.filters_, self.filter_info_, self._names(info), components, show)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    @property
    def classifier_name(self) -> str:
        if self.classifier is None or isinstance(self.classifier, str):
            return self.classifier or self.default_classifier
        return name_of(self.classifier)

    def trainer(self) -> Trainer:
        """What fits the classifier. One that cannot be used is refused here."""
        if not (self.classifier is None or isinstance(self.classifier, str)):
            return own_trainer(self.classifier)
        if self.classifier_name not in self.trainers:
            raise MudriveError(
                f"There is no classifier {self.classifier!r} for this method. "
                f"Choose from {listing(self.trainers)}."
            )
        return self.trainers[self.classifier_name]

    def view(self, windows: Windows, band: Band = MU_AND_BETA) -> View:
        """The signal in one band, as `prefiltered` and `adapt` ask for it."""
        chosen = None if self.prefiltered and band == MU_AND_BETA else band
        if not self.adapt:
            return View(chosen)
        # With few trials, CSP would fit the noise in the weakest components.
        rows = int(np.clip(len(windows.all_ends) // _TRIALS_A_ROW, *_ADAPTED_ROWS))
        return View(chosen, learn_whitening(windows.stream, chosen, rows))

    def grid(self) -> dict[str, list[Any]]:
        """The values that the search tries for each parameter."""
        return {name: candidates(name, getattr(self, name)) for name in self.searched}

    def _names(self, info: Any) -> list[str]:
        if info is None:
            return self._channels or [str(row + 1) for row in range(self.filters_.shape[1])]
        return eeg_names(info) if hasattr(info, "ch_names") else list(info)

    def _fit(
        self, windows: Windows, codes: Ints, parameters: dict[str, Any], train: Trainer
    ) -> tuple[Features, Classifier]:
        features = self.learn_features(windows, codes, **parameters)
        rows, seed = features.for_training(windows), self.random_state
        if len(features.members) > 1:
            return features, Committee(train, rows, codes, seed, features.members, features.vote)
        return features, train(rows, codes, seed)

    def _search(self, windows: Windows, codes: Ints) -> dict[str, Any]:
        grid = self.grid()
        if np.bincount(codes).min() < 4:
            return {name: values[0] for name, values in grid.items()}
        train = self.trainer() if self.classifier_name in _QUICK_CLASSIFIERS else lda
        return search(grid, lambda parameters: self._losses(windows, codes, parameters, train))

    def _losses(
        self, windows: Windows, codes: Ints, parameters: dict[str, Any], train: Trainer
    ) -> Floats:
        """Each trial's held-out Brier score, which ranks candidates more finely than accuracy."""
        losses = np.zeros(len(codes))
        for fold in np.unique(self.folds_):
            held = self.folds_ == fold
            features, head = self._fit(windows[~held], codes[~held], parameters, train)
            found = head.probabilities(features.transform(windows[held]))
            losses[held] = ((found - np.eye(found.shape[1])[codes[held]]) ** 2).sum(axis=1)
        return losses


@estimator
class VarianceMethod(Method):
    """A method whose features are the log variances of spatial filters.

    Parameters
    ----------
    normalise : bool or tuple
        True divides each trial's covariance by its trace and each variance by their sum, as the
        papers do. That ignores a change of gain, but also a fall of power everywhere, which is how
        rest differs from a task. It is passed to `learn_features` with the `searched` parameters.
    """

    normalise: bool | Sequence[bool] = (False, True)

    def grid(self) -> dict[str, list[Any]]:
        return {"normalise": np.ravel(self.normalise).astype(bool).tolist(), **super().grid()}


class Blueprint(NamedTuple):
    """What export and the report need of a fitted method."""

    stages: list[Stage]
    features: Features
    classifier: str


def check_settings(method: Method) -> None:
    method.trainer()
    if method.adapt and not method.can_adapt:
        raise MudriveError(
            f"{type(method).__name__} works on single electrodes, which adaptation would mix. "
            "Leave adaptation off."
        )


def blueprint(method: Method, windows: Windows) -> Blueprint:
    stages = method.features_.stages(windows) + method.head_.stages()
    return Blueprint(stages, method.features_, method.classifier_name)


def sliding_seconds(method: object) -> float:
    """The length of the method's window in self-paced mode."""
    return getattr(method, "sliding_s", Method.sliding_s)
