"""Cross-validation folds that keep neighbouring trials together."""

import numpy as np

from mudrive.signal.arrays import Ints


def contiguous_folds(codes: Ints, runs: Ints | None, n_folds: int) -> Ints:
    """A fold for each trial: whole runs if there are three or more, else blocks in time.

    If that would take most of a class out of training, each class is cut into blocks instead.
    """
    count = len(codes)
    blocks = np.arange(count) * min(n_folds, count) // count
    candidates = [blocks]
    if runs is not None and len(names := np.unique(runs)) >= 3:
        candidates.insert(0, np.searchsorted(names, runs) * min(n_folds, len(names)) // len(names))
    sizes = np.bincount(codes)
    for folds in candidates:
        held_out = np.zeros((folds.max() + 1, len(sizes)))
        np.add.at(held_out, (folds, codes), 1)
        if (held_out <= 0.6 * sizes).all():
            return folds
    for code, size in enumerate(sizes):
        blocks[codes == code] = np.arange(size) * min(n_folds, size) // size
    return blocks
