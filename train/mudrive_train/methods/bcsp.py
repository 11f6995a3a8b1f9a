"""B-CSP: each electrode is filtered to its own most telling band."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from mudrive.signal.arrays import Floats, Ints
from mudrive_train.dataset.windows import Windows
from mudrive_train.maths.filtering import Band
from mudrive_train.maths.selection import bhattacharyya
from mudrive_train.pipeline.base import VarianceMethod, estimator
from mudrive_train.pipeline.features import Features, LogVariances, csp_part
from mudrive_train.pipeline.view import View

_BANDS = [Band(low, high, order=3) for low, high in pairwise((8, 12, 16, 20, 24, 28, 30))]


@estimator
class BCSP(VarianceMethod):
    """Picks each electrode's band by Bhattacharyya distance, then CSP and a small network.

    The paper's own setting is `BCSP(normalise=True)`.

    Parameters
    ----------
    n_pairs : int or tuple
        Filters kept from each end.

    References
    ----------
    Z. Tang, C. Li, J. Wu, P. Liu and S. Cheng (2019). Classification of EEG-based single-trial
    motor imagery tasks using a B-CSP method for BCI. Frontiers of Information Technology &
    Electronic Engineering 20(8), 1087-1098. doi:10.1631/FITEE.1800083.
    """

    n_pairs: int | Sequence[int] = (2, 1, 3)

    searched = ("n_pairs",)
    default_classifier = "mlp"
    can_adapt = False

    def learn_features(
        self, windows: Windows, codes: Ints, normalise: bool, n_pairs: int
    ) -> Features:
        distances = [bhattacharyya(_log_powers(windows, band), codes) for band in _BANDS]
        bands = tuple(_BANDS[best] for best in np.argmax(distances, axis=0))
        return LogVariances(
            [csp_part(windows, codes, View(bands), n_pairs, normalise)],
            choices={"electrode_bands_hz": [[band.low, band.high] for band in bands]},
        )


def _log_powers(windows: Windows, band: Band) -> Floats:
    return np.log(np.einsum("ncc->nc", View(band).covariances(windows)))
