"""MNE's and pyRiemann's usual decoders, on the same windows as mudrive's."""

from typing import Any, Self

from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from mudrive.errors import missing_extra
from mudrive.signal.arrays import Floats
from mudrive_train.comparison.rivals import RIVALS, rival_pipeline
from mudrive_train.dataset.windows import Windows
from mudrive_train.pipeline.base import MU_AND_BETA
from mudrive_train.pipeline.view import View

PEERS = ("mne", "pyriemann")


def peer_pipeline(name: str, sfreq: float = 250.0) -> Any:
    """For trials that are already filtered. `name` is one of `PEERS` or of `RIVALS`."""
    if name in RIVALS:
        return rival_pipeline(name, sfreq)
    if name == "mne":
        import mne
        from mne.decoding import CSP

        mne.set_log_level("ERROR")
        return make_pipeline(CSP(6, reg="oas"), LinearDiscriminantAnalysis())
    try:
        from pyriemann.estimation import Covariances
        from pyriemann.tangentspace import TangentSpace
    except ImportError:
        raise missing_extra("The peer pyriemann", "peers") from None
    return make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression(max_iter=1000))


class Peer(BaseEstimator):
    """A causal 8-30 Hz fourth-order Butterworth filter, then the named peer's pipeline."""

    def __init__(self, name: str) -> None:
        self.name = name

    def fit(self, windows: Windows, labels: ArrayLike, groups: object = None) -> Self:
        pipeline = peer_pipeline(self.name, windows.stream.sfreq)
        self.pipeline_ = pipeline.fit(_on_samples(windows, lambda x: x), labels)
        self.classes_ = self.pipeline_.classes_
        return self

    def predict_proba(self, windows: Windows) -> Floats:
        return _on_samples(windows, self.pipeline_.predict_proba)


def _on_samples(windows: Windows, function: Any) -> Floats:
    return windows.measure(View(MU_AND_BETA).signal(windows.stream), 0, windows.length, function)
