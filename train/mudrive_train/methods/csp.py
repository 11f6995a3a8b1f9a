"""Plain common spatial patterns."""

from collections.abc import Sequence

from mudrive.signal.arrays import Ints
from mudrive_train.dataset.windows import Windows
from mudrive_train.pipeline.base import VarianceMethod, estimator
from mudrive_train.pipeline.features import Features, LogVariances, csp_part, joint_part
from mudrive_train.pipeline.search import one_of


@estimator
class CSP(VarianceMethod):
    """CSP at 8-30 Hz, with the log variance of each filter's output as a feature.

    The filters w solve C_1 w = lambda (C_1 + C_2) w, for the two classes' mean covariances.

    The paper's own setting is `CSP(normalise=True)`.

    Parameters
    ----------
    n_pairs : int or tuple
        Filters kept from each end.
    multiclass : {"ovr", "joint"}
        Each class against the rest, or joint diagonalisation.

    References
    ----------
    H. Ramoser, J. Müller-Gerking and G. Pfurtscheller (2000). Optimal spatial filtering of single
    trial EEG during imagined hand movement. IEEE Transactions on Rehabilitation Engineering 8(4),
    441-446.

    Examples
    --------
    >>> import numpy as np
    >>> trials = np.random.default_rng(0).normal(size=(20, 4, 500))
    >>> CSP(sfreq=250, n_pairs=1).fit(trials, [0, 1] * 10).transform(trials).shape
    (20, 2)
    """

    n_pairs: int | Sequence[int] = (2, 1, 3, 4)
    multiclass: str = "ovr"

    searched = ("n_pairs",)

    def learn_features(
        self, windows: Windows, codes: Ints, normalise: bool, n_pairs: int
    ) -> Features:
        view = self.view(windows)
        if one_of("multiclass", self.multiclass, ("ovr", "joint")) == "ovr":
            return LogVariances([csp_part(windows, codes, view, n_pairs, normalise)])
        covariances = view.covariances(windows)
        part = joint_part(view, covariances, codes, 2 * n_pairs, normalise, windows.length)
        return LogVariances([part])
