"""Figures of where the classes differ, in the signal, in the scores and in what `auto` learnt."""

from itertools import groupby

import numpy as np
from matplotlib.figure import Figure
from sklearn.metrics import auc, roc_curve

from mudrive.signal.arrays import Floats
from mudrive_train.dataset.examples import Examples
from mudrive_train.dataset.session import Session
from mudrive_train.evaluation.checks.artifacts import BANDS, Contrast
from mudrive_train.modes.mode import Assessment
from mudrive_train.pipeline.ridge_scores import RidgeScores
from mudrive_train.pipeline.tangent import weighted_history

_MAX_PAIRS = 6
_MEANINGS = {"slow": "eyes", "theta": "eyes", "mu": "mu", "beta": "beta", "muscle": "muscle"}


def pairs_to_show(contrasts: list[Contrast]) -> list[Contrast]:
    """Each pair once, and the ones that differ most if there are many."""
    once = [each for each in contrasts if each.louder < each.quieter]
    return sorted(once, key=lambda each: -np.abs(each.area - 0.5).max())[:_MAX_PAIRS]


def draw_contrasts(figure: Figure, contrasts: list[Contrast], channels: list[str]) -> None:
    panels = figure.subplots(len(contrasts), sharex=True, squeeze=False)[:, 0]
    bands = [f"{low}-{high} Hz, {_MEANINGS[name]}" for name, (low, high) in BANDS.items()]
    for axes, contrast in zip(panels, contrasts, strict=True):
        image = axes.imshow(contrast.area, "RdBu_r", vmin=0, vmax=1, aspect="auto", origin="lower")
        axes.set_title(f"{contrast.louder} against {contrast.quieter}", fontsize=10)
        axes.set_yticks(range(len(bands)), bands, fontsize=8)
    crowded = len(channels) > 16
    panels[-1].set_xticks(range(len(channels)), channels, rotation=90 * crowded, fontsize=8)
    bar = figure.colorbar(image, ax=panels, ticks=[0, 0.5, 1])
    bar.set_ticklabels(["always less", "the same", "always more"])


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


def draw_order(figure: Figure, session: Session) -> None:
    axes, names = figure.subplots(), np.unique(session.truth).tolist()
    for row, name in enumerate(names):
        numbers = np.flatnonzero(session.truth == name) + 1
        axes.plot(numbers, np.full(len(numbers), row), "|", markersize=12, markeredgewidth=2)
    done = 0
    for _, trials in groupby(session.trial_days):
        if done:
            axes.axvline(done + 0.5, color="grey", linestyle=":")
        done += len(list(trials))
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel="trial", ylim=(-0.7, len(names) - 0.3))


def draw_contributions(figure: Figure, features: RidgeScores, examples: Examples) -> None:
    shares = _contributions(features, examples)
    bands = [f"{band.low:g}-{band.high:g}" for band in features.tangents.bands]
    views = [("band, Hz", bands, shares.sum(axis=1))]
    if (lags := shares.shape[1]) > 1:
        stream = examples.windows.stream
        step_s = len(features.spans) / lags * stream.hop / stream.sfreq
        ages = [f"{lag * step_s:.1f}" for lag in range(lags)]
        views.append(("age of the signal, s", ages, shares.sum(axis=0)))
    panels = figure.subplots(1, len(views), squeeze=False)[0]
    width = 0.8 / len(examples.classes)
    for axes, (label, ticks, values) in zip(panels, views, strict=True):
        places = np.arange(len(ticks))
        bars = [
            axes.bar(places - 0.4 + (column + 0.5) * width, 100 * heights, width)
            for column, heights in enumerate(values.T)
        ]
        axes.set_xticks(places, ticks)
        axes.set(xlabel=label, ylabel="share of the evidence, %")
    figure.legend(bars, examples.classes, loc="outside right upper")


def _contributions(features: RidgeScores, examples: Examples) -> Floats:
    """(bands, lags, classes): how far each part lifts a class's score in that class's windows.

    The score is a sum over bands and lags, so the parts are shares of one for each class.
    """
    windows, tangents, count = examples.windows, features.tangents, len(examples.classes)
    own = examples.labels[:, None] == np.array(examples.classes)
    against_others = own / own.sum(axis=0) - ~own / (~own).sum(axis=0)
    history, lifts = np.repeat(features.spans, count, axis=1), []
    for values, weights in zip(
        np.split(tangents.of(windows.stream), len(tangents.bands), axis=1),
        np.split(features.weights, len(tangents.bands)),
        strict=True,
    ):
        scores = weighted_history(
            values @ weights, history, windows.ends, windows.stream.age, tangents.hops
        )
        lifts.append(np.einsum("wlc,wc->lc", scores.reshape(len(own), -1, count), against_others))
    return np.array(lifts) / (np.abs(np.sum(lifts, axis=(0, 1))) + 1e-12)
