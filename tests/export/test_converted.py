"""A user's own scikit-learn classifier, from Python to a model file."""

import subprocess
import sys

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from mudrive import MudriveError
from mudrive_export import converted
from mudrive_train import CSP, SegCSP, train
from mudrive_train.dataset.windows import Windows
from mudrive_train.methods import METHODS
from tests.support.exporting import (
    check_parity,
    labelled_windows,
    model_of,
    noisy_session,
    unseen_stream,
)
from tests.support.signals import session_of, simulated_recording

FOREST = RandomForestClassifier(8)
OWN = {
    "forest": FOREST,
    "boosting": HistGradientBoostingClassifier(max_iter=5, min_samples_leaf=2),
    "pipeline": make_pipeline(StandardScaler(), LogisticRegression()),
    "neighbours": KNeighborsClassifier(),
    "svm": CalibratedClassifierCV(SVC(), cv=2, ensemble=False),
}
ON_THE_PI = """
import sys
sys.modules.update(dict.fromkeys(["sklearn", "skl2onnx", "onnx", "scipy"]))
import numpy, mudrive
found = mudrive.Decoder("forest.onnx").push(numpy.load("signal.npy"))
numpy.save("found.npy", [each.probabilities for each in found if each.probabilities is not None])
"""


@pytest.fixture(scope="module")
def examples():
    return {classes: labelled_windows(noisy_session(classes)) for classes in (2, 3)}


@pytest.fixture(scope="module")
def unseen():
    return unseen_stream()


def fitted(kind, classifier, windows, labels):
    method = kind(classifier=classifier)
    method.set_params(**{name: values[0] for name, values in method.grid().items()})
    return method.fit(windows, labels), windows


@pytest.mark.parametrize("kind, classes", [(SegCSP, 2), (CSP, 3)])
@pytest.mark.parametrize("name", OWN)
def test_kinds_of_classifier(name, kind, classes, examples, unseen):
    check_parity(*fitted(kind, OWN[name], *examples[classes]), unseen)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_one_follows_every_method(method, examples, unseen):
    check_parity(*fitted(METHODS[method], LogisticRegression(), *examples[3]), unseen)


def test_a_forest_after_segcsp_runs_without_scikit_learn(tmp_path, unseen):
    recording = simulated_recording(trials=6, channels=4, sfreq=125.0, noise=25)
    method = SegCSP(classifier=FOREST, n_pairs=1, segment_s=2, normalise=False)
    model = train([recording], method=method)
    model.save(tmp_path / "forest.onnx")
    np.save(tmp_path / "signal.npy", unseen.signal)
    subprocess.run([sys.executable, "-c", ON_THE_PI], cwd=tmp_path, check=True)
    session, length = session_of(recording), model.card.window_hops
    method.fit(Windows(session.stream, session.window_ends(4, length), length), session.truth)
    expected = method.predict_proba(
        Windows(unseen, np.flatnonzero(unseen.age >= length) + 1, length)
    )
    assert model.card.classifier == "RandomForestClassifier" and len(np.unique(expected)) > 2
    np.testing.assert_allclose(np.load(tmp_path / "found.npy"), expected, atol=1e-6)


def test_a_forest_gives_no_answer_where_its_features_are_not_numbers(examples):
    method, windows = fitted(CSP, FOREST, *examples[2])
    features = method.transform(windows)[:2]
    features[1, 0] = np.nan
    found = converted._run(method.head_.stages()[-1], features)
    assert np.isfinite(found[0]).all() and np.isnan(found[1]).all()


def test_the_given_classifier_is_copied_and_seeded(examples):
    method, windows = fitted(CSP, FOREST, *examples[2])
    again = clone(method).fit(*examples[2])
    np.testing.assert_array_equal(method.predict_proba(windows), again.predict_proba(windows))
    assert FOREST.random_state is None and not hasattr(FOREST, "estimators_")


@pytest.mark.parametrize(
    "classifier, cause",
    [
        (LinearDiscriminantAnalysis(), "converts LinearDiscriminantAnalysis wrongly"),
        (DummyClassifier(), "cannot convert DummyClassifier"),
        (SVC(), "SVC gives no probabilities"),
        (KNeighborsClassifier(500), "KNeighborsClassifier cannot learn"),
        (RandomForestClassifier, "RandomForestClassifier.* Give an instance"),
    ],
)
def test_one_that_cannot_be_used_is_refused_by_name(classifier, cause, examples):
    with pytest.raises(MudriveError, match=cause):
        model_of(*fitted(CSP, classifier, *examples[2]))
