"""Signal that is not the wearer's, as `run` (health) and `doctor` (quality) each see it."""

import json
from dataclasses import asdict, replace

import numpy as np
import pytest

from mudrive.signal.health import SignalHealth
from mudrive.signal.montage import motor_montage
from mudrive.signal.profile import SignalProfile, learn_profile
from mudrive.signal.quality import electrode_quality, recording_quality
from mudrive.simulation.subject import SimulatedSubject

NAMES = motor_montage(8)


def wearer(seconds, sfreq=250.0, seed=1):
    return SimulatedSubject(NAMES, sfreq, seed).generate(round(seconds * sfreq))


def profile_at(sfreq=250.0):
    return learn_profile([wearer(30, sfreq, seed=0)], sfreq)


def troubles(signal, sfreq=250.0, profile=None):
    health, hop = SignalHealth(NAMES, sfreq, None, profile), round(sfreq / 10)
    return [health.check(signal[:, at : at + hop]) for at in range(0, signal.shape[1] - hop, hop)]


def noise(size, shape):
    return np.random.default_rng(0).normal(0, size, shape)


def shared_noise(samples):
    rows = noise(2, (9, samples))
    return rows[1:] + rows[0]


def on_c4(signal, row):
    return np.vstack([signal[:2], row, signal[3:]])


