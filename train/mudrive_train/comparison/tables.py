"""A comparison as rows, for a terminal or a spreadsheet."""

import csv
import io
from collections.abc import Sequence

from mudrive.recording.text_table import as_text_cell
from mudrive_train.comparison.running import COSTS
from mudrive_train.evaluation.findings import Scores
from mudrive_train.modes import MODES


def _columns(results: Sequence[Scores], mode: str) -> dict[str, str]:
    """Each score's heading. Those for idle files are left out where there were none."""
    idle = MODES[mode].idle_columns.items()
    return {**MODES[mode].columns, **{n: title for n, title in idle if results[0][n] is not None}}


def overall_rows(results: Sequence[Scores], mode: str) -> list[list[str]]:
    names = _columns(results, mode)
    rows = [["method", *names.values(), *COSTS.values()]]
    for result in results:
        costs = [_figure(result[name], 2 if name == "train_s" else 0) for name in COSTS]
        rows.append([result["method"], *(_with_interval(result, name) for name in names), *costs])
    return rows


def set_rows(results: Sequence[Scores], mode: str) -> list[list[str]]:
    body = [[each["method"], *map(MODES[mode].brief, each["sets"].values())] for each in results]
    return [["method", *results[0]["sets"]], *body]


def as_csv(results: Sequence[Scores], mode: str) -> str:
    """A row for each method over all sets, then one for each set."""
    names, text = _columns(results, mode), io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    bounds = [f"{name}{end}" for name in names for end in ("", "_low", "_high")]
    writer.writerow(["method", "set", *bounds, *COSTS])
    for result in results:
        sets = result["sets"] if len(result["sets"]) > 1 else {}
        for set_name, scores in [("all", result), *sets.items()]:
            figures = [(scores[n], *scores.get(f"{n}_interval", (None, None))) for n in names]
            values = [*(value for each in figures for value in each), *map(scores.get, COSTS)]
            numbers = ["" if value is None else f"{value:.4f}" for value in values]
            writer.writerow([as_text_cell(result["method"]), as_text_cell(set_name), *numbers])
    return text.getvalue()


def _figure(value: float | None, decimals: int) -> str:
    return "-" if value is None else f"{value:.{decimals}f}"


def _with_interval(scores: Scores, name: str) -> str:
    interval = scores.get(f"{name}_interval")
    return _figure(scores[name], 3) + (" ({:.2f} to {:.2f})".format(*interval) if interval else "")
