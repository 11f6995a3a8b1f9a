import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from mudrive.signal.arrays import median
from mudrive.signal.health import SignalHealth
from mudrive.signal.montage import motor_montage
from mudrive.signal.profile import learn_profile
from mudrive.simulation.subject import SimulatedSubject
from tests.support.signals import rhythm

NAMES = motor_montage(8)
SIGNAL = SimulatedSubject(NAMES, 250.0, 0).generate(5000)
SIGNAL -= SIGNAL.mean(axis=1, keepdims=True)
PROFILE = learn_profile([SimulatedSubject(NAMES, 250.0, 1).generate(15000)], 250.0)


def troubles(signal):
    health = SignalHealth(NAMES, 250.0, None, PROFILE)
    return [health.check(block) or "" for block in np.split(signal, 200, axis=1)]


def is_named(signal):
    return np.array(["size in training" in each for each in troubles(signal)])


@pytest.mark.parametrize("factor", [1e-3, 1 / 45, 1 / 8, 12, 45, 1e3])
def test_a_wrong_scale_is_soon_named_in_settled_words_and_a_small_one_within_two_seconds(factor):
    found = troubles(SIGNAL * factor)
    [words] = set(found[45:])
    assert all(found[20:]) or factor > 1
    assert "size in training" in words and ("1/" in words) == (factor < 1)


@pytest.mark.parametrize("factor", [1 / 3, 1, 3])
def test_another_days_size_stops_nothing(factor):
    assert not is_named(SIGNAL * factor).any()


def test_a_scale_that_goes_wrong_later_is_named_until_it_is_right_again():
    named = is_named(SIGNAL * np.repeat([1, 1 / 45, 1 / 45, 1], 1250))
    assert not named[:50].any() and named[100:150].all() and not named[180:].any()


def test_muscle_a_jolt_one_loud_channel_and_a_cap_that_is_off_are_not_called_a_scale():
    random = np.random.default_rng(0)
    jolt = np.where(np.abs(np.arange(5000) - 2500) < 150, 45, 1)
    for signal in (
        SIGNAL + 200 * rhythm(random, SIGNAL.shape, 25, 90, 250),
        SIGNAL * jolt,
        SIGNAL * np.array([[45]] + [[1]] * 7),
        random.normal(0, 0.2, SIGNAL.shape),
    ):
        assert any(troubles(signal)) and not is_named(signal).any()


@given(arrays(float, array_shapes(max_dims=2), elements=st.floats(-9, 9) | st.just(np.nan)))
def test_the_loops_median_is_numpys(values):
    np.testing.assert_array_equal(median(values), np.median(values, axis=0))
