"""The days side by side: as a table, as CSV, and as one HTML file with nothing fetched."""

import base64
import csv
import io
from collections.abc import Sequence
from html import escape

from matplotlib.figure import Figure

from mudrive.recording.text_table import as_text_cell
from mudrive_train.report.drawing import as_data_url
from mudrive_train.report.page import html_table
from mudrive_train.retraining.progress import Day
from mudrive_train.retraining.scoring import MERITS, figures

HEAD = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="generator" content="mudrive progress">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { max-width: 76rem; margin: 1rem auto; padding: 0 1rem; font: 1rem/1.5 system-ui, sans-serif }
h1, h2 { margin: 0.8rem 0 0.3rem } img { max-width: 100% } table { border-collapse: collapse }
td, th { padding: 0.25rem 0.7rem; border-bottom: 1px solid #ccc; text-align: left }
td:first-child { white-space: nowrap } td:last-child { overflow-wrap: anywhere }
</style>"""
CSV_START = "day,trials,".encode("utf-8-sig")


def table(days: Sequence[Day], mode: str) -> list[list[str]]:
    """The first row is the header. A figure that cannot be had is empty."""
    header = ["day", "trials", "day's own score", "model's score", "model"]
    rows = [[*header, *figures(mode).values(), "dead channels", "recordings"]]
    for day in days:
        scores = [_number(day.own_score), _number(day.model_score), day.model or ""]
        names = [", ".join(day.bad_channels), ", ".join(day.files)]
        rows.append(
            [day.day, str(day.trials), *scores, *map(_number, day.figures.values()), *names]
        )
    return rows


def as_csv(days: Sequence[Day], mode: str) -> bytes:
    """The byte-order mark makes Excel read it as UTF-8."""
    text = io.StringIO()
    csv.writer(text).writerows(map(as_text_cell, row) for row in table(days, mode))
    return text.getvalue().encode("utf-8-sig", "replace")


def as_html(name: str, days: Sequence[Day], mode: str, decisions: Sequence[str]) -> bytes:
    download = "data:text/csv;base64," + base64.b64encode(as_csv(days, mode)).decode()
    chart = as_data_url(lambda figure: _draw(figure, days), (11, 3))
    retrainings = "".join(f"<li>{escape(decision)}</li>" for decision in decisions)
    parts = [
        f"{HEAD}<title>{escape(name)}: progress</title></head><body><main>",
        f"<h1>Progress with {escape(name)}</h1>",
        f'<img alt="The two scores of each day, as in the table" src="{chart}">',
        html_table(*table(days, mode)),
        f'<p><a download="progress.csv" href="{download}">Export this table as CSV</a></p>',
        f"<p>A score is {escape(MERITS[mode].meaning)}. 1 is perfect, and 0 is of no use.</p>",
        "<p><strong>The day's own score</strong> is cross-validated within that day, so it follows "
        "the wearer. It is lower for a short recording, so compare days of like length. "
        "<strong>The model's score</strong>, and the figures after it, come from the newest model "
        "that had not learnt that signal. With 20 trials, a score moves by 0.2 or more by chance: "
        "look at a week, not at a day.</p>",
        f"<h2>Retraining</h2><ul>{retrainings}</ul>" if decisions else "",
        "</main></body></html>\n",
    ]
    return "\n".join(parts).encode(errors="replace")


def _number(value: float | None) -> str:
    return "" if value is None else f"{value:.2f}"


def _draw(figure: Figure, days: Sequence[Day]) -> None:
    axes, lowest = figure.subplots(), 0.0
    for label, style, scores in (
        ("the day's own score", "o-", [day.own_score for day in days]),
        ("the model's score", "s--", [day.model_score for day in days]),
    ):
        known = {index: score for index, score in enumerate(scores) if score is not None}
        axes.plot(list(known), list(known.values()), style, label=label, markerfacecolor="none")
        lowest = min([lowest, *known.values()])
    shown = range(0, len(days), len(days) // 10 + 1)
    axes.set_xticks(shown, [days[index].day for index in shown])
    axes.set(xlim=(-0.5, len(days) - 0.5), ylim=(lowest - 0.05, 1.05), ylabel="score")
    figure.legend(loc="outside upper left", ncols=2)
