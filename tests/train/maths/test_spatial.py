import numpy as np
import pytest
from mne.decoding import CSP as MneCSP
from sklearn.metrics import cohen_kappa_score, davies_bouldin_score

from mudrive_train.maths import selection, spatial
from mudrive_train.maths.folds import contiguous_folds
from mudrive_train.maths.recentring import matrix_log
from mudrive_train.pipeline.classifiers import lda, srda
from tests.support.real_data import DATA, needs_data
from tests.support.signals import background


def mixed_trials(classes):
    trials, codes, random = background(0, trials=90, classes=classes)
    trials *= random.uniform(0.4, 2.5, (classes, 6, 1))[codes]
    trials = random.normal(size=(6, 6)) @ (trials - trials.mean(axis=2, keepdims=True))
    return trials / np.linalg.norm(trials, axis=(1, 2), keepdims=True), codes


def alignment(ours, theirs):
    ours, theirs = (rows / np.linalg.norm(rows, axis=1, keepdims=True) for rows in (ours, theirs))
    return np.abs(ours @ theirs.T)


def test_two_class_filters_and_patterns_are_mnes():
    trials, codes = mixed_trials(2)
    means = spatial.class_means(spatial.scatter(trials), codes)
    ours = spatial.two_class_filters(*means)
    theirs = MneCSP(6, component_order="alternate").fit(trials, codes)
    order = [0, 5, 1, 4, 2, 3]
    np.testing.assert_allclose(alignment(ours[order], theirs.filters_).diagonal(), 1, atol=1e-8)
    patterns = spatial.patterns(ours, means.mean(axis=0))
    np.testing.assert_allclose(
        alignment(patterns[order], theirs.patterns_).diagonal(), 1, atol=1e-8
    )


def test_joint_diagonalisation_finds_mnes_filters_in_mnes_order():
    trials, codes = mixed_trials(3)
    means = spatial.class_means(spatial.scatter(trials), codes)
    ours = spatial.joint_filters(means, np.full(3, 1 / 3), 4)
    assert alignment(ours, MneCSP(4).fit(trials, codes).filters_[:4]).diagonal().min() > 0.999


def session_t_to_e(path, pairs):
    data = np.load(path)
    codes, seen = np.unique(data["y"], return_inverse=True)[1], data["session"] == "T"
    covariances = data["cov"].astype(float)
    filters = spatial.one_vs_rest(spatial.class_means(covariances[seen], codes[seen]), pairs)
    features = spatial.log_variances(spatial.variances(covariances, np.vstack(filters)))
    return codes[~seen], lda(features[seen], codes[seen], 0).probabilities(features[~seen]).argmax(
        axis=1
    )


@needs_data
def test_the_core_reaches_the_known_scores_on_the_papers_data():
    files = sorted((DATA / "bci-iv-2a-covariances").glob("*.npz"))
    two_class = [np.equal(*session_t_to_e(f, 3)).mean() for f in files if "four" not in f.name]
    assert len(two_class) == 9 and np.mean(two_class) == pytest.approx(0.769, abs=0.03)
    [four_class] = (f for f in files if "four" in f.name)
    assert cohen_kappa_score(*session_t_to_e(four_class, 2)) >= 0.69 - 0.03


def test_the_matrix_logarithm_by_products_is_near_the_true_one():
    values = np.array([0.4, 0.8, 1.0, 1.7, 3.0])
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(5, 5))).Q
    found = turn.T @ matrix_log(turn * values @ turn.T, 6) @ turn
    assert np.corrcoef(found.diagonal(), np.log(values))[0, 1] > 0.995
    np.testing.assert_allclose(found, np.diag(found.diagonal()), atol=1e-12)


@pytest.fixture
def features():
    random, codes = np.random.default_rng(0), np.arange(150) % 3
    rows = random.normal(size=(150, 12))
    rows[:, 4] += 3 * (codes == 0)
    rows[:, 9] += 3 * (codes == 1)
    return rows, codes


def test_each_ranking_finds_the_planted_features(features):
    assert set(selection.mcfs_ranking(*features, 2)) == {4, 9}
    for measure in (selection.mutual_information, selection.fisher_ratios, selection.bhattacharyya):
        assert set(np.argsort(measure(*features))[-2:]) == {4, 9}


def test_davies_bouldin_is_scikit_learns(features):
    assert selection.davies_bouldin(*features) == pytest.approx(davies_bouldin_score(*features))


@pytest.mark.parametrize("train", [lda, srda])
def test_the_linear_classifiers_separate_planted_classes(features, train):
    rows, codes = features
    assert (
        train(rows[:90], codes[:90], 0).probabilities(rows[90:]).argmax(axis=1) == codes[90:]
    ).mean() > 0.8


def test_folds_are_whole_runs_or_blocks_and_always_leave_each_class_to_train_on():
    mixed, runs = np.arange(30) % 2, np.arange(30) // 10
    assert contiguous_folds(mixed, runs, 5).tolist() == runs.tolist()
    assert contiguous_folds(mixed, runs // 2, 5).tolist() == (np.arange(30) // 6).tolist()
    one_class_a_run = contiguous_folds(runs, runs, 5)
    assert all(set(runs[one_class_a_run != fold]) == {0, 1, 2} for fold in range(5))
