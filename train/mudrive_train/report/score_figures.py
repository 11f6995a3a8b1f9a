"""Figures of how well the model did on held-out data."""

from matplotlib.figure import Figure
from sklearn.metrics import auc, roc_curve

from mudrive_train.modes.mode import Assessment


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
