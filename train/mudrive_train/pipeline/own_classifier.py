"""A user's own scikit-learn classifier, after a method's features."""

from functools import partial
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline

from mudrive.errors import MudriveError
from mudrive.signal.arrays import Floats, Ints
from mudrive_export.converted import convert
from mudrive_export.graph import Stage
from mudrive_train.pipeline.classifiers import Standardised, Trainer

_PROBES = 300


class OwnClassifier(Standardised):
    """A fitted copy of `classifier`. Where it has no `random_state` of its own, it gets `seed`."""

    def __init__(self, classifier: Any, features: Floats, codes: Ints, seed: int) -> None:
        self._given = classifier
        super().__init__(features, codes, seed)

    def fit_standard(self, standard: Floats, codes: Ints, seed: int) -> Any:
        model = clone(self._given)
        unseeded = [
            name
            for name, value in model.get_params().items()
            if name.endswith("random_state") and value is None
        ]
        model.set_params(**dict.fromkeys(unseeded, seed))
        try:
            model.fit(_rounded(standard), codes).predict_proba(standard[:1])
        except (ValueError, TypeError) as error:
            raise MudriveError(
                f"{name_of(model)} cannot learn from {len(standard)} rows of "
                f"{standard.shape[1]} features: {error}"
            ) from error
        # Training rows get probabilities near 0 or 1, which hide errors; rows between them do not.
        random = np.random.default_rng(seed)
        first, second = standard[random.integers(len(standard), size=(2, _PROBES))]
        self._probes = first + random.random((_PROBES, 1)) * (second - first)
        return model

    def standard_probabilities(self, standard: Floats) -> Floats:
        return self.model.predict_proba(_rounded(standard))

    def standard_stages(self) -> list[Stage]:
        expected = self.standard_probabilities(self._probes)
        return [convert(self.model, name_of(self.model), self._probes, expected)]


def own_trainer(classifier: Any) -> Trainer:
    if not isinstance(classifier, BaseEstimator):
        raise MudriveError(
            f"{classifier!r} is no scikit-learn classifier. Give an instance of one, such as "
            "RandomForestClassifier(), or the name of a built-in one."
        )
    if not hasattr(classifier, "predict_proba"):
        raise MudriveError(
            f"{name_of(classifier)} gives no probabilities (`predict_proba`), which a model needs. "
            "Choose another classifier, or wrap this one in CalibratedClassifierCV."
        )
    return partial(OwnClassifier, classifier)


def name_of(classifier: Any) -> str:
    if isinstance(classifier, Pipeline):
        return " + ".join(name_of(step) for _, step in classifier.steps if hasattr(step, "fit"))
    return type(classifier).__name__


def _rounded(features: Floats) -> Floats:
    """To single precision, as in the graph's `Converted`."""
    return features.astype(np.float32).astype(np.float64)
