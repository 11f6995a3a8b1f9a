"""Figures of how well the model did on held-out data."""

import numpy as np
from matplotlib.figure import Figure
from sklearn.metrics import auc, roc_curve

from mudrive_train.evaluation.thresholds import RULES, Tuning
from mudrive_train.training import Assessment


def draw_roc(figure: Figure, assessment: Assessment) -> None:
    axes, examples = figure.subplots(), assessment.examples
    names = []
    for name, scores in zip(examples.classes, assessment.held_out.T, strict=True):
        false, true, _ = roc_curve(examples.labels == name, scores)
        axes.plot(false, true)
        names.append(f"{name} (area {auc(false, true):.2f})")
    axes.legend(axes.lines, names, loc="lower right")
    axes.plot([0, 1], [0, 1], ":", color="grey")
    axes.set(xlabel="false positive rate", ylabel="true positive rate")


def draw_hits_against_false(figure: Figure, tuning: Tuning) -> None:
    axes = figure.subplots()
    points = np.array([[tally.false_per_minute, 100 * tally.hit_rate] for tally in tuning.by_rule])
    # Below the threshold with the most hits, intents begin too early and the curve folds back.
    axes.plot(*points[points[:, 1].argmax() :].T, "o", label="each threshold")
    chosen = points[RULES.index(tuning.rule)]
    axes.plot(*chosen, "*", markersize=16, label=f"chosen: {tuning.rule.enter:.2f}")
    axes.set(xlabel="false commands a minute", ylabel="hits, %", ylim=(-3, 103))
    axes.set_xlim(right=max(axes.get_xlim()[1], 2))
    axes.legend(loc="lower right")
