"""Finds eyes, movement and muscle that differ between the classes.

Imagery changes power most from 8 to 30 Hz. Eyes and movement add power that is greatest below
8 Hz, and muscle adds power that is greatest above 33 Hz; both spill into the bands that models use.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

from mudrive.signal.arrays import Floats
from mudrive.signal.names import REST, is_rest
from mudrive_train.dataset.session import Session

BANDS = {"slow": (1, 4), "theta": (4, 8), "mu": (8, 13), "beta": (13, 30), "muscle": (33, 46)}
_SLOW, _THETA, _MU, _BETA, _MUSCLE = range(len(BANDS))
EYES, MUSCLE = "eyes or movement", "muscle"


@dataclass(frozen=True)
class ArtifactTuning:
    """Areas are under the ROC curve, and rises are in natural logarithms of power."""

    pause_s: float = 2.0  # guessed
    min_trials: int = 5  # guessed
    found_area: float = 0.8  # guessed
    found_area_at_rest: float = 0.97  # guessed; people blink when a task ends, which moves nothing
    reached_area: float = 0.7  # guessed; to see how far an artifact reaches
    spill_area: float = 0.65  # guessed; in the band beside it
    false_alarm_rate: float = 0.01  # guessed
    min_rise: float = 0.5  # guessed
    rise_over_rhythm: float = 0.3  # guessed


_TUNING = ArtifactTuning()


class Contrast(NamedTuple):
    """How `louder` differs from `quieter`, as (bands, channels).

    `area` is the chance that one of its trials has the more power, `z` that area's normal score,
    and `rise` the mean difference in log power.
    """

    louder: str
    quieter: str
    area: Floats
    z: Floats
    rise: Floats


@dataclass(frozen=True)
class Artifact:
    """`rows` are the channels that it reaches. At the first, power is `times` as high."""

    kind: str
    contrast: Contrast
    rows: list[int]
    times: float


def contrasts(session: Session, window: tuple[float, float], duration: float) -> list[Contrast]:
    """For each ordered pair of classes. The pauses before the cues stand in for uncued rest."""
    powers: dict[str, list[Floats]] = {}
    for name, start, stop in _examples(session, window, duration):
        if (power := _log_power(session, start, stop)) is not None:
            powers.setdefault(name, []).append(power)
    classes = {
        name: np.array(rows) for name, rows in powers.items() if len(rows) >= _TUNING.min_trials
    }
    found = []
    for (louder, ours), (quieter, theirs) in permutations(classes.items(), 2):
        n, m = len(ours), len(theirs)
        ranks = stats.rankdata(np.concatenate([ours, theirs]), axis=0)
        area = (ranks[:n].mean(axis=0) - (n + 1) / 2) / m
        z = (area - 0.5) / np.sqrt((n + m + 1) / (12 * n * m))
        found.append(Contrast(louder, quieter, area, z, ours.mean(axis=0) - theirs.mean(axis=0)))
    return found


def find_artifacts(every: list[Contrast]) -> list[Artifact]:
    found = []
    for contrast in every:
        area, rise = contrast.area, contrast.rise
        least_z = stats.norm.isf(_TUNING.false_alarm_rate / (len(every) * area.shape[1]))
        least_area = _TUNING.found_area_at_rest if is_rest(contrast.louder) else _TUNING.found_area
        slow = np.maximum(rise[_SLOW], rise[_THETA])
        over_mu, over_beta = (rise[band] + _TUNING.rise_over_rhythm for band in (_MU, _BETA))
        shapes = {
            EYES: (_SLOW, _THETA, slow >= np.maximum(over_mu, over_beta)),
            MUSCLE: (_MUSCLE, _BETA, rise[_MUSCLE] >= np.maximum(over_mu, rise[_BETA])),
        }
        for kind, (band, spill, shaped) in shapes.items():
            spilt = area[spill] >= _TUNING.spill_area
            reached = shaped & spilt & (area[band] >= _TUNING.reached_area)
            clear = (area[band] >= least_area) & (contrast.z[band] >= least_z)
            if (reached & clear & (rise[band] >= _TUNING.min_rise)).any():
                rows = [row for row in np.argsort(-rise[band]).tolist() if reached[row]]
                found.append(Artifact(kind, contrast, rows, float(np.exp(rise[band, rows[0]]))))
    return found


def _examples(
    session: Session, window: tuple[float, float], duration: float
) -> Iterator[tuple[str, int, int]]:
    """A class, and the samples that start and stop a stretch of it."""
    sfreq, hop, busy_until = session.stream.sfreq, session.stream.hop, 0.0
    for trial in session.trials:
        first, last = trial.first * hop, trial.last * hop
        start, stop = (trial.cue + round(seconds * sfreq) for seconds in window)
        yield trial.label, max(start, first), min(stop, last)
        if not is_rest(trial.label):
            if (pause := trial.cue - round(_TUNING.pause_s * sfreq)) >= max(first, busy_until):
                yield REST, pause, min(trial.cue, last)
            busy_until = trial.cue + duration * sfreq


def _log_power(session: Session, start: int, stop: int) -> Floats | None:
    """(bands, channels): the mean of the logarithm over one-second frames; None if spoilt."""
    stream = session.stream
    size = min(round(stream.sfreq), stop - start)
    if size < 0.45 * stream.sfreq or not stream.age[start // stream.hop : stop // stream.hop].all():
        return None
    frames = sliding_window_view(stream.signal[:, start:stop], size, axis=1)[:, :: size // 2]
    frames = frames - frames.mean(axis=2, keepdims=True)
    spectra = np.abs(np.fft.rfft(frames * np.hanning(size))) ** 2
    hertz = np.fft.rfftfreq(size, 1 / stream.sfreq)
    sums = [
        spectra[..., (hertz >= low) & (hertz < high)].sum(axis=2) for low, high in BANDS.values()
    ]
    power = np.log(np.array(sums) + 1e-12).mean(axis=2)
    return power if np.isfinite(power).all() else None
