"""`mudrive retrain` and `mudrive progress`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from mudrive.commands.browser import Browser, open_in_browser
from mudrive.commands.describe_model import show_verdict
from mudrive.commands.options import Json, Model
from mudrive.errors import MudriveError
from mudrive.model.card import ModelCard
from mudrive.model.decoder import Decoder
from mudrive.recording.files import check_destination, write_atomically
from mudrive.ui.printing import say, show, show_json, show_table
from mudrive_train.commands import options
from mudrive_train.commands.progress import progress_bar
from mudrive_train.requirements import require_train_extra

if TYPE_CHECKING:
    from mudrive_train.retraining.history import History

NewFiles = Annotated[
    list[Path] | None,
    Argument(metavar="[FILE]...", help="Recordings that the model has not been given before."),
]


def retrain(
    model: Model,
    files: NewFiles = None,
    labels: options.Labels = None,
    idle: options.Idle = None,
    as_json: Json = False,
) -> None:
    """Train again on every day so far, and keep the old model unless the new one does better."""
    require_train_extra("`mudrive retrain`")
    from mudrive_train.retraining import contest as retraining
    from mudrive_train.retraining.scoring import MERITS, figures

    history, card = _history(model, files, labels, idle)
    with progress_bar("Retraining", retraining.STEPS) as step:
        outcome = retraining.retrain(history, step)
    contest = outcome.contest
    if as_json:
        old_score, new_score = contest.merits
        return show_json(
            {
                "replaced": outcome.kept_as is not None,
                "kept_as": outcome.kept_as and str(outcome.kept_as),
                "summary": outcome.summary,
                "judged_on": outcome.judged_on,
                "old": contest.old | {"score": old_score},
                "new": contest.new | {"score": new_score},
                "verdict": asdict(outcome.card.verdict),
            }
        )
    show(f"{outcome.summary}\nThe score is {MERITS[card.mode].meaning}.\n")
    rows = [
        [
            heading,
            *(
                "-" if each[key] is None else f"{each[key]:.2f}"
                for each in (contest.old, contest.new)
            ),
        ]
        for key, heading in figures(card.mode).items()
    ]
    show_table([[", ".join(outcome.judged_on), "old", "retrained"], *rows])
    if outcome.kept_as:
        show("")
        show_verdict(outcome.card.verdict)
    return None


def progress(
    model: Model,
    files: NewFiles = None,
    labels: options.Labels = None,
    csv: Annotated[Path | None, Option(help="Also write the table to this file.")] = None,
    browser: Browser = True,
    as_json: Json = False,
) -> None:
    """Show a model's days side by side, on a page and as CSV."""
    require_train_extra("`mudrive progress`")
    from mudrive_train.retraining import progress_page
    from mudrive_train.retraining.progress import describe_days
    from mudrive_train.retraining.runs import by_day, read_runs

    history, card = _history(model, files, labels)
    page = model.with_suffix(".progress.html")
    _check_ours(page, progress_page.HEAD.encode()[:100])
    if csv:
        _check_ours(csv, progress_page.CSV_START)
    runs = [run for run in read_runs(history, card)[0] if run.tasks]
    if not runs:
        raise MudriveError(f"Name the recordings of {model}, with cues, in the order made.")
    grouped = by_day(runs)
    with progress_bar("Scoring each day", len(grouped)) as step:
        days = describe_days(history, card, grouped, step)
    write_atomically(page, progress_page.as_html(model.name, days, card.mode, history.decisions))
    say(f"Wrote {page}.")
    if csv:
        write_atomically(csv, progress_page.as_csv(days, card.mode))
        say(f"Wrote {csv}.")
    if as_json:
        return show_json({"page": str(page), "days": [asdict(day) for day in days]})
    show_table(row[:-2] for row in progress_page.table(days, card.mode))
    if browser:
        open_in_browser(page.absolute().as_uri(), wait=True)
    return None


def _history(
    model: Path, files: list[Path] | None, labels: list[str] | None, idle: list[Path] | None = None
) -> tuple["History", ModelCard]:
    from mudrive_train.retraining.history import History

    card = Decoder(model).card
    history = History.of(model, card)
    history.add(files or [], idle or [])
    if labels:
        history.options["labels"] = [*history.options.get("labels", []), *labels]
    return history, card


def _check_ours(path: Path, start: bytes) -> None:
    """Only an earlier result of the same kind is written over, and never a recording."""
    ours = False
    if path.is_file():
        with path.open("rb") as file:
            ours = file.read(len(start)) == start
    check_destination(path, overwrite=ours)
