"""Which hops of a session are rest, and which of those are like the rest that will be asked for."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mudrive.policies.detector import REBOUND_S
from mudrive.signal.names import REST, is_rest
from mudrive_train.dataset.examples import FEWEST_TRIALS
from mudrive_train.dataset.session import Session, Trial


@dataclass(frozen=True)
class RestParameters:
    reaction_s: float = 0.3  # guessed: the rhythm has not yet gone this long after a cue
    named_s: float = 2.0  # guessed: many protocols name the task this long before its go signal
    min_share_unnamed: float = 0.3  # guessed: of the pauses, to be left without that time
    min_hops_a_trial: int = 8  # guessed: with less rest, it may follow a task at once


_REST = RestParameters()


class Rest(NamedTuple):
    """For each hop, whether its whole window is rest, and whether it is rest to `learn` from."""

    any: np.ndarray
    learn: np.ndarray


def find_rest(session: Session, window_hops: int, task_hops: int) -> Rest:
    """Cued rest is learnt from if there is any, since no prompt is ever answered in a pause.

    A pause holds the rebound, blinks, and the preparation for a task that has been named.
    """
    hops, reaction = session.stream.hops, session.stream.hops(_REST.reaction_s)
    cues = [*session.trials, *session.other_cues]
    tasks = [cue for cue in cues if not is_rest(cue.label)]
    for recovery in (max(hops(REBOUND_S), window_hops), window_hops):
        resting = ~_around(session, tasks, reaction, task_hops + recovery) & ~session.checking
        if resting.sum() >= _REST.min_hops_a_trial * len(session.trials):
            break
    if has_cued_rest(session):
        rests = [trial for trial in session.trials if is_rest(trial.label)]
        learn = resting & _around(session, rests, window_hops, task_hops + 1)
    else:
        learn = resting & ~_around(session, tasks, reaction - hops(_REST.named_s), reaction)
        if learn.sum() < _REST.min_share_unnamed * resting.sum():
            learn = resting
    return Rest(resting, learn | (resting & session.idle))


def has_cued_rest(session: Session) -> bool:
    return sum(is_rest(trial.label) for trial in session.trials) >= FEWEST_TRIALS


def with_rest_trials(session: Session, task_s: float, window_end_s: float) -> Session:
    """One task alone is no choice. This gives it a trial of rest after each of its own.

    Each lies as late as the rebound asks, and as early as the next cue does.
    """
    if len({trial.label for trial in session.trials}) != 1 or session.epoched:
        return session
    stream, trials = session.stream, []
    starts = sorted(cue.cue for cue in (*session.trials, *session.other_cues))
    for trial in session.trials:
        limit = min([trial.last * stream.hop, *(cue for cue in starts if cue > trial.cue)])
        end = trial.cue + task_s * stream.sfreq
        cue = round(min(end + REBOUND_S / 2 * stream.sfreq, limit - window_end_s * stream.sfreq))
        fits = cue >= end - _REST.reaction_s * stream.sfreq
        trials += [trial, *[trial._replace(cue=cue, label=REST)] * fits]
    return replace(session, trials=trials)


def _around(session: Session, cues: Iterable[Trial], start: int, stop: int) -> np.ndarray:
    """The hops from `start` to `stop` after each cue."""
    inside = np.zeros(len(session.stream.age), dtype=bool)
    for trial in cues:
        cue = round(trial.cue / session.stream.hop)
        inside[slice(*np.clip([cue + start, cue + stop], trial.first, trial.last))] = True
    return inside
