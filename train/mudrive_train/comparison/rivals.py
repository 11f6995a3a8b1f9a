"""The other decoders that the papers compare with. They are for `compare`, and have no export.

Each takes trials (trials, channels, times) that are filtered to 8-30 Hz. The papers name them in
a sentence or two, so docs/methods.md lists what had to be chosen.
"""

import math
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import welch
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from mudrive.errors import missing_extra
from mudrive.signal.arrays import Floats
from mudrive_train.maths import spatial
from mudrive_train.maths.selection import fisher_ratios
from mudrive_train.methods.lcd_csp import HJORTH
from mudrive_train.pipeline.classifiers import CLASSIFIERS

_AR_ORDER = 6
_SEGMENTS = 5
_SOURCES = 8  # guessed


def autoregression(trials: Floats, sfreq: float) -> Floats:
    """Burg's estimate of a_k in x[t] = sum_k a_k x[t - k] + noise: (trials, channels, order)."""
    from statsmodels.regression.linear_model import burg

    return np.apply_along_axis(lambda signal: burg(signal, _AR_ORDER)[0], 2, trials)


def wavelet_energies(trials: Floats, sfreq: float) -> Floats:
    """The log energy of each db4 detail level that overlaps 8-30 Hz: (trials, channels, levels)."""
    import pywt

    # Level j holds sfreq / 2^(j + 1) to sfreq / 2^j, and `wavedec` gives the deepest first.
    deepest, finest = (math.floor(math.log2(sfreq / hertz)) for hertz in (8, 30))
    details = pywt.wavedec(trials, "db4", mode="periodization", level=deepest)[1:]
    return np.log(np.stack([(d**2).mean(axis=2) for d in details[: deepest - finest + 1]], axis=2))


def psd_ar_hjorth(trials: Floats, sfreq: float) -> Floats:
    """Log power in 2 Hz bins, AR coefficients, and log activity, mobility and complexity."""
    energies = np.stack([np.diff(trials, order).var(axis=2) for order in range(3)], axis=2)
    spectra = log_band_powers(trials, sfreq, list(range(8, 31, 2)))
    return np.concatenate([spectra, autoregression(trials, sfreq), np.log(energies) @ HJORTH], 2)


def log_band_powers(trials: Floats, sfreq: float, edges: list[int]) -> Floats:
    """Welch's estimate between each pair of `edges` in Hz: (trials, channels, bands)."""
    second = round(sfreq)
    hertz, power = welch(trials, sfreq, nperseg=min(second, trials.shape[2]), nfft=second)
    inside = np.array([(hertz >= low) & (hertz < high) for low, high in pairwise(edges)])
    return np.log(power @ inside.T)


class ChannelFeatures:
    """Features of each channel alone, then the `classifier` that the comparing paper uses."""

    def __init__(
        self, features: Callable[[Floats, float], Floats], classifier: str, sfreq: float
    ) -> None:
        self._features, self._train, self._sfreq = features, CLASSIFIERS[classifier], sfreq

    def fit(self, trials: Floats, labels: ArrayLike) -> Self:
        self.classes_, codes = np.unique(np.asarray(labels), return_inverse=True)
        self._head = self._train(self._rows(trials), codes, 0)
        return self

    def predict_proba(self, trials: Floats) -> Floats:
        return self._head.probabilities(self._rows(trials))

    def _rows(self, trials: Floats) -> Floats:
        return self._features(trials, self._sfreq).reshape(len(trials), -1)


class MSJAD:
    """Multi-segment joint approximate diagonalisation.

    One set of filters diagonalises the covariance of every class in each of five segments. The
    mu and beta power of the best sources in each segment go to a logistic regression.
    """

    def __init__(self, sfreq: float) -> None:
        self._sfreq = sfreq

    def fit(self, trials: Floats, labels: ArrayLike) -> Self:
        self.classes_, codes = np.unique(np.asarray(labels), return_inverse=True)
        parts = np.array_split(trials, _SEGMENTS, axis=2)
        means = np.vstack([spatial.class_means(spatial.scatter(part), codes) for part in parts])
        filters = spatial.joint_filters(means, np.full(len(means), 1 / len(means)), len(means[0]))
        ratios = fisher_ratios(self._powers(filters @ trials), codes).reshape(len(filters), -1)
        self.filters_ = filters[np.argsort(-ratios.mean(axis=1))[:_SOURCES]]
        self._head = make_pipeline(StandardScaler(), LogisticRegression(max_iter=1000))
        self._head.fit(self._powers(self.filters_ @ trials), codes)
        return self

    def predict_proba(self, trials: Floats) -> Floats:
        return self._head.predict_proba(self._powers(self.filters_ @ trials))

    def _powers(self, sources: Floats) -> Floats:
        parts = np.array_split(sources, _SEGMENTS, axis=2)
        powers = [log_band_powers(part, self._sfreq, [8, 14, 30]) for part in parts]
        return np.concatenate(powers, axis=2).reshape(len(sources), -1)


# Each rival's library, and how to make it for a sampling rate.
RIVALS: dict[str, tuple[str, Callable[[float], Any]]] = {
    "ar": ("statsmodels", partial(ChannelFeatures, autoregression, "mlp")),
    "dwt": ("pywt", partial(ChannelFeatures, wavelet_energies, "srda")),
    "psd-ar-hjorth": ("statsmodels", partial(ChannelFeatures, psd_ar_hjorth, "srda")),
    "msjad": ("scipy", MSJAD),
}


def rival_pipeline(name: str, sfreq: float) -> Any:
    library, make = RIVALS[name]
    if not find_spec(library):
        raise missing_extra(f"The rival {name}", "peers")
    return make(sfreq)
