import json
from dataclasses import asdict

import numpy as np
import pytest

from mudrive.recording.markers import BLINK, CLENCH, END
from mudrive.signal.clench import ClenchDetector, ClenchRule, calibrate_clench
from mudrive.signal.montage import motor_montage
from mudrive.simulation.subject import SimulatedSubject
from tests.support.signals import rhythm

NAMES = motor_montage(8)


def wearer(seconds, sfreq=250.0):
    return SimulatedSubject(NAMES, sfreq, 3).generate(round(seconds * sfreq))


def clench(signal, start_s, seconds, microvolts, sfreq=250.0):
    part = signal[:, round(start_s * sfreq) : round((start_s + seconds) * sfreq)]
    part += microvolts * rhythm(np.random.default_rng(0), part.shape, 20, 0.45 * sfreq, sfreq)
    return signal


def firing_times(signal, sfreq=250.0, rule=None):
    detector, hop = ClenchDetector(NAMES, sfreq, rule), round(sfreq / 10)
    ends = range(hop, signal.shape[1] + 1, hop)
    return [end / sfreq for end in ends if detector.check(signal[:, end - hop : end])]


@pytest.mark.parametrize("sfreq", [125.0, 160.0, 250.0, 1000.0])
@pytest.mark.parametrize("onset", [1.0, 8.03, 8.09])
def test_a_clench_fires_within_400_ms_and_for_as_long_as_it_is_held(sfreq, onset):
    times = firing_times(clench(wearer(40, sfreq), onset, 30, 120, sfreq), sfreq)
    assert onset < times[0] <= onset + 0.4
    assert times[-1] == pytest.approx(onset + 30, abs=0.15)


def test_blinks_lost_packets_mains_and_one_noisy_electrode_are_no_clench():
    signal, seconds = wearer(30), np.arange(7500) / 250
    signal += 800 * np.exp(-(((seconds % 2 - 1) / 0.08) ** 2))
    signal += 2000 * np.sin(2 * np.pi * 50 * seconds)
    signal[0, 3000:] += np.random.default_rng(0).normal(0, 300, 4500)
    assert not firing_times(np.delete(signal, np.arange(1000, 7500, 137), axis=1))


def test_ringing_after_a_step_is_no_clench():
    signal = wearer(5)
    signal[:, 1000:] += 5000 * np.exp(-np.arange(250) / 12) * np.sin(np.arange(250))
    assert not firing_times(signal)


def test_a_hop_with_lost_samples_is_passed_over_and_dead_signal_is_not_learnt():
    signal = clench(wearer(40), 39, 1, 120)
    signal[:, 500:4000], signal[:, 4000:9000] = 0.0, np.nan
    detector, blocks = ClenchDetector(NAMES, 250.0, ClenchRule(6, 0)), np.split(signal, 400, axis=1)
    assert not any(detector.check(block) for block in blocks[:392])
    detector.splice()
    assert [detector.check(block) for block in blocks[392:394]] == [False, True]


def calibration(microvolts):
    signal, markers = wearer(45), [(500, BLINK), (1000, END)]
    for start in range(10, 40, 6):
        clench(signal, start + 0.5, 1.8, microvolts)
        markers += [(start * 250, CLENCH), (start * 250 + 500, END)]
    return signal, markers


def test_calibration_catches_a_clench_too_weak_for_the_default():
    signal, markers = calibration(17)
    rule = calibrate_clench([(signal, markers), (signal[:, :9], [])], 250.0)
    assert rule.usable and ClenchRule(**json.loads(json.dumps(asdict(rule)))) == rule
    assert not firing_times(signal)
    assert {(time - 10) // 6 for time in firing_times(signal, rule=rule)} == set(range(5))


def test_a_clench_that_does_not_stand_out_keeps_the_default_and_says_so():
    rule = calibrate_clench([calibration(3)], 250.0)
    assert not rule.usable and rule.times == ClenchRule().times and "Do not rely" in rule.summary
    assert calibrate_clench([(wearer(10), [(5, "left")])], 250.0) is None


@pytest.mark.parametrize("times", [0, float("nan"), float("inf")])
def test_a_damaged_rule_is_refused(times):
    with pytest.raises(ValueError, match="clench"):
        ClenchRule(times)
