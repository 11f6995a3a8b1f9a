"""The days side by side: as a table, as CSV, and as one HTML file with nothing fetched."""

import base64
import csv
import io
import re
from collections.abc import Sequence
from html import escape

from matplotlib.figure import Figure

from mudrive.recording.text_table import as_text_cell
from mudrive.signal.names import listing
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
td, th { padding: 0.25rem 0.45rem; border-bottom: 1px solid #ccc; text-align: left }
td:first-child { white-space: nowrap } section { overflow-x: auto; font-size: 0.875rem }
</style>"""
CSV_START = "day,trials,".encode("utf-8-sig")


def table(days: Sequence[Day], mode: str, headings: Sequence[str] = ()) -> list[list[str]]:
    """The first row is the header: by default every heading. What cannot be had is empty."""
    rows = [_cells(day, mode) for day in days]
    header = list(headings or rows[0])
    return [header, *([row[heading] for heading in header] for row in rows)]


def main_headings(mode: str) -> list[str]:
    scores = ["day's own score", "model's score", "model", *figures(mode).values()]
    return ["day", "caveat", "verdict", "actions", "trials", *scores]


def notes(days: Sequence[Day]) -> list[str]:
    return [f"{day.day}: {note}" for day in days for note in day.notes]


def as_csv(days: Sequence[Day], mode: str) -> bytes:
    """The byte-order mark makes Excel read it as UTF-8."""
    text = io.StringIO()
    csv.writer(text).writerows(map(as_text_cell, row) for row in table(days, mode))
    return text.getvalue().encode("utf-8-sig", "replace")


def as_html(name: str, days: Sequence[Day], mode: str, decisions: Sequence[str]) -> bytes:
    download = "data:text/csv;base64," + base64.b64encode(as_csv(days, mode)).decode()
    plainest = min((day.caveats for day in days), key=len)
    charted = [day for day in days if day.caveats == plainest]
    left_out = sorted({caveat for day in days for caveat in day.caveats} - set(plainest))
    chart = as_data_url(lambda figure: _draw(figure, charted), (11, 3))
    parts = [
        f"{HEAD}<title>{escape(name)}: progress</title></head><body><main>",
        f"<h1>Progress with {escape(name)}</h1>",
        f'<img alt="The two scores of each day, as in the table" src="{chart}">',
        f"<p>The chart leaves out the rows marked: {listing(left_out)}.</p>" if left_out else "",
        _scrolling(
            "Days", table(days, mode, [*main_headings(mode), "dead channels", "recordings"])
        ),
        _list(notes(days)),
        f'<p><a download="progress.csv" href="{download}">Export this table as CSV</a></p>',
        "<p><strong>The verdict</strong> is what the day's exercises said, and <strong>actions"
        "</strong> are those sent to a device. Both are empty if no recording of the day holds an "
        "exercise's outcomes.</p>",
        f"<p>A score is {escape(MERITS[mode].meaning)}. 1 is perfect, and 0 is of no use.</p>",
        "<p><strong>The day's own score</strong> is cross-validated within that day, so it follows "
        "the wearer. It is lower for a short recording, so compare days of like length. "
        "<strong>The model's score</strong>, and the figures after it, come from a model that had "
        "not learnt that signal. They are the old model's figures from <code>retrain</code> where "
        "the history has those, and otherwise come from a replay of the day. They differ from the "
        "exercise's, since they follow the rules of <code>run</code>, while an exercise triggers "
        "as soon as the cued task is clear. With 20 trials, a score moves by 0.2 or more by "
        "chance: look at a week, not at a day.</p>",
        _exercises(days),
        f"<h2>Retraining</h2>{_list(decisions)}" if decisions else "",
        "</main></body></html>\n",
    ]
    return "\n".join(parts).encode(errors="replace")


def _cells(day: Day, mode: str) -> dict[str, str]:
    """In the order of the CSV, where a new column goes last so that the others keep their place."""
    said = [each.results["verdict"]["summary"] for each in day.exercises]
    return {
        "day": day.day,
        "trials": str(day.trials),
        "day's own score": _number(day.own_score),
        "model's score": _number(day.model_score),
        "model": day.model or "",
        **{heading: _number(day.figures[key]) for key, heading in figures(mode).items()},
        "dead channels": ", ".join(day.bad_channels),
        "recordings": ", ".join(day.files),
        "caveat": ", ".join(day.caveats),
        "verdict": "; ".join(re.split("[.:]", summary)[0] for summary in said),
        "actions": str(sum(each.actions for each in day.exercises)) if said else "",
        "the exercise said": " ".join(said),
        "notes": " ".join(day.notes),
    }


def _exercises(days: Sequence[Day]) -> str:
    header = ["day", "recording", "caveat", "model", "actions", "what it said"]
    rows = [
        [day.day, each.file, ", ".join(day.caveats), each.model or "", str(each.actions), summary]
        for day in days
        for each in day.exercises
        for summary in [each.results["verdict"]["summary"]]
    ]
    return f"<h2>Exercises</h2>{_scrolling('Exercises', [header, *rows])}" if rows else ""


def _scrolling(name: str, rows: Sequence[Sequence[str]]) -> str:
    return f'<section aria-label="{name}" tabindex="0">{html_table(*rows)}</section>'


def _list(lines: Sequence[str]) -> str:
    items = "".join(f"<li>{escape(line)}</li>" for line in lines)
    return f"<ul>{items}</ul>" if lines else ""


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
