"""SEG-CSP: separate filters for each of several overlapping time segments."""

from collections.abc import Sequence

from mudrive.signal.arrays import Ints
from mudrive_train.dataset.windows import Windows
from mudrive_train.pipeline.base import VarianceMethod, estimator
from mudrive_train.pipeline.features import (
    Features,
    LogVariances,
    columns_of,
    csp_parts,
    in_seconds,
    segments,
)


@estimator
class SegCSP(VarianceMethod):
    """CSP on each segment, features concatenated, one classifier per class against the rest.

    The paper's own setting is `SegCSP(normalise=True)`.

    Parameters
    ----------
    segment_s : float or tuple
        Length of a segment in seconds.
    n_pairs : int or tuple
        Filters kept from each end, in each segment.
    shift_s : float, default 0.5
        Seconds from the start of one segment to the start of the next.

    References
    ----------
    H. Ghaheri and A. R. Ahmadyfard (2013). Extracting common spatial patterns from EEG time
    segments for classifying motor imagery classes in a Brain Computer Interface (BCI). Scientia
    Iranica 20(6), 2061-2072.
    """

    segment_s: float | Sequence[float] = (3.0, 2.0, 2.5, 1.5, 1.0, 0.5)
    n_pairs: int | Sequence[int] = (2, 1, 3, 4, 5, 6, 7, 8)
    shift_s: float = 0.5

    searched = ("segment_s", "n_pairs")

    def learn_features(
        self, windows: Windows, codes: Ints, normalise: bool, segment_s: float, n_pairs: int
    ) -> Features:
        view, hops = self.view(windows), windows.stream.hops
        spans = segments(windows.length, hops(segment_s), hops(self.shift_s))
        by_span = [csp_parts(windows, codes, view, n_pairs, normalise, span) for span in spans]
        by_class = list(zip(*by_span, strict=True))
        return LogVariances(
            [part for parts in by_class for part in parts],
            members=columns_of(by_class),
            choices={"segments_s": in_seconds(windows, spans)},
        )
