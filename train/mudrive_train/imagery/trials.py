"""A decoder's probabilities, cut into trials of each task and of rest."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mudrive.model.card import ModelCard
from mudrive.policies.interpreter import Reading
from mudrive.signal.arrays import Floats
from mudrive.signal.names import REST, is_rest
from mudrive_train.dataset.session import Session
from mudrive_train.dataset.windows import Stream
from mudrive_train.evaluation.replay import as_rows
from mudrive_train.imagery.rest import find_rest, has_cued_rest

# These are all guessed.
# A window counts for a prompt once this share of it lies past the wearer's reaction time.
_SHARE_OF_WINDOW = 0.6
# A trial needs this share of its hops. Shorter rest is used only if there is too little other.
_MIN_SHARE = 0.6
_MIN_SHORT_HOPS = 4
_ENOUGH_REST_TRIALS = 10


class TrialTiming(NamedTuple):
    """In hops: the decoder's window, the first and last hop of a prompt that count, and a task."""

    window: int
    start: int
    longest: int
    task: int

    @classmethod
    def of(
        cls, stream: Stream, length: int, window: Sequence[float], duration: float
    ) -> "TrialTiming":
        lag = round(window[0] * stream.sfreq / stream.hop)
        longest = stream.hops(max(window[1], 0.5))
        start = min(max(length, lag + round(_SHARE_OF_WINDOW * length)), longest)
        return cls(length, start, longest, stream.hops(duration))

    @property
    def counted(self) -> int:
        return self.longest - self.start + 1


class HeardTrial(NamedTuple):
    """`rows` is (counted hops, classes), from hop `first` on.

    `number` is the trial's place in the session, and None for uncued rest.
    """

    label: str
    rows: Floats
    first: int
    number: int | None = None


@dataclass(frozen=True)
class HeardTrials:
    """`every_row` and `resting` have an entry for each hop of the session.

    `idle` has the rows of each span in which the wearer is known to have intended nothing, and
    `spoilt` counts the cued tasks that bad signal left without a trial.
    """

    classes: list[str]
    timing: TrialTiming
    trials: list[HeardTrial]
    idle: list[Floats]
    every_row: Floats
    resting: np.ndarray
    spoilt: int

    def from_go_signal(self, trial: HeardTrial) -> Floats:
        """Its rows, after as many as do not count."""
        return np.pad(trial.rows, ((self.timing.start - 1, 0), (0, 0)), mode="edge")

    def of_class(self, label: str) -> list[Floats]:
        return [trial.rows for trial in self.trials if trial.label == label]


def cut_trials(
    session: Session, rows: Floats, classes: list[str], timing: TrialTiming
) -> HeardTrials:
    """`rows` has the probabilities at each hop, and NaN where the signal was not trusted."""
    known, count = np.isfinite(rows[:, 0]), timing.counted
    resting, learnt = (each & known for each in find_rest(session, timing.window, timing.task))
    trials, spoilt = [], 0
    for index, trial in enumerate(session.trials):
        first = round(trial.cue / session.stream.hop) + timing.start - 1
        hops = np.arange(max(first, trial.first), min(first + count, trial.last))
        if is_rest(trial.label):
            hops = hops[resting[hops]]
            learnt[hops] = False
        if known[hops].sum() >= _MIN_SHARE * count:
            trials.append(
                HeardTrial(trial.label, _filled(rows[hops[known[hops]]], count), first, index)
            )
        else:
            spoilt += not is_rest(trial.label)
    uncued = [] if has_cued_rest(session) else runs_of(learnt)
    pieces = [piece for run in uncued for piece in _pieces(run, count)]
    long = [piece for piece in pieces if len(piece) >= _MIN_SHARE * count]
    if len(long) + sum(trial.label == REST for trial in trials) < _ENOUGH_REST_TRIALS:
        long = [piece for piece in pieces if len(piece) >= _MIN_SHORT_HOPS]
    trials += [HeardTrial(REST, _filled(rows[piece], count), piece.start) for piece in long]
    idle = [rows[run] for run in runs_of(session.idle & known)]
    trials.sort(key=lambda trial: trial.first)
    return HeardTrials(classes, timing, trials, idle, rows, resting, spoilt)


def replayed_trials(
    card: ModelCard, readings: Sequence[Reading], session: Session, duration: float | None
) -> HeardTrials:
    rule = card.answers
    assert rule is not None
    task_hops = session.stream.hops(duration or card.task_s)
    timing = TrialTiming(rule.window_hops, rule.start_hops, rule.longest_hops, task_hops)
    rows = as_rows([reading.evidence for reading in readings], len(rule.classes))
    return cut_trials(session, rows, rule.classes, timing)


def runs_of(chosen: np.ndarray) -> list[range]:
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).tolist()
    return [range(first, last) for first, last in zip(edges[::2], edges[1::2], strict=True)]


def _pieces(run: range, count: int) -> list[range]:
    """Cut from the end, which is farthest from the task before."""
    return [run[max(stop - count, 0) : stop] for stop in range(len(run), 0, -count)]


def _filled(rows: Floats, count: int) -> Floats:
    """A short trial is mirrored: joining it to another would make it look steadier than it was."""
    return np.pad(rows, ((0, count - len(rows)), (0, 0)), mode="symmetric")
