"""What the report shows, in order: the mode's own sections, then those of every mode."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mudrive.commands.describe_model import card_rows, class_lines
from mudrive.signal.names import listing
from mudrive_train.dataset.session import Session
from mudrive_train.methods.tfcsp import SlotVariances
from mudrive_train.modes import MODES
from mudrive_train.modes.cued.scores import cued_scores, decisions
from mudrive_train.modes.mode import Assessment, Section
from mudrive_train.pipeline.ridge_scores import RidgeScores
from mudrive_train.report import evidence_figures, method_figures, signal_figures
from mudrive_train.report.left_out import left_out_section
from mudrive_train.training import Trained

_WIDE = 9.6
_REMARKS = {
    "segment_s": ", if it fits",
    "slot_s": ", if it fits",
    "segments_s": ", in the window",
}
_TELLING_CELL = "where the classes differ most over the whole window (right)."
_CELL_RULES = {
    "strongest": "at the mean of the trials' strongest cells (left).",
    "discriminative": _TELLING_CELL,
    "broadband": _TELLING_CELL,
}


def sections(trained: Trained, session: Session) -> Iterator[Section]:
    yield Section("What each class does", "\n".join(class_lines(trained.card)))
    yield left_out_section(trained.assessment, session)
    yield from MODES[trained.card.mode].report(trained.assessment)
    yield from _scores(trained.assessment)
    yield from _evidence(trained, session)
    yield from _patterns(trained)
    yield _choices(trained)
    yield _model(trained, session)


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


def _patterns(trained: Trained) -> Iterator[Section]:
    card, method = trained.card, trained.method
    advice = (
        "Red and blue are opposite signs. Imagery lies over the motor strip: a source at the "
        "forehead or temples suggests eyes or jaw. Channels without 10-10 names get bars."
    )
    if "segments_s" not in card.parameters or isinstance(method.features_, SlotVariances):
        yield Section(
            "Scalp patterns",
            f"Where the leading components come from, nose up, each with its row in `inspect "
            f"--filters`, its class, its band and its strongest channel. Of two classes, it has "
            f"the one with more power there. {advice}",
            draw=_drawing(method_figures.draw_patterns, method, card),
            size=(_WIDE, 2.3),
        )
        return
    grid, count = method_figures.segment_grid(method), len(card.parameters["segments_s"])
    segments = "This model has one segment." if count == 1 else "Each segment has its own filters."
    if len(grid.segments) < count:
        segments += f" Of the {count}, {len(grid.segments)} are shown."
    yield Section(
        "Scalp patterns, segment by segment",
        f"{segments} A column shows, nose up, the sources of the filters that "
        f"tell each class best, with times in {method_figures.time_axis(card).label}. Imagery "
        f"lowers power, and its source may move as the trial goes on. {advice}",
        draw=_drawing(method_figures.draw_segment_patterns, grid, method, card),
        size=(min(_WIDE, 1.4 + 1.7 * len(grid.segments)), 0.4 + 1.5 * len(grid.rows)),
    )


def _choices(trained: Trained) -> Section:
    card, features, examples = trained.card, trained.method.features_, trained.assessment.examples
    if isinstance(features, RidgeScores):
        chose = (
            "This method uses every band. The bars show how much of each class's evidence in the "
            "training signal comes from each; imagery lies mostly between 8 and 27 Hz."
        )
        draw = _drawing(evidence_figures.draw_contributions, features, examples)
    elif isinstance(features, SlotVariances):
        slot = (
            "As it runs, the model takes the time slot in which that cell is strongest, and the "
            "box shows the commonest."
            if len(features.slots) > 1
            else "Its time slot is the whole window."
        )
        chose = (
            "The time-frequency map of the training signal, in cells of 2 Hz by 1 s. Training "
            f"fixed the cell's frequency {_CELL_RULES[card.parameters['rule']]} {slot} "
            "The spatial filters work in the band between the dashed lines."
        )
        if len(card.parameters["bands_hz"]) > 1:
            chose += " A second set works in all of 8-30 Hz."
        draw = _drawing(method_figures.draw_time_frequency, examples, card)
        return Section("What the method chose", chose, draw=draw, size=(_WIDE, 4.6))
    elif "electrode_bands_hz" in card.parameters:
        chose = "The band that the model takes from each electrode."
        draw = _drawing(method_figures.draw_electrode_bands, card)
    else:
        chose = "The bands that the model uses, and below them its time segments."
        draw = _drawing(method_figures.draw_bands_and_segments, trained.method, card)
    return Section("What the method chose", chose, draw=draw, size=(_WIDE, 3.2))


def _model(trained: Trained, session: Session) -> Section:
    card = trained.card
    chosen = [(name + _REMARKS.get(name, ""), value) for name, value in card.parameters.items()]
    facts = [("", "value"), *card_rows(card), *chosen]
    facts.append(("trained on", listing(Path(origin).name for origin in session.origins)))
    facts.append(("export", f"within {trained.parity:.0e} of the fitted pipeline"))
    return Section("The model", card.clench.summary if card.clench else "", facts)


def _drawing(draw: Callable[..., None], *arguments: object) -> Callable[[Any], None]:
    return lambda figure: draw(figure, *arguments)
