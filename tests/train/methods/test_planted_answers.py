"""What makes each method that method."""

import math

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from mudrive.model import lcd
from mudrive_train import BCSP, CSP, FBCSP, LCDCSP, LDBCSP, LDBLCT, LTCSP, TFCSP, SegCSP, SlidingCSP
from mudrive_train.dataset.windows import as_windows
from mudrive_train.maths.local_cosine import local_cosine
from mudrive_train.methods.ldb import merge_or_divide
from tests.support.exporting import labelled_windows, model_of, noisy_session
from tests.support.signals import SFREQ, background, decode, rhythm


def held_out_score(method, trials, labels):
    half = len(trials) // 2
    return method.fit(trials[:half], labels[:half]).score(trials[half:], labels[half:])


@pytest.mark.parametrize("rule", ["strongest", "discriminative"])
def test_tfcsp_finds_the_band_and_a_burst_that_moves(rule):
    trials, labels, random = background(0)
    slots = random.integers(1, 7, len(trials))
    burst = 4 * np.hanning(100) * np.sin(2 * np.pi * 21 * np.arange(100) / SFREQ)
    for trial, label, slot in zip(trials, labels, slots, strict=True):
        trial[label, 50 * slot : 50 * slot + 100] += burst
    method = TFCSP(sfreq=SFREQ, rule=rule, bandwidth=6, slot_s=1)
    assert held_out_score(method, trials, labels) == 1
    assert method.features_.centre == pytest.approx(21, abs=1)
    assert (method.features_.strongest(as_windows(trials, SFREQ)) == slots).all()


def test_segcsp_beats_csp_when_the_pattern_changes_mid_trial():
    trials, labels, random = background(1, trials=120)
    for trial, label in zip(trials, labels, strict=True):
        trial[label, :200] += rhythm(random, 200, 9, 13)
        trial[1 - label, 200:] += rhythm(random, 200, 9, 13)
    assert held_out_score(SegCSP(sfreq=SFREQ), trials, labels) > 0.95
    assert held_out_score(CSP(sfreq=SFREQ), trials, labels) < 0.7


@pytest.mark.parametrize("cost", ["fisher", "dbi"])
@pytest.mark.parametrize("kind", [LDBCSP, LDBLCT])
def test_ldb_finds_the_interval_with_fewer_segments_than_sliding(kind, cost):
    trials, labels, random = background(2, trials=300)
    for trial, label in zip(trials, labels, strict=True):
        trial[label, 150:300] += 0.6 * rhythm(random, 150, 9, 13)
    settings = {"sfreq": SFREQ, "segment_s": 0.5, "n_pairs": 1}
    method, sliding = kind(cost=cost, **settings), SlidingCSP(**settings).fit(trials, labels)
    assert held_out_score(method, trials, labels) > 0.95
    found = method.choices_["segments_s"]
    assert (found[0][0], found[-1][1]) == pytest.approx((1.5, 3.0), abs=0.5)
    assert len(found) <= len(sliding.choices_["segments_s"]) / 2


@pytest.mark.parametrize("kind", [LDBCSP, LDBLCT])
def test_ldb_does_not_prune_by_luck_where_the_whole_trial_tells(kind):
    kept_s = []
    for seed in range(12):
        trials, labels, random = background(seed, trials=30)
        for trial, label in zip(trials, labels, strict=True):
            trial[label] += 0.3 * rhythm(random, 400, 9, 13)
        settings = {"segment_s": 0.5, "n_pairs": 1, "cost": "fisher", "normalise": False}
        found = kind(sfreq=SFREQ, **settings).fit(trials, labels).choices_["segments_s"]
        kept_s.append(np.diff(found).sum())
    assert min(kept_s) >= 3


def test_ldb_keeps_a_mother_only_if_it_is_as_good_as_both_children():
    merits = {(0, 1): 1, (1, 2): 2, (0, 2): 2, (2, 3): 5, (0, 3): 4}
    assert merge_or_divide([(0, 1), (1, 2), (2, 3)], merits.get) == [(0, 2), (2, 3)]


def test_the_local_cosine_transform_is_orthonormal_over_unequal_segments():
    matrix = np.hstack(
        [local_cosine(np.eye(60), *span, 5) for span in ((0, 10), (10, 35), (35, 60))]
    )
    np.testing.assert_allclose(matrix @ matrix.T, np.eye(60), atol=1e-12)


def test_sliding_csp_follows_the_majority_against_one_sure_segment():
    trials, labels, random = background(3, trials=80)
    trials[np.arange(80), labels] += rhythm(random, (80, 400), 9, 13)
    method = SlidingCSP(sfreq=SFREQ, segment_s=1, n_pairs=1).fit(trials[:60], labels[:60])
    trials[np.arange(80), 1 - labels, 350:] += 50 * rhythm(random, (80, 50), 9, 13)
    assert method.score(trials[60:], labels[60:]) == 1


