"""Finds imagery that comes at another time than its marker, and markers that close a task.

Both make a good wearer look like a poor one. So a small CSP is tried at other times, and on every
second marker.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import stats

from mudrive.signal.arrays import Ints
from mudrive_train.dataset.session import Session
from mudrive_train.dataset.windows import Windows
from mudrive_train.evaluation.findings import Findings
from mudrive_train.maths.folds import contiguous_folds
from mudrive_train.methods.csp import CSP


@dataclass(frozen=True)
class TimingTuning:
    earliest_s: float = -5.0  # guessed; a marker at the end of its task
    latest_s: float = 8.0  # guessed
    step_s: float = 0.5  # guessed
    least_shift_s: float = 1.5  # guessed
    least_gain: float = 0.15  # guessed; in the share of trials that are right
    false_alarm_rate: float = 0.01  # guessed; over all the times that are tried
    fewest_trials: int = 5  # guessed; of each class
    folds: int = 4  # guessed
    paired_share: float = 0.9  # guessed; of the markers that are in pairs
    fewest_pairs: int = 8  # guessed


_TUNING = TimingTuning()


class Decoded(NamedTuple):
    """Held-out results. `separation` goes on growing after every trial is right."""

    accuracy: float
    p_value: float
    separation: float


_NOTHING = Decoded(0.0, 1.0, 0.0)


def check_timing(session: Session, window: tuple[float, float], sliding: bool) -> Findings:
    """For a model that misses its bars."""
    return _check_pairs(session, window) or _check_shift(session, window, sliding) or Findings()


def _check_pairs(session: Session, window: tuple[float, float]) -> Findings | None:
    trials, opening, at = session.trials, [], 0
    while at + 1 < len(trials):
        is_pair = (trials[at].label, trials[at].first) == (
            trials[at + 1].label,
            trials[at + 1].first,
        )
        opening += [at] * is_pair
        at += 1 + is_pair
    first = np.array(opening, dtype=np.int64)
    if len(first) < max(_TUNING.fewest_pairs, _TUNING.paired_share * len(trials) / 2):
        return None
    # Classes that come in blocks also make pairs, but then the second of each is a task too.
    opened, closed = (_decoded(session, window, chosen) for chosen in (first, first + 1))
    if (
        opened.p_value > _TUNING.false_alarm_rate
        or opened.accuracy - closed.accuracy < _TUNING.least_gain
    ):
        return None
    return Findings(
        ["one code seems both to open and to close each task"],
        [
            f"The markers come in pairs: {opened.accuracy:.0%} of trials are right after the first "
            f"of each, and {closed.accuracy:.0%} after the second."
        ],
        ["Train with --paired-markers, which takes the second marker for the end of the task."],
    )


def _check_shift(session: Session, window: tuple[float, float], sliding: bool) -> Findings | None:
    everyone, sfreq = np.arange(len(session.trials)), session.stream.sfreq
    now = _decoded(session, window, everyone)
    if now.accuracy > 1 - _TUNING.least_gain / 2 or len(everyone) < 2:
        return None
    # Further than half-way back, or all the way on, lies another trial.
    apart_s = (
        np.inf
        if session.epoched
        else np.median(np.diff([each.cue for each in session.trials])) / sfreq
    )
    shifts = np.arange(_TUNING.earliest_s, _TUNING.latest_s + 0.01, _TUNING.step_s)
    shifts = shifts[(shifts + window[1] <= apart_s + 1) & (shifts + window[0] >= -0.6 * apart_s)]
    tried = {
        float(shift): _decoded(session, (window[0] + shift, window[1] + shift), everyone)
        for shift in shifts
    }
    shift = max(tried, key=lambda each: tried[each].separation, default=0.0)
    if abs(shift) < _TUNING.least_shift_s:
        return None
    best = tried[shift]
    is_clear = best.p_value < _TUNING.false_alarm_rate / len(tried)
    if not is_clear or best.accuracy - now.accuracy < _TUNING.least_gain:
        return None
    start, end = window[0] + shift, window[1] + shift
    side = "after" if shift > 0 else "before"
    cure = f"Train with --window {start:g}:{end:g}" + f" --duration {end:g}" * sliding + "."
    if shift < 0:
        cure = "Move the markers to where each task starts, and give them with --events."
        cure += f" To see what that would give, train with --window={start:g}:{end:g}." * (
            not sliding
        )
    return Findings(
        [f"the imagery comes about {abs(shift):g} s {side} the marker"],
        [
            f"A simple decoder gets {best.accuracy:.0%} of trials right at that time, and "
            f"{now.accuracy:.0%} at the usual time."
        ],
        [cure],
    )


def _decoded(session: Session, window: tuple[float, float], chosen: Ints) -> Decoded:
    stream = session.stream
    length = int((window[1] - window[0]) * stream.sfreq / stream.hop + 1e-6)
    ends = session.window_ends(window[1], length)[chosen]
    usable = (ends > 0) & (stream.age[ends - 1] >= length)
    codes = np.unique(session.truth[chosen][usable], return_inverse=True)[1]
    counts = np.bincount(codes)
    if len(counts) < 2 or counts.min() < _TUNING.fewest_trials or usable.mean() < 0.5:
        return _NOTHING
    windows, folds = (
        Windows(stream, ends[usable], length),
        contiguous_folds(codes, None, _TUNING.folds),
    )
    found = np.zeros((len(codes), len(counts)))
    for fold in np.unique(folds):
        held = folds == fold
        method = CSP(sfreq=stream.sfreq, n_pairs=1, normalise=False).fit(
            windows[~held], codes[~held]
        )
        found[held] = method.predict_proba(windows[held])
    right = int((found.argmax(axis=1) == codes).sum())
    p_value = stats.binom.sf(right - 1, len(codes), counts.max() / len(codes))
    # How far apart the classes' features lie, against their spread within a class.
    features = method.transform(windows)
    within = (
        features
        - np.array([features[codes == code].mean(axis=0) for code in range(len(counts))])[codes]
    )
    separation = float((features.var(axis=0) / within.var(axis=0) - 1).sum())
    return Decoded(right / len(codes), float(p_value), separation)
