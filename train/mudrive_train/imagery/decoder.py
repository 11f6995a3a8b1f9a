"""The decoder that tells each task from rest within a second, and what it learns from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mudrive.signal.arrays import Floats, Ints
from mudrive_train.dataset.examples import Examples, sliding_examples, trusted_hops
from mudrive_train.dataset.session import Session
from mudrive_train.dataset.windows import Windows
from mudrive_train.evaluation.cross_validation import held_out_probabilities
from mudrive_train.imagery.rest import find_rest
from mudrive_train.imagery.trials import TrialTiming
from mudrive_train.methods.auto import Auto
from mudrive_train.pipeline.base import estimator
from mudrive_train.pipeline.features import Features
from mudrive_train.pipeline.ridge_scores import Recipe, fit_scores

# Tuned by benchmarks.driving: short windows answer soonest, and the listener does the averaging.
_AUTO_WINDOW_S = 1.0
_OTHER_WINDOW_S = 1.5


@estimator
class PromptedAuto(Auto):
    """`auto` on the last second alone.

    It has no memory of the seconds before, since in a dialogue any class can follow any other, and
    no band under 4 Hz, where the eyes and the response to a cue are.
    """

    # Tuned by benchmarks.imagery, in cross-validation within the training runs.
    prompted_recipe: ClassVar[Recipe] = Recipe(strength=10.0, relevance_power=0.7)

    def learn_features(self, windows: Windows, codes: Ints) -> Features:
        return fit_scores(self.prompted_recipe, windows, codes, self.folds_, self.adapt)


def for_prompts(method: Any) -> Any:
    return PromptedAuto(**method.get_params(deep=False)) if type(method) is Auto else method


@dataclass(frozen=True)
class HeldOutImagery:
    """`rows` has held-out probabilities for every hop, and NaN where there are none."""

    examples: Examples
    rows: Floats
    timing: TrialTiming


def cross_validate_imagery(
    session: Session,
    method: Any,
    window: tuple[float, float],
    duration: float,
    step: Callable[[], None],
) -> HeldOutImagery:
    stream = session.stream
    length = stream.hops(_AUTO_WINDOW_S if isinstance(method, Auto) else _OTHER_WINDOW_S)
    timing = TrialTiming.of(stream, length, window, duration)
    trusted, rest = trusted_hops(session, length), find_rest(session, length, timing.task).learn
    examples, _ = sliding_examples(session, window[0], duration, length, trusted, rest)
    rows = np.full((len(trusted), len(examples.classes)), np.nan)
    rows[trusted] = held_out_probabilities(method, examples, step)
    return HeldOutImagery(examples, rows, timing)
