"""What the report shows, in order: the mode's own sections, then those of every mode."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mudrive.commands.describe_model import card_rows, class_lines
from mudrive.signal.names import listing
from mudrive_train.dataset.session import Session
from mudrive_train.modes import MODES
from mudrive_train.modes.cued.scores import cued_scores, decisions
from mudrive_train.modes.mode import Assessment, Section
from mudrive_train.pipeline.ridge_scores import RidgeScores
from mudrive_train.report import evidence_figures, signal_figures
from mudrive_train.training import Trained

_WIDE = 9.6


def sections(trained: Trained, session: Session) -> Iterator[Section]:
    yield Section("What each class does", "\n".join(class_lines(trained.card)))
    yield from MODES[trained.card.mode].report(trained.assessment)
    yield from _scores(trained.assessment)
    yield from _evidence(trained, session)
    yield from _model(trained, session)


def _scores(assessment: Assessment[Any]) -> Iterator[Section]:
    examples, classes = assessment.examples, assessment.examples.classes
    scores = cued_scores(examples.labels.tolist(), decisions(assessment.held_out, classes), classes)
    confusion = np.array(scores["confusion"])
    unit = "windows, before evidence is accumulated" if examples.windows.sliding else "trials"
    yield Section(
        "Confusion matrix",
        f"Held-out {unit}. Rows are the truth; columns, the decision.",
        [["", *classes], *([name, *row] for name, row in zip(classes, confusion, strict=True))],
    )
    counts = zip(
        classes, confusion.diagonal(), confusion.sum(axis=0), confusion.sum(axis=1), strict=True
    )
    rows = [
        [name, f"{right / said:.0%}" if said else "-", f"{right / true:.0%}"]
        for name, right, said, true in counts
    ]
    yield Section(
        "Precision, recall and ROC",
        "Each class against the others.",
        [["class", "precision", "recall"], *rows],
        _drawing(evidence_figures.draw_roc, assessment),
    )


def _evidence(trained: Trained, session: Session) -> Iterator[Section]:
    yield Section(
        "The order of the trials",
        "The classes should be mixed. Where they come in long blocks, anything that drifts tells "
        "them apart. A dotted line begins another day.",
        draw=_drawing(evidence_figures.draw_order, session),
        size=(_WIDE, 0.9 + 0.3 * len(set(session.truth))),
    )
    screened = trained.screened
    if screened and (pairs := evidence_figures.pairs_to_show(screened.contrasts)):
        yield Section(
            "Where the classes differ",
            "How often the first class has more power than the second; rest includes the pauses. "
            "Imagery shows in the mu and beta rows, near C3, Cz and C4. Colour that is strongest "
            "in the lowest rows is eyes or movement, and in the top row it is muscle.",
            draw=_drawing(evidence_figures.draw_contrasts, pairs, screened.channels),
            size=(_WIDE, 0.6 + 1.4 * len(pairs)),
        )
    yield Section(
        "ERD/ERS time courses",
        "Power at 8-30 Hz against the time before the cue (or the mean, if there is none). "
        "Imagery should lower it during the shaded task, and differently for each class.",
        draw=_drawing(signal_figures.draw_rhythms, session, trained.card),
        size=(_WIDE, 3.2),
    )


def _model(trained: Trained, session: Session) -> Iterator[Section]:
    card, features = trained.card, trained.method.features_
    yield Section(
        "Scalp patterns",
        "Where the first components come from, nose up. They should lie over the motor strip: one "
        "at the forehead or temples suggests eyes or jaw. Channels without 10-10 names get bars.",
        draw=_drawing(signal_figures.draw_patterns, trained.method.patterns_, card.channels),
        size=(_WIDE, 2.0),
    )
    if isinstance(features, RidgeScores):
        chose = (
            "This method uses every band. The bars show how much of each class's evidence in the "
            "training signal comes from each; imagery lies mostly between 8 and 27 Hz."
        )
        draw = _drawing(evidence_figures.draw_contributions, features, trained.assessment.examples)
    else:
        chose = "The bands and time segments that the model uses."
        draw = _drawing(signal_figures.draw_choices, card)
    yield Section("What the method chose", chose, draw=draw, size=(_WIDE, 3.2))
    facts = [("", "value"), *card_rows(card), *card.parameters.items()]
    facts.append(("trained on", listing(Path(origin).name for origin in session.origins)))
    facts.append(("export", f"within {trained.parity:.0e} of the fitted pipeline"))
    yield Section("The model", card.clench.summary if card.clench else "", facts)


def _drawing(draw: Callable[..., None], *arguments: object) -> Callable[[Any], None]:
    return lambda figure: draw(figure, *arguments)
