"""How good each electrode looks, for people who are putting on a cap."""

from typing import NamedTuple

import numpy as np

from mudrive.signal.arrays import Floats

_WEAK_UV, _NOISY_UV, _MAINS_UV = 0.5, 50.0, 150.0
REMEDIES = {
    "railed": "It has no contact, or its offset is too large: reseat it, or lower --gain.",
    "flat": "It gives no signal: check its lead.",
    "mains": "It picks up mains hum: add gel, and check the reference and bias electrodes.",
    "noisy": "Reseat it, part the hair, and relax the jaw and neck.",
}


class Quality(NamedTuple):
    """`state` is `good` or a key of REMEDIES; `rms` is in microvolts, from 5 to 40 Hz."""

    state: str
    rms: float


def electrode_quality(recent: Floats, sfreq: float, rail: float | None) -> list[Quality]:
    """From a second or two of raw signal."""
    signal = np.nan_to_num(recent - recent[:, :1], posinf=0, neginf=0)
    taper = np.hanning(signal.shape[1])
    spectrum = np.abs(np.fft.rfft((signal - signal.mean(axis=1, keepdims=True)) * taper)) ** 2
    spectrum *= 2 / (len(taper) * (taper @ taper))
    hertz = np.fft.rfftfreq(len(taper), 1 / sfreq)
    levels = np.sqrt(spectrum[:, (hertz >= 5) & (hertz <= 40)].sum(axis=1))
    hums = np.sqrt(spectrum[:, (hertz >= 48) & (hertz <= 62)].sum(axis=1))
    railed = (np.abs(recent) >= (rail or np.inf)).any(axis=1)
    tests = [railed, levels < _WEAK_UV, hums > _MAINS_UV, levels > _NOISY_UV]
    states = np.select(tests, list(REMEDIES), "good")
    return [Quality(str(state), float(rms)) for state, rms in zip(states, levels, strict=True)]
