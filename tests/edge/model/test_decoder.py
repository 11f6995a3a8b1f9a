import subprocess
import sys
from dataclasses import replace

import numpy as np
import onnx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mudrive import Decoder, MudriveError
from mudrive.model.card import FORMAT
from mudrive.model.file import CARD_KEY
from tests.support.signals import decode


@pytest.fixture(params=["cued_model", "paced_model"])
def model(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def signal(next_day_signal):
    return next_day_signal[:, :5000].copy()


@given(sizes=st.lists(st.integers(0, 130), max_size=40))
def test_chunking_changes_nothing(model, next_day_signal, sizes):
    signal = next_day_signal[:, :1500]
    np.testing.assert_array_equal(decode(model, signal, sizes), decode(model, signal))


def test_one_prediction_a_hop_after_warming_up(model, signal):
    decoder = Decoder(model)
    predictions = decoder.push(signal[:, :1010])
    assert [each.sample for each in predictions] == list(range(25, 1001, 25))
    waiting = [each.probabilities is None for each in predictions]
    assert waiting == [hop < decoder.card.window_hops for hop in range(1, 41)]


def test_an_offset_leaves_no_transient(model, signal):
    np.testing.assert_allclose(decode(model, signal + 50_000), decode(model, signal), atol=1e-6)


@given(cut=st.integers(900, 1400))
def test_later_samples_change_no_earlier_output(model, next_day_signal, cut):
    signal = next_day_signal[:, :1500]
    changed = np.hstack([signal[:, :cut], 3 * signal[::-1, cut:]])
    before, after = decode(model, signal), decode(model, changed)
    np.testing.assert_array_equal(before[: cut // 25], after[: cut // 25])
    assert not np.array_equal(before[-1], after[-1])


@given(
    value=st.sampled_from([0.0, 187_500.0, np.nan, np.inf, -1e300]),
    rows=st.sampled_from([slice(None), slice(2, 3)]),
    start=st.integers(0, 1200),
    length=st.integers(50, 600),
)
def test_a_dead_stretch_is_no_class_and_passes(model, next_day_signal, value, rows, start, length):
    signal = next_day_signal[:, :3000].copy()
    signal[rows, start : start + length] = value
    found = decode(model, signal)
    assert np.isnan(found[-(-start // 25) : (start + length) // 25 + 10]).all()
    np.testing.assert_allclose(found[-10:].sum(axis=1), 1)


def test_a_fixed_model_forgets_a_dead_stretch(cued_model, signal):
    clean = decode(cued_model, signal)
    signal[:, 1010:1490] = np.nan
    np.testing.assert_allclose(decode(cued_model, signal)[110:], clean[110:], atol=1e-6)


def test_adaptation_can_be_switched_off(paced_model, signal):
    def last(signal, adapt):
        return decode(paced_model, signal, adapt=adapt)[-1]

    louder_past = signal.copy()
    louder_past[0, :2500] += np.random.default_rng(0).normal(0, 25, 2500)
    np.testing.assert_allclose(last(louder_past, False), last(signal, False), atol=1e-8)
    assert abs(np.log(last(louder_past, True) / last(signal, True))).max() > 0.01


def test_a_signal_of_the_wrong_shape_is_explained(cued_model):
    with pytest.raises(MudriveError, match=r"8 channels.*shape \(25, 8\)"):
        Decoder(cued_model).push(np.zeros((25, 8)))


@given(place=st.floats(0, 0.999), cut=st.booleans())
def test_a_damaged_model_is_refused(cued_model, place, cut):
    content = bytearray(cued_model.read_bytes())
    at = int(place * len(content))
    content[at] ^= 0x10
    with pytest.raises(MudriveError, match=r"again|mudrive"):
        Decoder(bytes(content[:at] if cut else content))


def test_a_newer_model_asks_for_an_upgrade(cued_model):
    model = onnx.load(cued_model)
    newer = replace(Decoder(cued_model).card, format=FORMAT + 1)
    onnx.helper.set_model_props(model, {CARD_KEY: newer.to_json()})
    with pytest.raises(MudriveError, match=rf"format {FORMAT + 1}.*Upgrade"):
        Decoder(model.SerializeToString())


def test_telemetry_is_off_before_onnxruntime_loads():
    program = """
import os, sys
del os.environ["ORT_DISABLE_TELEMETRY"]
class Watch:
    def find_spec(self, name, *_):
        if name == "onnxruntime":
            print(os.environ.get("ORT_DISABLE_TELEMETRY"))
sys.meta_path.insert(0, Watch())
from mudrive import Decoder
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "1\n"
