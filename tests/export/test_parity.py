"""Every method and classifier, as a file, against its own numpy pipeline."""

from dataclasses import replace

import numpy as np
import onnx
import pytest

from mudrive import MudriveError
from mudrive_export.graph import IR_VERSION, OPSET
from mudrive_export.heads import Linear
from mudrive_train import training
from mudrive_train.dataset.examples import sliding_examples
from mudrive_train.dataset.windows import Windows
from mudrive_train.methods import METHODS
from mudrive_train.pipeline.classifiers import CLASSIFIERS
from mudrive_train.settings import Settings
from tests.support.signals import decode, session_of, simulated_recording

TASKS = ("left", "right", "feet", "hands")
CANNOT_ADAPT = ("bcsp", "lcd-csp")


def noisy_session(classes, seed=0):
    """Noisy enough that probabilities stay away from 0 and 1, where any error would hide."""
    recording = simulated_recording(
        TASKS[:classes], 6, channels=4, sfreq=125.0, seed=seed, noise=25
    )
    return session_of(recording)


@pytest.fixture(scope="module")
def sessions():
    return {classes: noisy_session(classes) for classes in (2, 3, 4)}


@pytest.fixture(scope="module")
def unseen():
    stream = session_of(
        simulated_recording(trials=1, channels=4, sfreq=125.0, seed=9, noise=25)
    ).stream
    signal = stream.signal[:, :1800].copy()
    signal[1, 700:730] = np.nan
    return type(stream)([signal], stream.sfreq, stream.channels)


def without_search(method, pick):
    """The first or last value of each parameter, so that both ends of the grid are exported."""
    return method.set_params(**{name: values[pick] for name, values in method.grid().items()})


def check(session, settings, unseen):
    assessment = training.unassessed(session, replace(settings, window=(0.5, 3)))
    if settings.mode == "self-paced":
        examples, _ = sliding_examples(session, 0.5, 4, 20, session.stream.age >= 20)
        few = replace(examples.windows, all_ends=examples.windows.ends[::5], _identity=object())
        examples = replace(
            examples, windows=few, labels=examples.labels[::5], folds=examples.folds[::5]
        )
        assessment = replace(assessment, examples=examples)
    method = without_search(settings.estimator(), -(len(set(session.truth)) % 2))
    model = training.export(session, replace(settings, mode="cued"), method, assessment).model
    windows = assessment.examples.windows
    valid = unseen.age >= windows.length
    expected = method.predict_proba(
        Windows(unseen, np.flatnonzero(valid) + 1, windows.length, windows.sliding)
    )
    found = decode(model, unseen.signal)
    np.testing.assert_allclose(found[valid], expected, atol=1e-5, rtol=0)
    assert np.isnan(found[~valid]).all()
    assert ((expected > 0.001) & (expected < 0.999)).any()
    assert (found[valid] >= 0).all() and np.allclose(found[valid].sum(axis=1), 1, atol=1e-6)
    np.testing.assert_array_equal(decode(model, unseen.signal, [1, 5, 0, 700, 13, 29]), found)


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("classifier", CLASSIFIERS)
@pytest.mark.parametrize("method", METHODS)
def test_every_method_and_classifier(method, classifier, classes, sessions, unseen):
    check(sessions[classes], Settings(method, classifier), unseen)


@pytest.mark.parametrize("mode", ["cued", "self-paced"])
@pytest.mark.parametrize("adapt", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_every_method_with_adaptation_and_sliding_windows(method, adapt, mode, sessions, unseen):
    if adapt and method in CANNOT_ADAPT:
        with pytest.raises(MudriveError, match="Leave adaptation off"):
            Settings(method, adapt=adapt)
    else:
        check(
            sessions[4 if mode == "cued" else 2], Settings(method, mode=mode, adapt=adapt), unseen
        )


@pytest.mark.parametrize("method", METHODS)
def test_every_method_works_inside_the_rank_of_an_average_reference(method):
    recording = simulated_recording(trials=5, channels=5, sfreq=125.0)
    recording.stretches[0].signal[:] -= recording.stretches[0].signal.mean(axis=0)
    session, settings = session_of(recording), Settings(method)
    fitted = without_search(settings.estimator(), 0)
    trained = training.export(session, settings, fitted, training.unassessed(session, settings))
    examples = trained.assessment.examples
    assert fitted.score(examples.windows, examples.labels) == 1


def test_export_refuses_a_graph_with_the_right_labels_and_wrong_probabilities(
    sessions, monkeypatch
):
    def doubled(self):
        return [Linear(2 * self.weights, 2 * self.bias)]

    monkeypatch.setattr("mudrive_train.pipeline.classifiers.Linear.stages", doubled)
    with pytest.raises(MudriveError, match="Export refused"):
        training.train(sessions[2], Settings("csp"))


def test_the_file_has_versions_that_older_runtimes_load(paced_model):
    model = onnx.load(paced_model)
    assert (model.ir_version, model.opset_import[0].version) == (IR_VERSION, OPSET) == (8, 17)
