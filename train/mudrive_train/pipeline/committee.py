"""Several classifiers that answer as one."""

from collections.abc import Sequence

import numpy as np

from mudrive.signal.arrays import Floats, Ints
from mudrive_export import heads
from mudrive_export.graph import Stage
from mudrive_train.pipeline.classifiers import Trainer

_OWN_CLASS_FLOOR = 1e-4


class Committee:
    """One classifier for each set of columns: voters, or each class against the rest."""

    def __init__(
        self,
        train: Trainer,
        features: Floats,
        codes: Ints,
        seed: int,
        columns: Sequence[Ints],
        vote: bool,
    ) -> None:
        self._columns, self._vote = columns, vote
        self._members = [
            train(features[:, chosen], codes if vote else (codes == index).astype(np.int64), seed)
            for index, chosen in enumerate(columns)
        ]

    def probabilities(self, features: Floats) -> Floats:
        pairs = zip(self._members, self._columns, strict=True)
        answers = np.array([member.probabilities(features[:, chosen]) for member, chosen in pairs])
        if self._vote:
            votes = np.eye(answers.shape[2])[answers.argmax(axis=2)].sum(axis=0)
            return (votes + answers.mean(axis=0)) / (len(answers) + 1)
        own = answers[:, :, 1].T + _OWN_CLASS_FLOOR
        return own / own.sum(axis=1, keepdims=True)

    def stages(self) -> list[Stage]:
        committee = heads.Members([member.stages() for member in self._members], self._columns)
        return [committee, heads.Vote() if self._vote else heads.OwnClass(_OWN_CLASS_FLOOR)]