def test_bcsp_finds_each_electrodes_band():
    trials, labels, random = background(4, channels=3)
    for channel, low in enumerate((8, 24, 16)):
        trials[labels == channel % 2, channel] += 0.4 * rhythm(random, (30, 400), low + 1, low + 3)
    method = BCSP(sfreq=SFREQ).fit(trials, labels)
    assert method.choices_["electrode_bands_hz"] == [[8, 12], [24, 28], [16, 20]]


def test_fbcsp_selects_the_planted_band_with_partners():
    trials, labels, random = background(5)
    trials[np.arange(60), labels] += 0.6 * rhythm(random, (60, 400), 33, 35)
    method = FBCSP(sfreq=SFREQ, n_pairs=2, n_features=1)
    assert held_out_score(method, trials, labels) > 0.9
    assert method.choices_["bands_hz"] == [[32, 36]]
    assert method.features_.kept.tolist() == [0, 3]


def test_ltcsp_resists_outliers():
    trials, labels, random = background(6, trials=120)
    trials[np.arange(120), labels] *= 1.25
    for trial in trials:
        trial[:, random.integers(0, 400, 3)] += 40 * random.normal(size=(6, 3))
    settings = {"sfreq": SFREQ, "prefiltered": True, "n_pairs": 1}
    assert held_out_score(LTCSP(tau=5, c=1, **settings), trials, labels) > 0.9
    assert held_out_score(CSP(**settings), trials, labels) < 0.7


def test_ltcsp_becomes_csp_when_every_pair_of_samples_counts_alike():
    trials, labels, _ = background(7, trials=20, seconds=0.6)
    trials -= trials.mean(axis=2, keepdims=True)
    settings = {"sfreq": SFREQ, "prefiltered": True, "n_pairs": 2, "normalise": True}
    local = LTCSP(tau=60, c=math.inf, **settings).fit_transform(trials, labels)
    np.testing.assert_allclose(local, CSP(**settings).fit_transform(trials, labels), atol=1e-8)


@pytest.mark.parametrize("fast, slow", [(24, 6), (22, 10)])
def test_lcds_parts_sum_to_the_signal_and_separate_two_tones(fast, slow):
    tones = np.sin(2 * np.pi * np.outer([fast, slow], np.arange(500) / 250))
    parts = lcd.decompose(tones.sum(axis=0), 3)
    np.testing.assert_allclose(parts.sum(axis=0), tones.sum(axis=0), atol=1e-12)
    assert min(np.corrcoef(parts[index], tones[index])[0, 1] for index in range(2)) > 0.95


def test_lcds_spline_is_scipys():
    knots, values = np.array([0, 3, 4, 11, 20, 22]), np.random.default_rng(0).normal(size=6)
    expected = CubicSpline(knots, values, bc_type="natural")(np.arange(23))
    np.testing.assert_allclose(lcd._natural_spline(knots, values), expected, atol=1e-12)


def test_lcd_csp_tells_apart_rhythms_of_equal_power_where_csp_cannot():
    trials, labels, random = background(8, trials=80, channels=4)
    trials[:, 1] += [rhythm(random, 400, *((11, 13), (23, 25))[label]) for label in labels]
    assert held_out_score(LCDCSP(sfreq=SFREQ), trials, labels) > 0.95
    assert held_out_score(CSP(sfreq=SFREQ), trials, labels) < 0.75


def test_lcd_csp_answers_at_every_hop_from_one_decomposition_in_five(monkeypatch):
    windows, labels = labelled_windows(noisy_session(2))
    method = LCDCSP(n_pairs=1, n_features=5, normalise=False).fit(windows, labels)
    model, decomposed, decompose = model_of(method, windows), [], lcd.decompose
    monkeypatch.setattr(lcd, "decompose", lambda *given: decomposed.append(1) or decompose(*given))
    found = decode(model, windows.stream.signal[:, : 50 * windows.stream.hop])[20:]
    assert np.isfinite(found).all() and len(np.unique(found, axis=0)) == 6
    assert len(decomposed) == 10 * len(method.choices_["decomposed"])


def test_tfcsp_keeps_a_second_rhythm_only_with_the_whole_band():
    trials, labels, random = background(9, trials=180, channels=4, seconds=2, classes=3)
    trials[labels == 1, 0] += 2 * rhythm(random, (60, 200), 9, 11)
    trials[labels == 2, 1] += 0.6 * rhythm(random, (60, 200), 26, 28)
    settings = {"sfreq": SFREQ, "bandwidth": 2, "slot_s": 2, "n_components": 4, "normalise": False}
    assert held_out_score(TFCSP(rule="discriminative", **settings), trials, labels) < 0.8
    assert held_out_score(TFCSP(rule="broadband", **settings), trials, labels) > 0.9
