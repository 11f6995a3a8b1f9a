"""Cross-validation folds that keep neighbouring trials together."""

import numpy as np

from mudrive.signal.arrays import Ints

_MAX_FOLD_SHARE = 0.6  # guessed


def contiguous_folds(codes: Ints, runs: Ints | None, n_folds: int) -> Ints:
    """A fold for each trial: whole runs if there are three or more, else blocks in time.

    If that would take most of a class out of training, each class is cut into blocks instead.
    """
    count = len(codes)
    blocks = np.arange(count) * min(n_folds, count) // count
    candidates = [blocks]
    if runs is not None and len(names := np.unique(runs)) >= 3:
        candidates.insert(0, np.searchsorted(names, runs) * min(n_folds, len(names)) // len(names))
    for folds in candidates:
        if not len(too_large(folds, codes, _MAX_FOLD_SHARE)):
            return folds
    for code, size in enumerate(np.bincount(codes)):
        blocks[codes == code] = np.arange(size) * min(n_folds, size) // size
    return blocks


def too_large(folds: Ints, codes: Ints, max_share: float) -> Ints:
    """The folds that would take over `max_share` of a class out of training."""
    held = np.zeros((folds.max() + 1, codes.max() + 1))
    np.add.at(held, (folds, codes), 1)
    return np.flatnonzero((held > max_share * held.sum(axis=0)).any(axis=1))
