"""The default decoder: a filter bank, recentring, tangent space and ridge regression."""

from typing import ClassVar

from mudrive.signal.arrays import Ints
from mudrive_train.dataset.windows import Windows
from mudrive_train.pipeline.base import Method, estimator
from mudrive_train.pipeline.classifiers import CLASSIFIERS, Trainer, softmax_of_scores
from mudrive_train.pipeline.features import Features
from mudrive_train.pipeline.ridge_scores import CUED_RECIPE, Recipe, fit_scores
from mudrive_train.pipeline.self_paced_scores import WINDOW_S, SelfPacedRecipe, fit_self_paced


@estimator
class Auto(Method):
    """One recipe for 3 to 64 channels and 30 to 600 trials, with nothing to search.

    It adapts by default, so give it trials in time order. Another `classifier` is fitted on the
    ridge's held-out scores, which are also what `transform` gives.
    """

    adapt: bool = True

    recipe: ClassVar[Recipe] = CUED_RECIPE
    self_paced_recipe: ClassVar[SelfPacedRecipe] = SelfPacedRecipe()
    default_classifier = "ridge"
    trainers: ClassVar[dict[str, Trainer]] = {"ridge": softmax_of_scores, **CLASSIFIERS}
    sliding_s = WINDOW_S

    def learn_features(self, windows: Windows, codes: Ints) -> Features:
        if not windows.sliding:
            return fit_scores(self.recipe, windows, codes, self.folds_, self.adapt)
        recipe, classes = self.self_paced_recipe, list(self.classes_)
        return fit_self_paced(recipe, windows, codes, self.folds_, self.adapt, classes)
