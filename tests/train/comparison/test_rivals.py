import numpy as np
import pytest
from scipy.signal import lfilter

from mudrive import MudriveError
from mudrive_train.comparison import rivals
from mudrive_train.comparison.peers import Peer
from mudrive_train.dataset.windows import as_windows
from tests.support.signals import SFREQ, background, rhythm


@pytest.mark.parametrize("name", rivals.RIVALS)
def test_each_rival_finds_a_planted_rhythm(name):
    trials, labels, random = background(0, trials=72, channels=4, seconds=2, classes=3)
    trials[np.arange(72), labels] += 2 * rhythm(random, (72, 200), 9, 13)
    windows = as_windows(trials, SFREQ)
    found = Peer(name).fit(windows[:48], labels[:48]).predict_proba(windows[48:])
    assert (found.argmax(axis=1) == labels[48:]).mean() > 0.9


def test_autoregression_recovers_its_coefficients():
    noise = np.random.default_rng(0).normal(size=(1, 1, 20_000))
    found = rivals.autoregression(lfilter([1], [1, -0.9, 0.5], noise), SFREQ)
    np.testing.assert_allclose(found[0, 0], [0.9, -0.5, 0, 0, 0, 0], atol=0.03)


@pytest.mark.parametrize("hertz, level", [(11, 0), (22, 1)])
def test_wavelet_levels_part_mu_from_beta(hertz, level):
    tone = np.sin(2 * np.pi * hertz * np.arange(1000) / 250)
    energies = rivals.wavelet_energies(tone[None, None], 250)[0, 0]
    assert len(energies) == 2 and energies.argmax() == level


def test_msjad_sees_a_pattern_that_changes_mid_trial():
    trials, labels, random = background(1, trials=80, channels=4)
    for trial, label in zip(trials, labels, strict=True):
        trial[label, :200] += rhythm(random, 200, 9, 13)
        trial[1 - label, 200:] += rhythm(random, 200, 9, 13)
    mixed = random.normal(size=(4, 4)) @ trials
    found = rivals.MSJAD(SFREQ).fit(mixed[:50], labels[:50]).predict_proba(mixed[50:])
    assert (found.argmax(axis=1) == labels[50:]).mean() > 0.9


def test_a_missing_library_is_explained(monkeypatch):
    monkeypatch.setattr(rivals, "find_spec", lambda name: None)
    with pytest.raises(MudriveError, match=r"rival dwt.*peers"):
        rivals.rival_pipeline("dwt", SFREQ)
