"""Whether each paper's ranking holds on real recordings: `python -m benchmarks.claims FOLDER`.

FOLDER holds `tasks.json`, and the four-class recordings as `unicorn/*.edf`. Every method has its
paper's own setting, so none adapts.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats
from sklearn.base import clone

from benchmarks.papers import PUBLISHED
from benchmarks.timing import table
from mudrive_train.comparison.contest import Fold
from mudrive_train.comparison.peers import Peer
from mudrive_train.comparison.rivals import RIVALS
from mudrive_train.comparison.running import task_folds
from mudrive_train.comparison.tasks import read_tasks
from mudrive_train.dataset.examples import cued_examples
from mudrive_train.dataset.joining import training_session
from mudrive_train.evaluation.cross_validation import held_out_probabilities, probabilities_at
from mudrive_train.modes.cued.scores import cued_scores, decisions
from mudrive_train.readers import read_recording
from mudrive_train.settings import Settings

ENTRANTS = PUBLISHED | {name: Peer(name) for name in RIVALS}
FOUR_CUES = {f"OVTK_GDF_{name}": name.lower() for name in ("Left", "Right", "Tongue", "Up")}
# The paper, the entrant that it ranks higher, the one that it ranks lower, and its two figures.
CLAIMS = [
    ("SEG-CSP", "segcsp", "csp", "0.61, 0.55"),
    ("SEG-CSP", "segcsp", "fbcsp", "0.61, 0.57"),
    ("SEG-CSP", "segcsp", "msjad", "0.61, 0.50"),
    ("SEG-CSP", "ltcsp", "csp", "0.61, 0.55"),
    ("TFCSP", "fbcsp", "tfcsp", "0.57, 0.52"),
    ("TFCSP", "tfcsp", "tfcsp:svm", "0.52, 0.51"),
    ("TFCSP", "tfcsp", "tfcsp:nb", "0.52, 0.36"),
    ("LDB", "ldb-csp", "sliding-csp", "0.59, 0.57"),
    ("LDB", "ldb-csp", "ldb-lct", "0.59, 0.58"),
    ("LCD-CSP", "lcd-csp", "csp:srda", "58.9%, 56.8%"),
    ("LCD-CSP", "lcd-csp", "dwt", "58.9%, 45.7%"),
    ("LCD-CSP", "lcd-csp", "psd-ar-hjorth", "58.9%, 45.6%"),
    ("B-CSP", "bcsp", "csp:mlp", "84.5%, 80.0%"),
    ("B-CSP", "bcsp", "ar", "84.5%, 77.0%"),
]


def four_class_folds(folder: Path) -> Iterator[Fold]:
    """Each person has one file, so it is cross-validated."""
    for path in sorted(folder.glob("unicorn/*.edf")):
        session = training_session([read_recording(path)], [FOUR_CUES])
        yield Fold("unicorn", path.stem, Settings(window=(0.5, 4)), session)


def decided(method: Any, fold: Fold) -> list[tuple[str, str | None]]:
    """Each test trial's class, and the method's decision."""
    window = fold.settings.window_for(fold.train)
    examples = cued_examples(fold.train, window)
    if fold.test is None:
        truth, found = examples.labels, held_out_probabilities(method, examples, lambda: None)
    else:
        fitted = clone(method).fit(examples.windows, examples.labels, examples.folds)
        length = examples.windows.length
        ends = fold.test.window_ends(window[1], length)
        truth, found = fold.test.truth, probabilities_at(fitted, fold.test.stream, ends, length)
    return list(zip(truth.tolist(), decisions(found, examples.classes), strict=True))


def kappas(folds: Iterator[Fold]) -> dict[str, np.ndarray]:
    """For each entrant, the kappa of each task, pooled over its folds."""
    pooled: dict[str, dict[tuple[str, str], list]] = {name: defaultdict(list) for name in ENTRANTS}
    for fold in folds:
        for name, method in ENTRANTS.items():
            pooled[name][fold.set, fold.task] += decided(method, fold)
    return {name: np.array(list(map(_kappa, tasks.values()))) for name, tasks in pooled.items()}


def _kappa(pairs: list[tuple[str, str | None]]) -> float:
    truth, predictions = zip(*pairs, strict=True)
    return cued_scores(truth, predictions, sorted({*truth, *filter(None, predictions)}))["kappa"]


def main(folder: Path) -> None:
    listed = kappas(task_folds(read_tasks(folder / "tasks.json"), Settings()))
    four_class = kappas(four_class_folds(folder))
    rows = []
    for paper, higher, lower, figures in CLAIMS:
        ours, theirs = (np.append(listed[name], four_class[name]) for name in (higher, lower))
        low, high = stats.ttest_rel(ours, theirs).confidence_interval()
        by_file = zip(four_class[higher], four_class[lower], strict=True)
        rows.append(
            [
                paper,
                f"{higher} > {lower}",
                figures,
                f"{ours.mean():.2f}, {theirs.mean():.2f}",
                f"{(ours - theirs).mean():+.2f} ({low:+.2f} to {high:+.2f})",
                "; ".join(f"{one:.2f}, {other:.2f}" for one, other in by_file),
                "holds" if low > 0 else "reversed" if high < 0 else "not shown",
            ]
        )
    table(["Paper", "Claim", "There", "Here", "Difference", "Four classes", "Finding"], rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
