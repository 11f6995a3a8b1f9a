"""LCD-CSP: scale components of the motor electrodes join the channels, then Hjorth and CSP."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from mudrive.model.card import Frontend
from mudrive.model.lcd import scale_components
from mudrive.signal.arrays import Floats, Ints
from mudrive.signal.montage import scalp_position
from mudrive_export.feature_stages import Affine, HjorthEnergies, Log
from mudrive_export.graph import Stage
from mudrive_train.dataset.windows import Stream, Windows
from mudrive_train.maths import spatial
from mudrive_train.maths.selection import mcfs_ranking
from mudrive_train.pipeline.base import VarianceMethod, estimator
from mudrive_train.pipeline.features import Features, Part
from mudrive_train.pipeline.view import View, signal_stages

_COMPONENTS = 3
_DECOMPOSE_EVERY = 5  # guessed
_FLOOR = 1e-10
# From the log energies of a signal and its two differences to log activity, mobility, complexity.
HJORTH = np.array([[1, -0.5, 0.5], [0, 0.5, -1], [0, 0, 0.5]])


@estimator
class LCDCSP(VarianceMethod):
    """Appends three scale components each of C3, Cz and C4; ranks features by MCFS; SRDA.

    The paper's own setting is `LCDCSP(normalise=True, n_pairs=4)`.

    Parameters
    ----------
    n_features : int or tuple
        Features that MCFS keeps.
    n_pairs : int or tuple
        CSP filters kept from each end.

    References
    ----------
    Q. Ai, Y. Xie and K. Chen (2017). Feature extraction and classification of four-class motor
    imagery signals based on LCD and CSP. Proceedings of WCSE 2017, 711-716.
    doi:10.18178/wcse.2017.06.124.
    """

    n_features: int | Sequence[int] = (10, 20, 5, 40)
    n_pairs: int | Sequence[int] = (4, 2)

    searched = ("n_features", "n_pairs")
    default_classifier = "srda"
    can_adapt = False

    def learn_features(
        self, windows: Windows, codes: Ints, normalise: bool, n_features: int, n_pairs: int
    ) -> Features:
        every = min(_DECOMPOSE_EVERY, windows.length // 3)
        stage = Frontend("lcd", motor_rows(windows.stream), _COMPONENTS, every)
        features = HjorthAndCsp([], self.view(windows), np.zeros(0), np.arange(0), frontend=stage)
        means = spatial.class_means(features.statistics(windows)[0], codes, normalise)
        # The components nearly sum to their channel; without this, CSP fits what is left over.
        means += 1e-3 * np.eye(means.shape[1]) * means.mean(axis=0).diagonal().mean()
        by_class = spatial.one_vs_rest(means, n_pairs)
        features.filters = np.vstack(by_class)
        count, pooled = len(windows.stream.signal), means.mean(axis=0)
        filters, covariance = features.filters[:, :count], pooled[:count, :count]
        owners = np.concatenate(spatial.owners(means, by_class))
        features.parts = [
            Part(features.view, 0, windows.length, filters, covariance, normalise, owners)
        ]
        features.kept = mcfs_ranking(features.unranked(windows), codes, n_features)
        names = windows.stream.channels or [str(row + 1) for row in range(count)]
        features.choices = {
            "decomposed": [names[row] for row in stage.rows],
            "hjorth_features_kept": int((features.kept < 3 * len(pooled)).sum()),
        }
        return features


@dataclass
class HjorthAndCsp(Features):
    """LCD is slow, so it runs only after each `frontend.every` clean hops.

    A window's features are those of the latest decomposition, which is that many hops shorter
    than the window, so that it always lies inside it.
    """

    view: View
    filters: Floats
    kept: Ints

    def statistics(self, windows: Windows) -> tuple[Floats, Floats]:
        """With the components appended: covariances, and energies (windows, 3, rows)."""
        assert self.frontend
        rows, every = self.frontend.rows, self.frontend.every

        def reduce(samples: Floats) -> Floats:
            components = np.array([scale_components(trial[rows], _COMPONENTS) for trial in samples])
            joined = np.concatenate([samples, components], axis=1)
            energies = [(np.diff(joined, order) ** 2).sum(axis=2) for order in range(3)]
            return np.concatenate([spatial.scatter(joined), np.stack(energies, axis=1)], axis=1)

        def measure(whole: Windows) -> Floats:
            stream, length = whole.stream, whole.length - every
            latest = whole.ends - 1 - (stream.age[whole.ends - 1] - 1) % every
            ends, shared = np.unique(latest, return_inverse=True)
            decomposed = Windows(stream, ends, length)
            return decomposed.measure(self.view.signal(stream), 0, length, reduce)[shared]

        both = windows.statistic((self.view, *rows, "lcd"), measure)
        return both[:, :-3], both[:, -3:]

    def unranked(self, windows: Windows) -> Floats:
        covariances, energies = self.statistics(windows)
        logs = np.log(energies + _FLOOR * energies.sum(axis=2, keepdims=True))
        hjorth = np.einsum("ner,eh->nhr", logs, HJORTH).reshape(len(logs), -1)
        return np.hstack([hjorth, self.logs(spatial.variances(covariances, self.filters))])

    def transform(self, windows: Windows) -> Floats:
        return self.unranked(windows)[:, self.kept]

    def selected(self) -> np.ndarray:
        count, rows = self.filters.shape
        return np.isin(3 * rows + np.arange(count), self.kept)

    def component_filters(self) -> Floats:
        return self.filters[:, self.parts[0].filters.shape[1] :]

    def stages(self, windows: Windows) -> list[Stage]:
        assert self.frontend
        filters, samples = self.filters, (windows.length - self.frontend.every) * windows.stream.hop
        unit = np.eye(filters.shape[1])
        before, after = self.log_matrices([len(filters)])
        return [
            *signal_stages([self.view], windows.stream),
            HjorthEnergies(self.frontend, samples, filters),
            Affine(block_diag(*[unit + _FLOOR] * 3, before), name="variance"),
            Log(),
            Affine(block_diag(np.kron(HJORTH, unit), after)[:, self.kept]),
        ]


def motor_rows(stream: Stream) -> list[int]:
    """The electrodes nearest to C3, Cz and C4; the first three if they have no scalp names."""
    places = np.array([scalp_position(name) or (9, 9) for name in stream.channels]).reshape(-1, 2)
    if not (places < 9).any():
        return list(range(min(3, len(stream.signal))))
    targets = np.array([scalp_position(name) for name in ("C3", "Cz", "C4")])
    return sorted({int(np.linalg.norm(places - target, axis=1).argmin()) for target in targets})
