"""How `auto` learns when it has to decide all the time."""

from dataclasses import dataclass

from scipy.special import softmax

from mudrive.signal.arrays import Ints
from mudrive.signal.names import REST
from mudrive_export.adaptation import Rebalance
from mudrive_train.dataset.windows import Windows
from mudrive_train.maths.selection import class_moments
from mudrive_train.pipeline.ridge_scores import Recipe, RidgeScores, fit_scores

WINDOW_S = 1.8  # guessed
# A decoder that is unsure shows only about half of a change in the classes' shares.
_SHARE_GAIN = 2.0  # guessed


@dataclass(frozen=True)
class SelfPacedRecipe(Recipe):
    """With more lags than a calibration has rest, a model learns the rhythm of the cues.

    It was tuned as a whole, in the training runs of docs/benchmarks/rest.md.
    """

    strength: float = 12.0
    lags: int = 4
    fade: float = 0.85
    max_power_ratio: float | None = 6.0
    rebalance: bool = True


def fit_self_paced(
    recipe: SelfPacedRecipe,
    windows: Windows,
    codes: Ints,
    folds: Ints,
    adapt: bool,
    classes: list[str],
) -> RidgeScores:
    features = fit_scores(recipe, windows, codes, folds, adapt)
    if adapt and recipe.rebalance and REST in classes:
        means = class_moments(features.held_out, codes)[0]
        scores = features.every_score(windows)[windows.stream.age >= windows.length]
        usual = softmax(scores, axis=1).mean(axis=0)
        shifts = _SHARE_GAIN * (means - means[classes.index(REST)])
        # At the lower limit the correction is that for pure rest; more would make it hard to wake.
        features.balance = Rebalance(usual, shifts, windows.length, min_ratio=1 - 1 / _SHARE_GAIN)
    return features
