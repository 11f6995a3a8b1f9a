"""Which windows a session gives to learn from, and their folds."""

import logging
from dataclasses import dataclass

import numpy as np

from mudrive.errors import MudriveError
from mudrive.recording.markers import IDLE
from mudrive.signal.arrays import Ints
from mudrive.signal.health import Quarantine, SignalHealth
from mudrive.signal.names import REST, is_rest, listing
from mudrive_train.dataset.session import Session
from mudrive_train.dataset.windows import Windows
from mudrive_train.maths.folds import contiguous_folds, too_large

FEWEST_TRIALS = 5  # guessed
FOLDS = 5  # guessed
_log = logging.getLogger("mudrive")


@dataclass(frozen=True)
class ExampleTuning:
    max_day_share: float = 0.7  # guessed
    most_windows: int = 1800  # guessed
    most_covariance_values: int = 5_000_000  # guessed
    task_from_s: float = 0.6  # guessed; a window is a task's once it holds this much of it
    task_past_end_s: float = 0.2  # guessed
    rest_past_end_s: float = 1.0  # guessed; by then the rhythm is back


_TUNING = ExampleTuning()


@dataclass(frozen=True)
class Examples:
    """Labelled windows with their folds, and the windows on which the folds are judged."""

    windows: Windows
    labels: np.ndarray
    folds: Ints
    judged: Windows
    judged_folds: Ints

    @property
    def classes(self) -> list[str]:
        return np.unique(self.labels).tolist()


def cued_examples(session: Session, window: tuple[float, float]) -> Examples:
    stream = session.stream
    length = int((window[1] - window[0]) * stream.sfreq / stream.hop + 1e-6)
    ends = session.window_ends(window[1], length)
    usable = (ends > 0) & (stream.age[ends - 1] >= length)
    if not usable.all():
        _log.warning(
            "Left out %d of %d trials: the window lacks signal, or a channel is flat in it.",
            (~usable).sum(),
            len(usable),
        )
    _check_counts(session.truth, usable)
    windows = Windows(stream, ends[usable], length)
    folds = _trial_folds(session, usable)
    return Examples(windows, session.truth[usable], folds, windows, folds)


