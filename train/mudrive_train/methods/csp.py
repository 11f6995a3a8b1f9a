"""Plain common spatial patterns."""

from collections.abc import Sequence

import numpy as np

from mudrive.signal.arrays import Floats, Ints
from mudrive_train.dataset.windows import Windows
from mudrive_train.maths import spatial
from mudrive_train.pipeline.base import VarianceMethod, estimator, one_of
from mudrive_train.pipeline.features import Features, LogVariances, Part, csp_part
from mudrive_train.pipeline.view import View


@estimator
class CSP(VarianceMethod):
    """CSP at 8-30 Hz on trace-normalised covariances, with log normalised variances.

    Parameters
    ----------
    n_pairs : int or tuple
        Filters kept from each end.
    multiclass : {"ovr", "joint"}
        Each class against the rest, or joint diagonalisation.

    Examples
    --------
    >>> trials = np.random.default_rng(0).normal(size=(20, 4, 500))
    >>> CSP(sfreq=250, n_pairs=1).fit(trials, [0, 1] * 10).transform(trials).shape
    (20, 2)
    """

    n_pairs: int | Sequence[int] = (3, 1, 2, 4)
    multiclass: str = "ovr"

    searched = ("n_pairs",)

    def learn_features(self, windows: Windows, codes: Ints, n_pairs: int) -> Features:
        view = self.view(windows)
        if one_of("multiclass", self.multiclass, ("ovr", "joint")) == "ovr":
            return LogVariances([csp_part(windows, codes, view, n_pairs)])
        covariances = view.covariances(windows)
        return LogVariances([joint_part(view, covariances, codes, 2 * n_pairs, windows.length)])


def joint_part(view: View, covariances: Floats, codes: Ints, count: int, length: int) -> Part:
    means = spatial.class_means(covariances, codes)
    filters = spatial.joint_filters(means, np.bincount(codes) / len(codes), count)
    return Part(view, 0, length, filters, means.mean(axis=0))
