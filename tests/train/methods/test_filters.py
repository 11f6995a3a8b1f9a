"""The spatial filters, from the estimator and from the file, against the graph that runs them."""

from pathlib import Path

import mne
import numpy as np
import onnx
import pytest
from matplotlib import pyplot
from onnx.numpy_helper import to_array
from scipy.signal import butter, sosfilt

from mudrive import Decoder, MudriveError
from mudrive.model.filters import read_filters
from mudrive_train import CSP, FBCSP, SegCSP, train
from mudrive_train.methods import METHODS
from mudrive_train.modes import MODES
from mudrive_train.settings import Settings
from mudrive_train.training import export
from tests.support.exporting import noisy_session
from tests.support.signals import SFREQ, background, decode, rhythm, simulated_recording

FIXTURES = Path(__file__).parents[2] / "fixtures"


@pytest.fixture(scope="module")
def session():
    return noisy_session(3)


def exported(session, method, folder):
    """The trained model and its written filters, with no search and no cross-validation."""
    method.set_params(**{name: values[0] for name, values in method.grid().items()})
    name = next(name for name, kind in METHODS.items() if kind is type(method))
    settings = Settings(name, adapt=method.adapt)
    trained = export(session, settings, method, MODES["cued"].prepare(session, settings, method))
    (folder / "me.onnx").write_bytes(trained.model)
    return trained, read_filters(folder / "me.onnx")


def deployed(model, name):
    """From the graph's own weights: for each band, the rows that it takes of the raw channels."""
    weights = {each.name: to_array(each) for each in onnx.load_from_string(model).graph.initializer}
    whitening, filters = weights.get("whitening"), weights.get("spatial_filters")
    if filters is None:
        rows = whitening
    elif name == "tfcsp" and whitening is not None:
        rows = (filters @ np.vstack(whitening))[None]
    elif name == "tfcsp":
        rows = (filters @ np.vstack(weights["channel_mixing"]))[None]
    else:
        rows = filters if whitening is None else filters @ whitening
    rows = rows.reshape(-1, *rows.shape[-2:])
    if "average_reference" in weights and name != "bcsp":
        count = len(weights["average_reference"])
        rows = np.concatenate(
            [rows[..., :count] @ weights["average_reference"], rows[..., count:]], axis=2
        )
    return rows


@pytest.mark.parametrize(("adapt", "averaged"), [(False, True), (True, False)])
@pytest.mark.parametrize("name", METHODS)
def test_the_written_filters_are_those_in_the_graph(name, adapt, averaged, session, tmp_path):
    method = METHODS[name](adapt=adapt and METHODS[name].can_adapt)
    session = session.with_average_reference() if averaged else session
    trained, found = exported(session, method, tmp_path)
    rows, filters = deployed(trained.model, name), found["filters"]
    np.testing.assert_array_equal(filters, method.filters_)
    assert found["channels"].tolist() == trained.card.channels
    assert found["band"].shape == found["segment"].shape == (len(filters), 2)
    assert set(found["class"]) <= set(trained.card.classes) and len(found["class"]) == len(filters)
    assert ("adapts" in str(found["note"])) == method.adapt
    if name == "auto":
        for band, whitening in zip(trained.card.parameters["bands_hz"], rows, strict=True):
            turn = filters[(found["band"] == band).all(axis=1)] @ np.linalg.pinv(whitening)
            np.testing.assert_allclose(turn.T @ turn, np.eye(len(whitening)), atol=1e-8)
    else:
        rows, whole = np.vstack(rows), np.hstack([filters, found["component_filters"]])
        rows = rows[rows.any(axis=1)]
        apart = np.abs(whole[:, None] - rows).max(axis=2) / np.abs(rows).max()
        assert len(rows) == len(whole)
        assert max(apart.min(axis=0).max(), apart.min(axis=1).max()) < 1e-9


def test_filters_bands_and_segments_alone_give_what_a_frozen_graph_gives(session, tmp_path):
    method = SegCSP(adapt=True, segment_s=1.5, n_pairs=1)
    trained, found = exported(session.with_average_reference(), method, tmp_path)
    card, raw = trained.card, session.stream.signal[:, : 100 * session.stream.hop]
    features = []
    for row, band, segment in zip(found["filters"], found["band"], found["segment"], strict=True):
        source = sosfilt(butter(4, band, "bandpass", fs=card.sfreq, output="sos"), row @ raw)
        start, stop = np.round(segment * card.sfreq / card.hop).astype(int) * card.hop
        features.append(np.log((source[-card.window_hops * card.hop :][start:stop] ** 2).sum()))
    expected = method.head_.probabilities(np.array([features]))[0]
    np.testing.assert_allclose(decode(trained.model, raw, adapt=False)[-1], expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("name", "classes"), [("csp", 2), ("segcsp", 3), ("tfcsp", 3), ("auto", 3)]
)
def test_a_filter_belongs_to_the_class_whose_source_it_finds(name, classes):
    trials, labels, random = background(0, classes=classes)
    for trial, label in zip(trials, labels, strict=True):
        trial[label] += 2 * rhythm(random, 400, 9, 13)
    method = METHODS[name](sfreq=SFREQ, adapt=False)
    method.set_params(**{key: values[0] for key, values in method.grid().items()})
    method.fit(trials, np.array(["a", "b", "c"])[labels])
    owners, peaks = method.filter_info_["class"], np.abs(method.filters_).argmax(axis=1)
    if name == "auto":
        owners, peaks = owners[:2], peaks[:2]
        assert owners.tolist() == ["abc"[peak] for peak in peaks]
    else:
        rows = [np.flatnonzero(owners == each) for each in method.classes_]
        assert all(code in peaks[each] for code, each in enumerate(rows))