# What takes the signal's place, given the signal and 1 uV of mains; the state; what is named.
FAULTS = {
    "off the head, 1 uV": (lambda x, hum: noise(1, x.shape), "off", "C3, Cz, C4"),
    "off the head, 5 uV": (lambda x, hum: noise(5, x.shape), "off", "C3, Cz, C4"),
    "off the head, mains": (lambda x, hum: noise(3, x.shape) + 80 * hum, "off", "C3, Cz, C4"),
    "shared noise": (lambda x, hum: shared_noise(x.shape[1]), "off", "C3, Cz, C4"),
    "one electrode off": (lambda x, hum: on_c4(x, noise(1, x.shape[1])), "off", "on C4"),
    "lead off, 1 mV": (lambda x, hum: on_c4(x, noise(3, x.shape[1]) + 1e3 * hum), "loose", "on C4"),
    "lead off, 5 mV": (lambda x, hum: on_c4(x, x[2] + 5e3 * hum), "loose", "on C4"),
    "one copy": (lambda x, hum: on_c4(x, 2 * x[0]), "copied", "channels C3, C4"),
    "all copies": (lambda x, hum: x[0] + noise(0.3, x.shape), "copied", "C3, Cz, C4"),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("sfreq, mains_hz", [(250.0, 50), (125.0, 60)])
@pytest.mark.parametrize("known", [True, False], ids=["profile", "generic"])
def test_signal_that_is_not_the_wearers_is_named_within_2_s_and_for_as_long_as_it_lasts(
    fault, sfreq, mains_hz, known
):
    change, state, named = FAULTS[fault]
    profile, hop = profile_at(sfreq) if known else None, round(sfreq / 10)
    signal, first = wearer(36, sfreq), 40 + list(FAULTS).index(fault)
    signal -= signal[:, :1]  # no step at the onset, which would give the fault away
    spoilt = signal[:, first * hop : 300 * hop]
    spoilt[:] = change(spoilt, np.sin(2 * np.pi * mains_hz * np.arange(spoilt.shape[1]) / sfreq))
    found = troubles(signal, sfreq, profile)
    assert not any(found[:first]) and not any(found[335:])
    assert all(found[first + 19 : 300]) and named in found[first + 19]
    qualities = electrode_quality(spoilt[:, : 20 * hop], sfreq, None, profile)
    assert qualities[2].state == state and qualities[2].stops
    assert qualities[1].stops == ("Cz" in named)


def test_made_up_white_signal_passes_with_a_model_that_was_trained_on_it():
    signal = noise(2, (8, 5000))
    assert not any(troubles(signal, profile=learn_profile([signal], 250.0)))


@pytest.mark.parametrize("scale", [0.25, 1, 2.5])
@pytest.mark.parametrize("sfreq", [80.0, 125.0, 250.0, 1000.0])
def test_the_wearer_passes_on_a_louder_or_quieter_day(scale, sfreq):
    signal = scale * wearer(20, sfreq)
    assert not any(troubles(signal, sfreq, profile_at(sfreq)) + troubles(signal, sfreq))
    assert not any(troubles(0.1 * wearer(20, sfreq), sfreq))


def test_strong_mains_on_every_channel_passes_if_training_had_it_too():
    signal = wearer(20) + 3000 * np.sin(2 * np.pi * 50 * np.arange(5000) / 250)
    assert not any(troubles(signal, profile=learn_profile([signal], 250.0)))
    assert all(troubles(signal, profile=profile_at())[15:])


def test_strong_mains_whose_phase_wanders_is_no_muscle():
    seconds = np.arange(10_000) / 250
    signal = wearer(40) + 200 * np.sin(2 * np.pi * (50 * seconds + 0.15 * np.sin(5 * seconds)))
    assert not any(troubles(signal, profile=learn_profile([signal], 250.0)))


def test_faint_eeg_that_all_channels_share_is_not_taken_for_the_references_noise():
    rows = noise(1, (9, 5000))
    assert not any(troubles(rows[1:] + 2.5 * rows[0]))


@pytest.mark.parametrize("start_s", [0, 10])
def test_muscle_is_never_learnt_as_usual(start_s):
    signal = wearer(400)
    signal[:, start_s * 250 :] += noise(90, signal[:, start_s * 250 :].shape)
    assert all(troubles(signal, profile=profile_at())[10 * start_s + 3 :])


def test_a_gap_does_not_clear_a_fault():
    health = SignalHealth(NAMES, 250.0)
    blocks = np.split(noise(3, (8, 1000)), 40, axis=1)
    assert [health.check(block) for block in blocks[:20]][-1]
    health.restart()
    assert all(health.check(block) for block in blocks[20:])


def test_a_profile_survives_json_and_knows_when_it_is_damaged():
    profile = profile_at()
    assert SignalProfile(**json.loads(json.dumps(asdict(profile), allow_nan=False))) == profile
    assert profile.fits(8) and not profile.fits(7)
    for damage in ({"low": [1.0]}, {"mains": [-1.0] * 8}, {"correlation": "x"}, {"fast": None}):
        assert not replace(profile, **damage).fits(8)


def test_a_profile_leaves_out_dead_signal_and_needs_ten_seconds():
    signal = wearer(30, seed=0)
    assert learn_profile([np.full((8, 500), np.nan), signal, signal[:, :7]], 250.0) == profile_at()
    assert learn_profile([signal[:, :2000], np.zeros((8, 5000))], 250.0) is None


def test_a_recording_is_judged_electrode_by_electrode():
    def states(signal):
        found = recording_quality([signal], 250.0, 180e3, profile_at())
        return {
            name: each.state for name, each in zip(NAMES, found, strict=True) if each[0] != "good"
        }

    signal = wearer(60)
    assert states(signal) == {}
    assert states(signal[[2, 1, 0, 3, 4, 5, 6, 7]]) == {"C3": "swapped", "C4": "swapped"}
    assert states(on_c4(signal, signal[2] + noise(100, 15_000))) == {"C4": "noisy"}
    assert states(on_c4(signal, signal[2] / 5 + 160e3)) == {"C4": "floating"}
    assert states(on_c4(signal, np.full(15_000, np.nan))) == {"C4": "flat"}
    assert states(on_c4(signal, np.full(15_000, 187e3))) == {"C4": "railed"}


def test_one_noisy_electrode_of_four_is_not_taken_for_a_cap_that_is_off():
    signal = wearer(30)[:4]
    signal[3] += noise(100, signal.shape[1])
    found = recording_quality([signal], 250.0, None, learn_profile([wearer(30, seed=0)[:4]], 250.0))
    assert [each.state for each in found] == ["good", "good", "good", "noisy"]
