"""A fitted method as a model file, without the cross-validation that `train` adds."""

import numpy as np

from mudrive.model.card import CUED, ModelCard
from mudrive_export.model import build_model
from mudrive_train.dataset.windows import Stream, Windows
from mudrive_train.pipeline.base import blueprint
from tests.support.signals import decode, session_of, simulated_recording

TASKS = ("left", "right", "feet", "hands")


def noisy_session(classes, trials=6, seed=0):
    """Noisy enough that probabilities stay away from 0 and 1, where any error would hide."""
    recording = simulated_recording(TASKS[:classes], trials, 4, 125.0, seed, noise=25)
    return session_of(recording)


def labelled_windows(session, sliding=False):
    """The end of each task; if `sliding`, also its middle and the rest before it."""
    ends, labels = session.window_ends(3.5, 20), session.truth
    if sliding:
        ends = np.column_stack([ends - 36, ends - 9, ends]).ravel()
        labels = np.column_stack([["rest"] * len(labels), labels, labels]).ravel()
    return Windows(session.stream, ends, 20, sliding), labels


def model_of(method, windows):
    stream, plan = windows.stream, blueprint(method, windows)
    inputs = list(range(1, len(stream.channels) + 1))
    card = ModelCard(
        method=type(method).__name__,
        classifier=plan.classifier,
        mode=CUED,
        classes=method.classes_.tolist(),
        channels=stream.channels,
        sfreq=stream.sfreq,
        hop=stream.hop,
        window_hops=windows.length,
        window=[1.5, 3.5],
        labels={},
        cues=[],
        inputs=inputs,
        input_count=len(inputs),
        frontend=plan.features.frontend,
    )
    return build_model(plan.stages, card)


def unseen_stream():
    """Fifteen seconds of other signal, with a gap."""
    stream = noisy_session(2, trials=1, seed=9).stream
    signal = stream.signal[:, :1800].copy()
    signal[1, 700:730] = np.nan
    return Stream([signal], stream.sfreq, stream.channels)


def check_parity(method, windows, unseen):
    model, valid = model_of(method, windows), unseen.age >= windows.length
    ends = np.flatnonzero(valid) + 1
    expected = method.predict_proba(Windows(unseen, ends, windows.length, windows.sliding))
    found = decode(model, unseen.signal)
    np.testing.assert_allclose(found[valid], expected, atol=1e-5, rtol=0)
    assert np.isnan(found[~valid]).all()
    assert ((expected > 0.001) & (expected < 0.999)).any()
    assert (found[valid] >= 0).all() and np.allclose(found[valid].sum(axis=1), 1, atol=1e-6)
    np.testing.assert_array_equal(decode(model, unseen.signal, [1, 5, 0, 700, 13, 29]), found)
