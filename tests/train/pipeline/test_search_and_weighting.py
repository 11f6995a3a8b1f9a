import numpy as np

from mudrive_train import Auto
from mudrive_train.dataset.windows import as_windows
from mudrive_train.maths.ridge import fit_ridge
from mudrive_train.maths.selection import fisher_ratios
from mudrive_train.maths.spatial import class_means
from mudrive_train.pipeline.search import search
from mudrive_train.pipeline.weighting import relevance, within_whitening
from tests.support.signals import SFREQ, background


def test_the_search_moves_for_a_steady_gain_but_not_for_a_larger_lucky_one():
    losses = {"first": [1, 1, 1, 1], "lucky": [0, 0, 1.5, 1.7], "steady": [0.9, 0.9, 0.95, 0.9]}

    def best(*names):
        return search({"name": names}, lambda chosen: np.array(losses[chosen["name"]]))["name"]

    assert best("first", "lucky") == "first"
    assert best("first", "lucky", "steady") == "steady"


def test_class_means_keep_a_fall_of_power_but_not_an_artifact():
    covariances = np.array([3, 3, 3000, 2, 2, 2])[:, None, None] * np.eye(2)
    means = class_means(covariances, np.repeat([0, 1], 3), normalise=False)
    np.testing.assert_allclose(means[:, 0, 0], [(3 + 3 + 5) / 3, 2])


def test_a_scaling_learnt_from_labels_does_not_leak_into_held_out_scores():
    features, codes = np.random.default_rng(0).normal(size=(60, 2000)), np.arange(60) % 2
    fit = fit_ridge(features, codes, np.arange(60) // 12, 1.0, fisher_ratios)
    assert (fit.held_out.argmax(axis=1) == codes).mean() < 0.7


def fitted_tangents(trials, labels):
    windows = as_windows(trials, SFREQ)
    return Auto(adapt=False).fit(windows, labels).features_.tangents, windows


def test_relevance_raises_the_whole_row_of_a_telling_feature():
    trials, labels, random = background(0, channels=3, seconds=1)
    tangents, _ = fitted_tangents(trials, labels)
    features = random.normal(size=(60, len(tangents.bands), 6))
    features[:, 2, 0] += 3 * labels
    factors = relevance(tangents, 0.5, features.reshape(60, -1), labels).reshape(-1, 6)
    assert factors[2, :3].min() > max(factors[2, 3:].max(), np.delete(factors, 2, axis=0).max())


def test_full_whitening_leaves_no_direction_that_wanders_more_than_another():
    trials, labels, _ = background(1, channels=3)
    trials[:, 0] *= np.exp(2 * np.sin(np.arange(400) / 20))
    tangents, windows = fitted_tangents(trials, labels)
    inside = tangents.of(windows.stream).reshape(60, 40, -1, 6)[:, 1:, 0]
    deviations = (inside - inside.mean(axis=1, keepdims=True)).reshape(-1, 6)
    whitened = deviations @ within_whitening(tangents, windows, 1.0)[0]
    assert np.linalg.cond(deviations) > 1.1 and np.linalg.cond(whitened) < 1.001
