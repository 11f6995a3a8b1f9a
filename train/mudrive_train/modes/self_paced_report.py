"""The report's account of a self-paced model's threshold."""

from functools import partial
from typing import Any

import numpy as np

from mudrive_train.evaluation.thresholds import RULES, Tuning
from mudrive_train.modes.mode import Section


def threshold_section(tuning: Tuning) -> Section:
    explanation = "A lower threshold catches more, and errs more."
    return Section("Hits against false commands", explanation, draw=partial(_draw, tuning))


def _draw(tuning: Tuning, figure: Any) -> None:
    axes = figure.subplots()
    points = np.array([[tally.false_per_minute, 100 * tally.hit_rate] for tally in tuning.by_rule])
    # Below the threshold with the most hits, intents begin too early and the curve folds back.
    axes.plot(*points[points[:, 1].argmax() :].T, "o", label="each threshold")
    chosen = points[RULES.index(tuning.rule)]
    axes.plot(*chosen, "*", markersize=16, label=f"chosen: {tuning.rule.enter:.2f}")
    axes.set(xlabel="false commands a minute", ylabel="hits, %", ylim=(-3, 103))
    axes.set_xlim(right=max(axes.get_xlim()[1], 2))
    axes.legend(loc="lower right")
