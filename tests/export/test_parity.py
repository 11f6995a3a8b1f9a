"""Every method and classifier, as a file, against its own numpy pipeline."""

from functools import partial

import numpy as np
import onnx
import pytest

from mudrive import Decoder, MudriveError
from mudrive_export.graph import IR_VERSION, OPSET
from mudrive_export.heads import Linear
from mudrive_train import training
from mudrive_train.methods import METHODS
from mudrive_train.pipeline.classifiers import CLASSIFIERS
from mudrive_train.settings import Settings
from tests.support.exporting import (
    check_parity,
    labelled_windows,
    model_of,
    noisy_session,
    unseen_stream,
)
from tests.support.signals import decode, session_of, simulated_recording

slow = partial(pytest.param, marks=pytest.mark.slow)
ADAPTIVE = [name for name, kind in METHODS.items() if kind.can_adapt]


@pytest.fixture(scope="module")
def sessions():
    return {classes: noisy_session(classes) for classes in (2, 3, 4)}


@pytest.fixture(scope="module")
def unseen():
    return unseen_stream()


def fitted(method, session, sliding=False):
    """The first or last value of each parameter, so that both ends of the grid are exported."""
    pick = -(len(set(session.truth)) % 2)
    method.set_params(**{name: values[pick] for name, values in method.grid().items()})
    windows, labels = labelled_windows(session, sliding)
    return method.fit(windows, labels), windows


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("classifier", CLASSIFIERS)
@pytest.mark.parametrize("method", ["auto", "segcsp", slow("sliding-csp")])
def test_every_classifier_alone_against_the_rest_and_voting(
    method, classifier, classes, sessions, unseen
):
    check_parity(*fitted(METHODS[method](classifier=classifier), sessions[classes]), unseen)


@pytest.mark.parametrize("classes, sliding", [(3, False), slow(4, False), slow(2, True)])
@pytest.mark.parametrize("adapt", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_every_method(method, adapt, classes, sliding, sessions, unseen):
    estimator = METHODS[method](adapt=adapt)
    if adapt and method not in ADAPTIVE:
        with pytest.raises(MudriveError, match="Leave adaptation off"):
            fitted(estimator, sessions[classes])
    else:
        check_parity(*fitted(estimator, sessions[classes], sliding), unseen)


def test_auto_with_its_memory_and_its_correction_for_long_rests(sessions, unseen):
    check_parity(*fitted(METHODS["auto"](), sessions[2], sliding=True), unseen)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_works_inside_the_rank_of_an_average_reference(method):
    recording = simulated_recording(trials=5, channels=5, sfreq=125.0)
    recording.stretches[0].signal[:] -= recording.stretches[0].signal.mean(axis=0)
    session = session_of(recording)
    estimator, windows = fitted(METHODS[method](), session)
    found = decode(model_of(estimator, windows), session.stream.signal)[windows.ends - 1]
    assert (estimator.classes_[found.argmax(axis=1)] == session.truth).all()


@pytest.mark.parametrize("method", ADAPTIVE)
def test_frozen_adaptation_leaves_no_memory(method, sessions, unseen):
    model = model_of(*fitted(METHODS[method](adapt=True), sessions[2], sliding=True))

    def last_answer(earlier, adapt):
        decoder = Decoder(model, adapt=adapt)
        decoder.push(earlier)
        decoder.restart()
        return decoder.push(unseen.signal[:, :600])[-1].probabilities

    one, other = unseen.signal[:, 800:], 2 * unseen.signal[::-1, 800:]
    np.testing.assert_array_equal(last_answer(one, False), last_answer(other, False))
    assert (last_answer(one, True) != last_answer(other, True)).any()


def test_adaptation_outlives_a_signal_that_overflows(sessions, unseen):
    model = model_of(*fitted(METHODS["auto"](), sessions[2], sliding=True))
    signal = unseen.signal.copy()
    signal[:, 300:700] *= 1e100
    assert np.isfinite(decode(model, signal)[-1]).all()


def test_export_refuses_a_graph_with_the_right_labels_and_wrong_probabilities(
    sessions, monkeypatch
):
    def doubled(self):
        return [Linear(2 * self.weights, 2 * self.bias)]

    monkeypatch.setattr("mudrive_train.pipeline.classifiers.LinearClassifier.stages", doubled)
    with pytest.raises(MudriveError, match="Export refused"):
        training.train(sessions[2], Settings("csp"))


def test_the_file_has_versions_that_older_runtimes_load(sessions):
    model = onnx.load_from_string(model_of(*fitted(METHODS["auto"](), sessions[2])))
    assert (model.ir_version, model.opset_import[0].version) == (IR_VERSION, OPSET) == (8, 17)
