"""Filter-bank CSP with mutual-information feature selection."""

from collections.abc import Sequence

import numpy as np

from mudrive.signal.arrays import Ints
from mudrive_train.dataset.windows import Windows
from mudrive_train.maths.filtering import Band
from mudrive_train.maths.selection import mutual_information
from mudrive_train.pipeline.base import VarianceMethod, estimator
from mudrive_train.pipeline.features import Features, LogVariances, Part, columns_of, csp_parts

# An odd order puts a zero at 0 Hz, which a DC-coupled board needs.
_BANDS = [Band(low, low + 4, order=3, chebyshev=True) for low in range(4, 40, 4)]


@estimator
class FBCSP(VarianceMethod):
    """CSP in nine bands of 4 Hz; the most informative features and their partners are kept.

    The paper's own setting is `FBCSP(normalise=True, n_pairs=2)`.

    Parameters
    ----------
    n_pairs : int or tuple
        Filters kept from each end, in each band.
    n_features : int or tuple, default 4
        Features selected, before their partners are added.

    References
    ----------
    K. K. Ang, Z. Y. Chin, H. Zhang and C. Guan (2008). Filter bank common spatial pattern (FBCSP)
    in brain-computer interface. IEEE IJCNN 2008, 2390-2397. In the form of Ang et al. (2012),
    doi:10.3389/fnins.2012.00039.
    """

    n_pairs: int | Sequence[int] = (2, 1)
    n_features: int | Sequence[int] = 4

    searched = ("n_pairs", "n_features")
    default_classifier = "nbpw"

    def learn_features(
        self, windows: Windows, codes: Ints, normalise: bool, n_pairs: int, n_features: int
    ) -> Features:
        views = [self.view(windows, band) for band in _BANDS if band.fits(windows.stream.sfreq)]
        by_band = [csp_parts(windows, codes, view, n_pairs, normalise) for view in views]
        parts: list[Part] = []
        kept: list[int] = []
        members = []
        for code, chain in enumerate(zip(*by_band, strict=True)):
            features = LogVariances(chain).transform(windows)
            information = mutual_information(features, (codes == code).astype(np.int64))
            best, first = set(np.argsort(-information)[:n_features]), len(kept)
            for part, columns in zip(chain, columns_of([[part] for part in chain]), strict=True):
                chosen = np.isin(columns, list(best))
                if chosen.any():
                    offset = sum(len(earlier.filters) for earlier in parts)
                    kept += (offset + np.flatnonzero(chosen | chosen[::-1])).tolist()
                    parts.append(part)
            members.append(np.arange(first, len(kept)))
        used = {part.view.band for part in parts}
        choices = {"bands_hz": [[band.low, band.high] for band in _BANDS if band in used]}
        return LogVariances(parts, np.array(kept), members=members, choices=choices)