def sliding_examples(
    session: Session,
    lag_s: float,
    duration: float,
    length: int,
    trusted: np.ndarray,
    rest: np.ndarray | None = None,
) -> tuple[Examples, tuple[Ints, Ints]]:
    """Windows of tasks and of rest, from the `trusted` hops. Also each hop's and trial's fold.

    If `rest` is given, rest is learnt from those hops alone.
    """
    stream, truth = session.stream, session.truth
    tasks = np.array([not is_rest(label) for label in truth])
    names = np.array([REST, *sorted(set(truth[tasks]))])
    codes = np.zeros(len(stream.age), dtype=np.int64)
    seconds = (np.arange(len(codes)) + 1) * stream.hop / stream.sfreq
    first_s = min(lag_s + _TUNING.task_from_s, 0.6 * duration)
    spans = [
        (lag_s, duration + _TUNING.rest_past_end_s),
        (first_s, duration + _TUNING.task_past_end_s),
    ]
    usable = np.ones(len(truth), dtype=bool)
    for labelling, span in enumerate(spans):
        for index in np.flatnonzero(tasks):
            trial = session.trials[index]
            found = np.searchsorted(seconds, trial.cue / stream.sfreq + np.array(span))
            hops = slice(*found.clip(trial.first, trial.last))
            codes[hops] = list(names).index(trial.label) if labelling else -1
            usable[index] = trusted[hops].any()
    codes[session.checking] = -1
    if rest is not None:
        codes[(codes == 0) & ~rest] = -1
    _check_counts(truth[tasks], usable[tasks], fewest_classes=1)
    if (trusted & (codes == 0)).sum() < 50:
        raise MudriveError(
            f"With tasks of {duration:g} s there is almost no rest to learn from. Check "
            "--duration, or record with four seconds or more between tasks."
        )
    trial_folds = np.zeros(len(truth), dtype=np.int64)
    trial_folds[tasks] = _trial_folds(session, tasks)
    hop_folds = trial_folds[_owners(session, tasks)]
    _hold_out_idle(session, hop_folds, trial_folds[tasks], session.trial_days[tasks])
    candidates = np.flatnonzero(trusted & (codes >= 0))
    most = min(_TUNING.most_windows, _TUNING.most_covariance_values // len(stream.signal) ** 2)
    chosen = candidates[:: max(2, -(-len(candidates) // most))]
    windows = Windows(stream, chosen + 1, length, sliding=True)
    judged = Windows(stream, np.flatnonzero(trusted) + 1, length, sliding=True)
    examples = Examples(
        windows, names[codes[chosen]], hop_folds[chosen], judged, hop_folds[trusted]
    )
    return examples, (hop_folds, trial_folds)


def trusted_hops(session: Session, length: int) -> np.ndarray:
    """Where `run` would allow an intent: warmed up, and with healthy signal."""
    stream = session.stream
    health, quarantine = (
        SignalHealth(stream.channels, stream.sfreq, session.rail, session.profile),
        Quarantine(length),
    )
    trusted, starts = stream.age >= length, set(stream.starts.tolist())
    for hop in range(len(trusted)):
        if hop in starts:
            health.restart()
        if quarantine.update(
            health.check(stream.signal[:, hop * stream.hop : (hop + 1) * stream.hop])
        ):
            trusted[hop] = False
    return trusted


def _trial_folds(session: Session, chosen: np.ndarray) -> Ints:
    """Whole days where there are several. A day with most of the trials is cut into blocks."""
    codes = np.unique(session.truth[chosen], return_inverse=True)[1]
    runs = np.array([trial.run for trial in session.trials])[chosen]
    days = np.unique(session.trial_days[chosen], return_inverse=True)[1]
    count, share = days.max() + 1, _TUNING.max_day_share
    folds = days * min(FOLDS, count) // count
    if count > 1 and len(large := too_large(folds, codes, share)) == 1:
        inside = folds == large[0]
        blocks = contiguous_folds(codes[inside], runs[inside], max(FOLDS - folds.max(), 2))
        folds[folds > large[0]] += blocks.max()
        folds[inside] += blocks
    return contiguous_folds(codes, runs, FOLDS) if len(too_large(folds, codes, share)) else folds


def _hold_out_idle(session: Session, hop_folds: Ints, task_folds: Ints, task_days: Ints) -> None:
    """Put the two halves of each idle span into two folds of its day.

    Like the final model, the one that scores a half has then met that kind of idling before.
    """
    spans = (
        each for each in session.spans if each.code.startswith(IDLE) and each.first < each.last
    )
    for number, (_, first, last) in enumerate(spans):
        same_day = task_days == session.hop_days[first]
        folds = np.unique(task_folds[same_day] if same_day.any() else task_folds)
        halves = np.arange(last - first) * 2 // (last - first)
        hop_folds[first:last] = folds[(2 * number + halves) % len(folds)]


def _owners(session: Session, tasks: np.ndarray) -> Ints:
    """For each hop, the task that it follows; at the start of a run, its first task."""
    indices, begins, run = np.flatnonzero(tasks), [], None
    for trial in (session.trials[index] for index in indices):
        begins.append(trial.cue // session.stream.hop if trial.run == run else trial.first)
        run = trial.run
    hops = np.arange(len(session.stream.age))
    return indices[np.maximum(np.searchsorted(begins, hops, side="right") - 1, 0)]


def _check_counts(truth: np.ndarray, usable: np.ndarray, fewest_classes: int = 2) -> None:
    counts = {name: int((usable & (truth == name)).sum()) for name in np.unique(truth).tolist()}
    if len(counts) < fewest_classes:
        raise MudriveError(
            f"Training needs at least two classes, and found only: {listing(counts)}. "
            "Give --labels for two or more markers; `mudrive inspect` lists them."
        )
    if min(counts.values()) < FEWEST_TRIALS:
        found = listing(f"{count} of {name}" for name, count in counts.items())
        remedy = "Record more" if usable.all() else "Check --window and the electrodes, record more"
        raise MudriveError(
            f"Too few usable trials: {found}. Each class needs {FEWEST_TRIALS}, and does far "
            f"better with 40. {remedy}, or leave a class out with --labels."
        )
