"""Sliding-window CSP with a majority vote."""

from collections.abc import Sequence

from mudrive.signal.arrays import Ints
from mudrive_train.dataset.windows import Windows
from mudrive_train.pipeline.base import VarianceMethod, estimator
from mudrive_train.pipeline.features import (
    Features,
    LogVariances,
    Span,
    columns_of,
    csp_part,
    in_seconds,
    segments,
)
from mudrive_train.pipeline.view import View


@estimator
class SlidingCSP(VarianceMethod):
    """CSP and a classifier on each segment, overlapping by half; the majority decides.

    The paper's own setting is `SlidingCSP(normalise=True)`.

    Parameters
    ----------
    segment_s : float or tuple
        Length of a segment in seconds.
    n_pairs : int or tuple
        Filters kept from each end.

    References
    ----------
    J. Asensio-Cubero, J. Q. Gan and R. Palaniappan (2013). Extracting optimal tempo-spatial
    features using local discriminant bases and common spatial patterns for brain computer
    interfacing. Biomedical Signal Processing and Control 8(6), 772-778.
    doi:10.1016/j.bspc.2013.07.004.
    """

    segment_s: float | Sequence[float] = (1.0, 0.8, 0.6, 0.5)
    n_pairs: int | Sequence[int] = (2, 1, 3, 4)

    searched = ("segment_s", "n_pairs")

    def learn_features(
        self, windows: Windows, codes: Ints, normalise: bool, segment_s: float, n_pairs: int
    ) -> Features:
        size = windows.stream.hops(segment_s)
        spans = segments(windows.length, size, (size + 1) // 2)
        return voting_features(windows, codes, self.view(windows), n_pairs, normalise, spans)


def voting_features(
    windows: Windows, codes: Ints, view: View, pairs: int, normalise: bool, spans: Sequence[Span]
) -> Features:
    voters = [csp_part(windows, codes, view, pairs, normalise, span) for span in spans]
    return LogVariances(
        voters,
        members=columns_of([[voter] for voter in voters]),
        vote=True,
        choices={"segments_s": in_seconds(windows, spans)},
    )
