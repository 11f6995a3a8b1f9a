"""Lays out the report: one file, with no script and nothing fetched."""

from collections.abc import Callable, Iterable, Sequence
from html import escape
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from mudrive.commands.describe_model import card_rows
from mudrive.recording.files import write_atomically
from mudrive.signal.names import listing
from mudrive_train.dataset.session import Session
from mudrive_train.evaluation.cued import cued_scores, decisions
from mudrive_train.modes import MODES
from mudrive_train.modes.mode import Assessment, Section
from mudrive_train.report import score_figures, signal_figures
from mudrive_train.report.drawing import as_data_url
from mudrive_train.training import Trained

_HEAD = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="generator" content="mudrive">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { max-width: 60rem; margin: 2rem auto; padding: 0 1rem; font: 1rem/1.5 system-ui, sans-serif }
img { max-width: 100% } h2 { margin: 2rem 0 0.3rem } table { border-collapse: collapse }
td, th { padding: 0.25rem 0.9rem; border-bottom: 1px solid #ccc; text-align: left }
.fit, .unfit { padding: 0.3rem 1.2rem; border-left: 0.6rem solid #b71c1c; background: #fdecea }
.fit { border-color: #1b5e20; background: #e8f5e9 } .summary { font-size: 1.25rem }
</style>"""


def write_report(model: Path, trained: Trained, session: Session) -> Path:
    path = model.with_suffix(".html")
    if path.is_file() and not path.read_bytes().startswith(_HEAD.encode()[:90]):
        path = model.with_suffix(".report.html")  # the first name belongs to someone else's page
    write_atomically(path, render(model.name, trained, session).encode(errors="replace"))
    return path


def render(name: str, trained: Trained, session: Session) -> str:
    verdict = trained.card.verdict
    advice = "".join(f"<li>{escape(line)}</li>" for line in verdict.advice)
    parts = [
        f"{_HEAD}<title>{escape(name)}: mudrive report</title></head><body><h1>{escape(name)}</h1>",
        f'<section class="{"fit" if verdict.fit_to_drive else "unfit"}">',
        f'<p class="summary">{escape(verdict.summary)}</p><ul>{advice}</ul>',
        "<p>Figures are cross-validated within the training files, with 95% intervals. Another day "
        "is usually worse. This is not a certified medical device.</p></section>",
        *map(_section, MODES[trained.card.mode].report(trained.assessment)),
        *_scores(trained.assessment),
        *_signals(trained, session),
    ]
    return "\n".join([*parts, "</body></html>\n"])


def _scores(assessment: Assessment) -> Iterable[str]:
    examples = assessment.examples
    classes = examples.classes
    scores = cued_scores(examples.labels.tolist(), decisions(assessment.held_out, classes), classes)
    confusion = np.array(scores["confusion"])
    unit = "windows, before evidence is accumulated" if examples.windows.sliding else "trials"
    yield _heading(
        "Confusion matrix", f"Held-out {unit}. Rows are the truth; columns, the decision."
    )
    yield _table(
        ["", *classes], [[name, *row] for name, row in zip(classes, confusion, strict=True)]
    )
    yield _heading("Precision, recall and ROC", "Each class against the others.")
    counts = zip(
        classes, confusion.diagonal(), confusion.sum(axis=0), confusion.sum(axis=1), strict=True
    )
    rows = [
        [name, f"{right / said:.0%}" if said else "-", f"{right / true:.0%}"]
        for name, right, said, true in counts
    ]
    yield _table(["class", "precision", "recall"], rows)
    yield _figure("ROC curves", score_figures.draw_roc, assessment)


def _signals(trained: Trained, session: Session) -> Iterable[str]:
    card = trained.card
    yield _heading(
        "ERD/ERS time courses",
        "Power at 8-30 Hz against the time before the cue (or the mean, if there is none). "
        "Imagery should lower it during the shaded task, and differently for each class.",
    )
    yield _figure(
        "Power over time for each class", signal_figures.draw_rhythms, session, card, wide=3.2
    )
    yield _heading(
        "Scalp patterns",
        "Where the first components come from, nose up. They should lie over the motor strip: one "
        "at the forehead or temples suggests eyes or jaw. Channels without 10-10 names get bars.",
    )
    patterns = trained.method.patterns_
    yield _figure(
        "Spatial patterns", signal_figures.draw_patterns, patterns, card.channels, wide=2.0
    )
    yield _heading("What the method chose", "The bands and time segments that the model uses.")
    yield _figure("Bands and segments", signal_figures.draw_choices, card, wide=3.2)
    facts = [*card_rows(card), *card.parameters.items()]
    facts.append(("trained on", listing(Path(origin).name for origin in session.origins)))
    facts.append(("export", f"within {trained.parity:.0e} of the fitted pipeline"))
    yield _table(["", "value"], facts)


def _section(section: Section) -> str:
    parts = [f"<h2>{escape(section.title)}</h2><p>{escape(section.explanation)}</p>"]
    if section.table:
        parts.append(_table(section.table[0], section.table[1:]))
    if section.draw:
        source = as_data_url(section.draw, section.size)
        parts.append(f'<p><img alt="{escape(section.title)}" src="{source}"></p>')
    return "".join(parts)


def _heading(title: str, explanation: str) -> str:
    return f"<h2>{title}</h2><p>{explanation}</p>"


def _table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    return "<table>" + line("th", header) + "".join(line("td", row) for row in rows) + "</table>"


def _figure(alt: str, draw: Callable[..., None], *arguments: object, wide: float = 0) -> str:
    """`wide` is the height of a figure that takes the page's whole width."""

    def on(figure: Figure) -> None:
        draw(figure, *arguments)

    return f'<p><img alt="{alt}" src="{as_data_url(on, (9.6, wide) if wide else (5.5, 3.6))}"></p>'
