"""A comparison as rows, for a terminal or a spreadsheet."""

import csv
import io
from collections.abc import Sequence

from mudrive.recording.text_table import as_text_cell
from mudrive_train.comparison.running import COSTS, CUED_SCORES, SELF_PACED_SCORES, Scores

_HEADINGS = {"train_s": "train s", "hop_us": "hop us", "model_kb": "model kB"}
_HEADINGS |= {"false_per_minute": "false/min", "median_latency_s": "delay s"}


def _score_names(results: Sequence[Scores]) -> Sequence[str]:
    return CUED_SCORES if "kappa" in results[0] else SELF_PACED_SCORES


def overall_rows(results: Sequence[Scores]) -> list[list[str]]:
    names = _score_names(results)
    rows = [["method", *(_HEADINGS.get(name, name.replace("_", " ")) for name in (*names, *COSTS))]]
    for result in results:
        costs = [_figure(result[name], 2 if name == "train_s" else 0) for name in COSTS]
        rows.append([result["method"], *(_with_interval(result, name) for name in names), *costs])
    return rows


def set_rows(results: Sequence[Scores]) -> list[list[str]]:
    """Kappa on each data set, or hit rate @ false commands a minute."""

    def cell(scores: Scores) -> str:
        if "kappa" in scores:
            return _figure(scores["kappa"], 3)
        return f"{scores['hit_rate']:.3f} @ {scores['false_per_minute']:.2f}"

    body = [[result["method"], *map(cell, result["sets"].values())] for result in results]
    return [["method", *results[0]["sets"]], *body]


def as_csv(results: Sequence[Scores]) -> str:
    """A row for each method over all sets, then one for each set."""
    names, text = _score_names(results), io.StringIO()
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
