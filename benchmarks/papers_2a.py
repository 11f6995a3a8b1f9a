"""The papers' tables on BCI Competition IV 2a, through MOABB, which downloads the recordings.

Each person's first session trains and the second tests, on four classes. `--fake` runs the same
code on MOABB's made-up data, which needs no network and should score near zero.
"""

import sys
from typing import Any

import numpy as np
from moabb.datasets import BNCI2014_001
from moabb.datasets.fake import FakeDataset
from moabb.paradigms import MotorImagery
from sklearn.base import clone
from sklearn.metrics import accuracy_score, cohen_kappa_score

from benchmarks.papers import PUBLISHED
from benchmarks.timing import table
from mudrive_train import Auto

CLASSES = ["left_hand", "right_hand", "feet", "tongue"]
PAPERS = {
    "csp": "kappa 0.55",
    "segcsp": "kappa 0.61",
    "ltcsp": "kappa 0.61",
    "tfcsp": "kappa 0.52",
    "tfcsp:nb": "kappa 0.36",
    "tfcsp:svm": "kappa 0.51",
    "sliding-csp": "kappa 0.57",
    "ldb-csp": "kappa 0.59",
    "ldb-lct": "kappa 0.58",
    "lcd-csp": "accuracy 0.589",
    "fbcsp": "kappa 0.569",
    "auto": "-",
}


def scores_for(dataset: Any, subject: int) -> list[tuple[float, float]]:
    paradigm = MotorImagery(events=CLASSES, n_classes=4, fmin=1, fmax=45, tmin=0.3)
    epochs, labels, facts = paradigm.get_data(dataset, [subject], return_epochs=True)
    seen = (facts["session"] == facts["session"].min()).to_numpy()
    scores = []
    for entry in PAPERS:
        method = clone(PUBLISHED.get(entry, Auto())).fit(epochs[seen], labels[seen])
        pair = labels[~seen], method.predict(epochs[~seen])
        scores.append((cohen_kappa_score(*pair), accuracy_score(*pair)))
    return scores


def main(fake: bool) -> None:
    dataset = FakeDataset(CLASSES, n_subjects=1, n_runs=1, seed=0) if fake else BNCI2014_001()
    scores = np.array([scores_for(dataset, subject) for subject in dataset.subject_list])
    rows = [
        [entry, *(f"{value:.2f}" for value in (*own[:, 0], *own.mean(axis=0))), paper]
        for (entry, paper), own in zip(PAPERS.items(), scores.swapaxes(0, 1), strict=True)
    ]
    people = [f"kappa {subject}" for subject in dataset.subject_list]
    table(["method", *people, "mean kappa", "mean accuracy", "paper"], rows)


if __name__ == "__main__":
    main(fake="--fake" in sys.argv)