def test_the_filters_that_fbcsp_drops_are_marked():
    trials, labels, _ = background(0)
    method = FBCSP(sfreq=SFREQ, n_pairs=2, normalise=False).fit(trials, labels)
    selected = method.filter_info_["selected"]
    assert method.transform(trials).shape[1] == selected.sum() < len(selected)


@pytest.mark.parametrize("mode", ["cued", "paced", "prompted"])
def test_inspect_writes_the_filters_of_each_mode(cli, mode, request):
    model = request.getfixturevalue(f"{mode}_model")
    outcome, card = cli("inspect", model, "--filters", "f.npz", "--json"), Decoder(model).card
    found = dict(np.load("f.npz", allow_pickle=False))
    assert outcome.json["mode"] == card.mode and "Wrote f.npz" in outcome.err
    np.testing.assert_array_equal(found["filters"], read_filters(model)["filters"])
    assert found["filters"].shape == (len(found["class"]), len(card.channels))
    assert found["segment"].max() == pytest.approx(card.window_hops * card.hop / card.sfreq)


def test_inspect_refuses_filters_with_the_reason_and_writes_nothing(cli, cued_model, next_day_csv):
    for model in FIXTURES.glob("model_[12]_*.onnx"):
        assert cli("inspect", model, "--filters", "f.npz").refused("earlier", "train it again")
    assert cli("inspect", next_day_csv, "--filters", "f.npz").refused("is for a model")
    assert cli("inspect", cued_model, "--filters", cued_model).refused("must end with .npz")
    assert cli("inspect", cued_model, "--filters", "none/f.npz").refused("does not exist")
    assert not list(Path().iterdir())


def test_the_trained_estimator_takes_epochs_or_microvolts_and_is_a_copy(tmp_path):
    recording = simulated_recording(trials=6, channels=4, sfreq=125.0, noise=25)
    [stretch] = recording.stretches
    raw = stretch.signal.copy()
    stretch.signal[:] -= raw.mean(axis=0)
    model = train(recording, method=CSP(n_pairs=1, normalise=False))
    card, estimator = model.card, model.estimator
    starts = [event.sample + 62 for event in stretch.events]
    trials = np.array([raw[:, at : at + card.window_hops * card.hop] for at in starts])
    info = mne.create_info(card.channels, card.sfreq, "eeg")
    expected = [decode(model.content, trial)[-1] for trial in trials]
    for given in (trials, mne.EpochsArray(trials / 1e6, info, verbose="error")):
        np.testing.assert_allclose(estimator.predict_proba(given), expected, atol=1e-6)
    filters = estimator.filters_
    estimator.fit(trials[:8], np.arange(8) % 2)
    model.save(tmp_path / "me.onnx")
    np.testing.assert_array_equal(read_filters(tmp_path / "me.onnx")["filters"], filters)


def test_patterns_and_filters_are_drawn_with_their_titles():
    trials, labels, _ = background(0, channels=3)
    method = SegCSP(sfreq=SFREQ, segment_s=3, n_pairs=1, normalise=False).fit(trials, labels)
    info = mne.create_info(["C3", "Cz", "C4", "STI"], SFREQ, ["eeg"] * 3 + ["stim"])
    maps = method.plot_patterns(info, show=False).axes
    assert [len(axes.images) for axes in maps] == [1] * 6
    assert maps[2].get_title().endswith("8-30 Hz, 0.5 to 3.5 s")
    [bars] = method.plot_filters(components=4, show=False).axes
    heights, row = [bar.get_height() for bar in bars.patches], method.filters_[4]
    np.testing.assert_allclose(heights, row / row[np.abs(row).argmax()])
    pyplot.close("all")
    with pytest.raises(MudriveError, match="from 0 to 5"):
        method.plot_filters(components=[6])
    with pytest.raises(MudriveError, match="3 channels"):
        method.plot_patterns(["C3", "C4"])
