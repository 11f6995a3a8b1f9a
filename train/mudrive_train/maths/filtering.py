"""Causal band-pass filters, run as the exported graph runs them."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import signal as scipy_signal

from mudrive.errors import MudriveError
from mudrive.signal.arrays import Floats

_VALUES_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Band:
    """Butterworth of this `order`, or Chebyshev II, whose stop bands begin 2 Hz outside."""

    low: float
    high: float
    order: int = 4
    chebyshev: bool = False

    def __str__(self) -> str:
        return f"{self.low:g}-{self.high:g} Hz"

    def fits(self, sfreq: float) -> bool:
        return 0 < self.low < self.high < sfreq / 2 - 2

    def sections(self, sfreq: float) -> Floats:
        if not self.fits(sfreq):
            raise MudriveError(f"A band of {self} does not fit a signal at {sfreq:g} Hz.")
        design = {"btype": "bandpass", "fs": sfreq, "output": "sos"}
        if self.chebyshev:
            return scipy_signal.cheby2(self.order, 30, [self.low - 2, self.high + 2], **design)
        return scipy_signal.butter(self.order, [self.low, self.high], **design)


def bank_sections(bands: Iterable[Band], sfreq: float) -> Floats:
    """(bands, sections, 6). A filter of lower order is filled up with sections that do nothing."""
    each = [band.sections(sfreq) for band in bands]
    bank = np.tile([1.0, 0, 0, 1, 0, 0], (len(each), max(map(len, each)), 1))
    for padded, sections in zip(bank, each, strict=True):
        padded[: len(sections)] = sections
    return bank


def filter_runs(signal: Floats, runs: Iterable[slice], sections: Floats, hop: int) -> Floats:
    """Filter each run from a settled start, which takes its first hop. The rest is zero."""
    filtered = np.zeros_like(signal)
    for run in runs:
        first = run.start + hop
        # A few rows at a time, as scipy copies what it filters.
        count = max(1, _VALUES_AT_ONCE // (run.stop - run.start))
        for row in range(0, len(signal) if first < run.stop else 0, count):
            rows = slice(row, row + count)
            centred = signal[rows, first : run.stop] - signal[rows, first - 1 : first]
            filtered[rows, first : run.stop] = scipy_signal.sosfilt(sections, centred)
    return filtered


def local_differences(samples: Floats, tau: int, sigma: float) -> Floats:
    """Columns whose scatter is X L X', for the heat-kernel Laplacian L over lags under `tau`.

    The first `tau - 1` samples only lead in, and may be NaN where there were none.
    """
    reach = tau - 1
    steps = [samples[..., reach:] - samples[..., reach - lag : -lag] for lag in range(1, tau)]
    joined = np.nan_to_num(np.concatenate(steps, axis=-1), copy=False)
    return joined * np.exp(np.einsum("nct,nct->nt", joined, joined) / (-2 * sigma))[:, None]
