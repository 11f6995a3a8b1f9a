"""Lays out the report: one file, with no script and nothing fetched."""

import re
from collections.abc import Callable, Sequence
from html import escape
from pathlib import Path

from mudrive_train.dataset.session import Session
from mudrive_train.modes.mode import Section
from mudrive_train.report import fitness
from mudrive_train.report.drawing import as_data_url
from mudrive_train.report.sections import sections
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
td { vertical-align: top } section td:nth-child(2) { font-weight: bold }
.fit, .unfit { padding: 0.3rem 1.2rem; border-left: 0.6rem solid #b71c1c; background: #fdecea }
.fit { border-color: #1b5e20; background: #e8f5e9 } .summary { font: bold 1.25rem system-ui }
</style>"""


def report_path(model: Path) -> Path:
    path = model.with_suffix(".html")
    if path.is_file() and not path.read_bytes().startswith(_HEAD.encode()[:90]):
        path = model.with_suffix(".report.html")  # the first name belongs to someone else's page
    return path


def render(name: str, trained: Trained, session: Session) -> str:
    verdict = trained.card.verdict
    advice = "".join(f"<li>{_text(line)}</li>" for line in verdict.advice)
    parts = [
        f"{_HEAD}<title>{escape(name)}: mudrive report</title></head><body><h1>{escape(name)}</h1>",
        f'<section class="{"fit" if verdict.best_use else "unfit"}">',
        f'<p class="summary">{escape(fitness.headline(trained.card))}</p>',
        html_table(*fitness.uses_table(trained.card), as_html=_text),
        f"<p>{_text(fitness.remarks(verdict))}</p><ul>{advice}</ul>",
        "<p>Figures are cross-validated within the training files, with 95% intervals. This is not "
        "a certified medical device.</p></section>",
        *map(_section, sections(trained, session)),
    ]
    return "\n".join([*parts, "</body></html>\n"])


def _section(section: Section) -> str:
    parts = [f"<h2>{escape(section.title)}</h2><p>{_text(section.explanation)}</p>"]
    if section.table:
        parts.append(html_table(*section.table))
    if section.draw:
        source = as_data_url(section.draw, section.size)
        parts.append(f'<p><img alt="{escape(section.title)}" src="{source}"></p>')
    return "".join(parts)


def _text(text: str) -> str:
    """Escaped, with what stands in backticks set as code, and line breaks kept."""
    return re.sub("`([^`]*)`", r"<code>\1</code>", escape(text)).replace("\n", "<br>")


def html_table(
    header: Sequence[object], *rows: Sequence[object], as_html: Callable[[str], str] = escape
) -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{as_html(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    return "".join(["<table>", line("th", header), *(line("td", row) for row in rows), "</table>"])
