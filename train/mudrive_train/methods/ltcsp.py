"""LTCSP: CSP on temporally local covariances."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mudrive.errors import MudriveError
from mudrive.signal.arrays import Floats, Ints
from mudrive_export.signal_stages import LocalDifferences
from mudrive_train.dataset.windows import Windows
from mudrive_train.pipeline.base import VarianceMethod, estimator
from mudrive_train.pipeline.features import Features, LogVariances, columns_of, csp_parts
from mudrive_train.pipeline.view import View


@estimator
class LTCSP(VarianceMethod):
    """CSP on X L X', where L links nearby samples, and links those that differ greatly least.

    The paper's own setting is `LTCSP(normalise=True)`.

    Parameters
    ----------
    tau : int or tuple
        Samples fewer than this far apart are linked.
    c : float or tuple
        The heat kernel's width, in standard deviations of the samples' squared norm.
    n_pairs : int or tuple
        Filters kept from each end.

    References
    ----------
    H. Wang and W. Zheng (2008). Local temporal common spatial patterns for robust single-trial EEG
    classification. IEEE Transactions on Neural Systems and Rehabilitation Engineering 16(2). Built
    from section 2.2 of Ghaheri and Ahmadyfard (2013); see `SegCSP`.
    """

    tau: int | Sequence[int] = (5, 4, 3, 2)
    c: float | Sequence[float] = (7.0, math.inf, 10.0, 4.0, 2.0, 1.0)
    n_pairs: int | Sequence[int] = (3, 1, 2, 4, 5, 6, 7, 8)

    searched = ("tau", "c", "n_pairs")

    def learn_features(
        self, windows: Windows, codes: Ints, normalise: bool, tau: int, c: float, n_pairs: int
    ) -> Features:
        if tau < 2:
            raise MudriveError(f"tau must be at least 2, to link any samples; got {tau}.")
        view = self.view(windows)
        view = replace(view, local=LocalDifferences(tau, c * _norm_spread(windows, view)))
        parts = csp_parts(windows, codes, view, n_pairs, normalise)
        return LogVariances(parts, members=columns_of([[part] for part in parts]))


def _norm_spread(windows: Windows, view: View) -> float:
    """The median over all windows: it needs no labels, and outliers do not widen it."""

    def measure(whole: Windows) -> Floats:
        signal = view.signal(whole.stream)
        spreads = whole.measure(signal, 0, whole.length, lambda x: (x**2).sum(axis=1).std(axis=1))
        return np.full(len(whole), np.median(spreads))

    return float(windows.statistic((view, "norm spread"), measure)[0])
