"""Classes recorded in blocks, so that anything that changes with time tells them apart."""

import numpy as np
from scipy import stats

from mudrive.signal.arrays import Floats
from mudrive.signal.names import is_rest
from mudrive_train.dataset.examples import Examples
from mudrive_train.dataset.session import Session
from mudrive_train.evaluation.findings import Findings

# A shuffled order seldom changes class this much less often than is usual for one.
_MIN_CHANGES_SHARE = 0.75  # guessed
_CLUMPED_Z = 2.0  # guessed
_MIN_BLOCKS = 4  # guessed
_SIGNIFICANT = 0.01  # guessed


def check_order(
    session: Session, sliding: bool, scored: tuple[Examples, Floats] | None = None
) -> Findings:
    """Trials of one block share their drift, so each block counts as one observation.

    `scored` has the examples and their held-out probabilities, which may clear a blocked order.
    """
    trials = [trial for trial in session.trials if not (sliding and is_rest(trial.label))]
    names, codes = np.unique([trial.label for trial in trials], return_inverse=True)
    if len(names) < 2 or not _is_clumped(codes):
        return Findings()
    firsts = np.flatnonzero(np.diff(codes, prepend=-1))
    if scored and np.bincount(codes[firsts]).min() >= _MIN_BLOCKS:
        cues = [trials[index].cue for index in firsts]
        right, count = _blocks_right(*scored, names, cues)
        chance = np.bincount(codes[firsts]).max() / len(firsts)
        if stats.binom.sf(right - 1, count, chance) < _SIGNIFICANT:
            return Findings()
    return Findings(
        ["class and time cannot be told apart"],
        [
            f"The {len(trials)} trials come in only {len(firsts)} blocks of one class each, so "
            "slow drift could give this score without any imagery."
        ],
        [
            "Record with the classes in random order, as `mudrive record` does. If they were "
            "mixed, give the files or epochs in the order in which they were recorded."
        ],
    )


def _is_clumped(codes: np.ndarray) -> bool:
    """Whether the class changes clearly less often than it would in a shuffled order."""
    shares, steps = np.bincount(codes) / len(codes), len(codes) - 1
    differing = (1 - shares @ shares) * len(codes) / steps
    usual, spread = steps * differing, np.sqrt(steps * differing * (1 - differing))
    return np.count_nonzero(np.diff(codes)) < min(
        _MIN_CHANGES_SHARE * usual, usual - _CLUMPED_Z * spread
    )


def _blocks_right(
    examples: Examples, held_out: Floats, names: np.ndarray, cues: list[int]
) -> tuple[int, int]:
    """In how many blocks most windows were right, and how many blocks have windows."""
    windows, counted = examples.windows, np.isin(examples.labels, names)
    decided = names[held_out[counted][:, np.isin(examples.classes, names)].argmax(axis=1)]
    blocks = np.searchsorted(cues, windows.ends[counted] * windows.stream.hop)
    sizes, right = np.bincount(blocks), np.bincount(blocks, decided == examples.labels[counted])
    return int((2 * right > sizes).sum()), int((sizes > 0).sum())
