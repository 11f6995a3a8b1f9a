"""A recording at another rate."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from mudrive.errors import MudriveError
from mudrive.signal.arrays import Floats
from mudrive_train.readers.recording import INTEGER, LOWEST_SFREQ, Event, Recording, Stretch


def same_rate(first: float, second: float) -> bool:
    """Boards' clocks differ by less than this, and a model accepts the difference."""
    return abs(first / second - 1) <= 0.005


def resampled(recording: Recording, sfreq: float) -> Recording:
    """Filter without delay and resample, so that every cue keeps its time."""
    old = recording.info.sfreq
    if same_rate(old, sfreq):
        return recording
    if old < min(sfreq, LOWEST_SFREQ):
        raise MudriveError(
            f"{recording.origin} runs at {old:g} Hz, too slow for the beta rhythm, and resampling "
            f"cannot add it. Record at {LOWEST_SFREQ:g} Hz or more, or correct --sfreq."
        )
    ratio = Fraction(sfreq / old).limit_denominator(2000)
    stretches = tuple(_resampled_stretch(stretch, ratio, old) for stretch in recording.stretches)
    return replace(
        recording,
        info=replace(recording.info, sfreq=sfreq),
        stretches=stretches,
        precision=max(recording.precision, INTEGER),
        decisions=replace(recording.decisions, rate=f"resampled from {old:g} Hz"),
    )


def _resampled_stretch(stretch: Stretch, ratio: Fraction, old_sfreq: float) -> Stretch:
    count = len(stretch.times)
    # Where each new sample lies, counted in old samples.
    positions = np.arange(-(-count * ratio.numerator // ratio.denominator)) / float(ratio)
    signal = np.array([_resampled_row(row, ratio, positions) for row in stretch.signal])
    times = np.interp(
        positions, np.arange(count + 1), [*stretch.times, stretch.times[-1] + 1 / old_sfreq]
    )

    def moved(events: tuple[Event, ...]) -> tuple[Event, ...]:
        return tuple(event._replace(sample=round(event.sample * ratio)) for event in events)

    return Stretch(signal, times, moved(stretch.events), moved(stretch.spare_events))


def _resampled_row(row: Floats, ratio: Fraction, positions: Floats) -> Floats:
    """What was NaN stays NaN and what was flat stays flat, since both mean a dead electrode."""
    from scipy.signal import resample_poly

    known = np.isfinite(row)
    if known.sum() < 2:
        return np.full(len(positions), np.nan)
    index = np.arange(len(row))
    filled = np.interp(index, index[known], row[known])
    # An electrode's offset can be thousands of times its EEG. It would leak through the filter's
    # ripple as a tone, so the trend is taken out and the filter is a steep one.
    trend = np.polynomial.Polynomial.fit(index, filled, 1)
    result = trend(positions) + resample_poly(
        filled - trend(index), *ratio.as_integer_ratio(), window=("kaiser", 10), padtype="reflect"
    )
    nearest = np.minimum(positions.round().astype(int), len(row) - 1)
    flat = np.convolve(np.diff(row, prepend=row[0]) != 0, np.ones(8))[4 : 4 + len(row)] == 0
    return np.where((flat | ~known)[nearest], row[nearest], result)
