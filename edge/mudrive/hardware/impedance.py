"""Electrode impedance from the test current of a Cyton's amplifier."""

import numpy as np

from mudrive.signal.arrays import Floats

_TEST_MICROAMPS = 6e-3
_TEST_HZ = 31.25
_HALF_WIDTH_HZ = 3.0  # guessed
_SERIES_OHMS = 2200.0


def impedances_in(samples: Floats, sfreq: float, rail: float | None) -> list[float]:
    """Ohms = sqrt(2) x RMS / 6 nA, less the board's own resistor, from (channels, samples) in uV.

    Only the RMS near the test frequency counts, so EEG and mains add nothing. A railed channel
    gives NaN.
    """
    taper = np.hanning(samples.shape[1])
    spectrum = np.fft.rfft((samples - samples.mean(axis=1, keepdims=True)) * taper)
    near = np.abs(np.fft.rfftfreq(len(taper), 1 / sfreq) - _TEST_HZ) <= _HALF_WIDTH_HZ
    power = 2 * (np.abs(spectrum[:, near]) ** 2).sum(axis=1) / (len(taper) * (taper @ taper))
    ohms = np.maximum(np.sqrt(2 * power) / _TEST_MICROAMPS - _SERIES_OHMS, 0)
    return np.where((np.abs(samples) >= (rail or np.inf)).any(axis=1), np.nan, ohms).tolist()
