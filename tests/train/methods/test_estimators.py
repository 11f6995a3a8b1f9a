import doctest
import pickle
import re
from pathlib import Path

import mne
import numpy as np
import pytest
from sklearn.base import clone, is_classifier
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline

import mudrive_train
from benchmarks.papers import PUBLISHED
from mudrive import MudriveError
from mudrive_train import CSP, TFCSP, Auto, SegCSP
from mudrive_train.methods import METHODS
from tests.support.signals import SFREQ, background, rhythm

DOCS = Path(__file__).parents[3] / "docs"


def planted(classes=3):
    trials, codes, random = background(
        0, trials=12 * classes, channels=5, seconds=2, classes=classes
    )
    trials[np.arange(len(codes)), codes] += 2 * rhythm(random, (len(codes), 200), 9, 13)
    return trials, np.array(list("abcde"))[codes]


def as_epochs(trials):
    with_trigger = np.concatenate([trials * 1e-5, trials[:, :1] * 0], axis=1)
    info = mne.create_info(6, SFREQ, ["eeg"] * 5 + ["stim"])
    return mne.EpochsArray(with_trigger, info, verbose="error")


@pytest.mark.parametrize("kind", METHODS.values())
def test_every_method_is_a_well_behaved_estimator(kind):
    trials, labels = planted()
    method = clone(kind(sfreq=SFREQ))
    before = method.get_params()
    with pytest.raises(NotFittedError):
        method.predict(trials)
    probabilities = method.fit(trials, labels).predict_proba(trials)
    assert is_classifier(method) and method.get_params() == before
    assert getattr(mudrive_train, kind.__name__) is kind
    assert probabilities.min() >= 0 and np.allclose(probabilities.sum(axis=1), 1)
    assert (method.classes_[probabilities.argmax(axis=1)] == method.predict(trials)).all()
    assert method.score(trials, labels) > 0.9
    assert method.filters_.shape == method.patterns_.shape and method.filters_.shape[1] == 5
    np.testing.assert_allclose(
        pickle.loads(pickle.dumps(method)).predict_proba(trials), probabilities
    )
    in_volts = kind().fit(as_epochs(trials), labels)
    assert (in_volts.predict(as_epochs(trials)) == method.predict(trials)).all()


def test_five_classes():
    trials, labels = planted(5)
    assert (
        cross_val_score(SegCSP(sfreq=SFREQ, n_pairs=1, segment_s=1), trials, labels, cv=3).min()
        > 0.9
    )


@pytest.mark.parametrize("wrap", [np.asarray, as_epochs])
def test_grid_search_over_a_pipeline(wrap):
    trials, labels = planted()
    pipeline = make_pipeline(CSP(sfreq=SFREQ), LogisticRegression())
    search = GridSearchCV(pipeline, {"csp__n_pairs": [1, 2]}, cv=3, error_score="raise")
    assert search.fit(wrap(trials), labels).best_score_ > 0.9


def test_the_search_picks_the_value_that_works():
    trials, labels, random = background(1)
    trials[np.arange(60), labels] += 0.5 * rhythm(random, (60, 400), 24, 26)
    trials[:, 4] += 6 * rhythm(random, (60, 400), 9, 11)
    method = TFCSP(sfreq=SFREQ, rule=("strongest", "discriminative"), bandwidth=2, slot_s=3)
    assert method.fit(trials, labels).best_params_["rule"] == "discriminative"


def test_power_that_falls_everywhere_is_seen_only_without_normalising():
    trials, labels, _ = background(2)
    trials[labels == 1] *= 0.7
    assert cross_val_score(CSP(sfreq=SFREQ), trials, labels, cv=2).mean() == 1
    assert cross_val_score(CSP(sfreq=SFREQ, normalise=True), trials, labels, cv=2).mean() < 0.7


@pytest.mark.slow
def test_inside_a_moabb_evaluation(tmp_path, monkeypatch):
    for name in ("_MNE_FAKE_HOME_DIR", "MNE_DATA", "MOABB_RESULTS"):
        monkeypatch.setenv(name, str(tmp_path))
    from moabb.datasets.fake import FakeDataset
    from moabb.evaluations import CrossSessionEvaluation
    from moabb.paradigms import LeftRightImagery

    data = FakeDataset(["left_hand", "right_hand"], n_subjects=1, n_runs=1, seed=0)
    evaluation = CrossSessionEvaluation(
        LeftRightImagery(), [data], hdf5_path=str(tmp_path), overwrite=True
    )
    methods = {
        kind.__name__: make_pipeline(kind(sfreq=128, prefiltered=True))
        for kind in (TFCSP, SegCSP, Auto)
    }
    results = evaluation.process(methods)
    assert sorted(results["pipeline"]) == sorted([*methods] * 2)
    assert results["score"].between(0, 1).all()


@pytest.mark.parametrize(
    "change, cause",
    [
        (lambda x, y: (x[:, 0], y), "trials, channels, times"),
        (lambda x, y: (x, y[1:]), "a label for each"),
        (lambda x, y: (x, np.zeros(len(y))), "two or more classes"),
        (lambda x, y: (x * np.array([1, np.nan, 1, 1, 1])[:, None], y), "flat or NaN"),
    ],
)
def test_bad_arrays_are_explained(change, cause):
    with pytest.raises(MudriveError, match=cause):
        CSP(sfreq=SFREQ).fit(*change(*planted()))


def test_the_docstrings_example():
    assert doctest.testmod(mudrive_train.methods.csp) == (0, 3)


def test_the_manual_gives_the_settings_at_which_the_claims_are_measured():
    page = (DOCS / "methods.md").read_text()
    for name in METHODS.keys() - {"auto"}:
        kind = METHODS[name]
        call = re.search(rf"`({kind.__name__}\(normalise=True.*?\))`", page)[1]
        assert eval(call, {kind.__name__: kind}).get_params() == PUBLISHED[name].get_params()
