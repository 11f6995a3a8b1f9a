"""Several outputs in one graph."""

import numpy as np
import onnx
import onnxruntime

from mudrive import Decoder
from mudrive_export.adaptation import Recentre
from mudrive_export.feature_stages import Energy, WindowSum
from mudrive_export.model import Chain, build_model
from mudrive_export.signal_stages import FilterBank
from mudrive_train.maths.filtering import Band


def stages(hops, high=30):
    bank = FilterBank(Band(8, high).sections(250)[None], np.eye(8)[None, :2] / 50)
    return [bank, Recentre(), Energy(), WindowSum(np.ones((hops, 2)))]


def outputs_of(model, signal):
    session = onnxruntime.InferenceSession(model, providers=["CPUExecutionProvider"])
    state = {item.name: np.zeros(item.shape) for item in session.get_inputs()}
    names, rows = [item.name for item in session.get_outputs()], []
    for block in np.split(signal, 50, axis=1):
        rows.append(dict(zip(names, session.run(None, state | {"samples": block}), strict=True)))
        state |= {name: rows[-1].get(f"next_{name}", state[name]) for name in state}
    return {name: np.array([row[name] for row in rows]) for name in names}


def test_each_chain_gives_what_it_gives_alone(cued_model, next_day_signal):
    card, signal = Decoder(cued_model).card, next_day_signal[:, :1250]
    chains = {
        "short": Chain(stages(3), 3),
        "narrow": Chain(stages(3, high=12), 5),
        "same": Chain(stages(3), 3),
    }
    model = build_model(stages(9), card, chains)
    together = outputs_of(model, signal)
    for name, chain in chains.items():
        alone = outputs_of(build_model(chain.stages, card), signal)["probabilities"]
        np.testing.assert_allclose(together[name][card.window_hops :], alone[card.window_hops :])
        assert together[name].any(axis=1).argmax() == chain.warm_up_hops - 1
    inputs = [item.name for item in onnx.load_from_string(model).graph.input]
    assert [name for name in inputs if name.startswith("filter")] == ["filter", "filter_2"]


def test_weights_are_named_for_their_job_and_their_output(cued_model):
    names = {tensor.name for tensor in onnx.load(cued_model).graph.initializer}
    assert {"whitening", "spatial_filters", "bandpass_output", "classifier_weights"} <= names
    two = build_model(stages(9), Decoder(cued_model).card, {"short": Chain(stages(3), 3)})
    names |= {tensor.name for tensor in onnx.load_from_string(two).graph.initializer}
    assert {"hop_weights", "short_hop_weights"} <= names
    assert not [name for name in names if "constant" in name or "array(" in name]
