"""`mudrive retrain`, `mudrive withdraw` and `mudrive progress`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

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
    from mudrive_train.history import History
    from mudrive_train.retraining.retrain import Change, Retrained

_SCALE = "1 is perfect, and 0 is of no use."

NewFiles = Annotated[
    list[Path] | None,
    Argument(metavar="[FILE]...", help="Recordings that the model has not been given before."),
]


def retrain(
    model: Model,
    files: NewFiles = None,
    labels: options.Labels = None,
    idle: options.Idle = None,
    allow_simulated: Annotated[
        bool, Option("--allow-simulated", help="Learn simulated or replayed recordings too.")
    ] = False,
    allow_device: Annotated[
        bool, Option("--allow-device", help="Learn sessions with a device too.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Train again with new recordings, and keep the old model unless the new one does better."""
    require_train_extra("`mudrive retrain`")
    from mudrive_train.retraining import retrain as retraining

    flags = ["--allow-simulated"] * allow_simulated + ["--allow-device"] * allow_device
    with _changing(model):
        history, card = _history(model, files, labels, idle)
        with progress_bar("Retraining", retraining.STEPS) as step:
            outcome = retraining.retrain(history, card, flags, step)
    if not as_json:
        return _show_contest(outcome)
    contest, new = outcome.contest, outcome.challenger
    return show_json(
        _as_fields(outcome.change)
        | {
            "judged_on": outcome.judged_on,
            "old": contest.old | {"score": contest.merit(contest.old)},
            "new": new.scores | {"score": contest.merit(new.scores), "learnt": new.name},
        }
    )


def withdraw(
    model: Model,
    files: Annotated[
        list[Path], Argument(metavar="FILE...", help="Recordings that were given by mistake.")
    ],
    as_json: Json = False,
) -> None:
    """Take recordings out of a model's history, and train it without them if it has learnt any."""
    require_train_extra("`mudrive withdraw`")
    from mudrive_train.retraining import retrain as retraining

    with _changing(model):
        history, card = _history(model, None, None)
        with progress_bar("Withdrawing", 1):
            change = retraining.withdraw(history, card, files)
    if as_json:
        return show_json(_as_fields(change))
    show(change.summary)
    return _show_new_verdict(change)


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
    from mudrive_train.retraining.progress import describe_days, shown_days
    from mudrive_train.retraining.runs import read_runs

    history, card = _history(model, files, labels)
    page = model.with_suffix(".progress.html")
    _check_ours(page, progress_page.HEAD.encode()[:100])
    if csv:
        _check_ours(csv, progress_page.CSV_START)
    grouped = shown_days(read_runs(history, card)[0])
    if not grouped:
        raise MudriveError(f"Name the recordings of {model}, with cues, in the order made.")
    with progress_bar("Scoring each day", len(grouped)) as step:
        days = describe_days(history, card, grouped, step)
    write_atomically(page, progress_page.as_html(model.name, days, card.mode, history.decisions))
    say(f"Wrote {page}, which explains the scores. {_SCALE}")
    if csv:
        write_atomically(csv, progress_page.as_csv(days, card.mode))
        say(f"Wrote {csv}.")
    if as_json:
        return show_json({"page": str(page), "days": [asdict(day) for day in days]})
    show_table(progress_page.table(days, card.mode, progress_page.main_headings(card.mode)))
    for note in progress_page.notes(days):
        show(note)
    if browser:
        open_in_browser(page.absolute().as_uri(), wait=True)
    return None


def _as_fields(change: "Change") -> dict[str, Any]:
    return {
        "replaced": change.kept_as is not None,
        "kept_as": change.kept_as and str(change.kept_as),
        "summary": change.summary,
        "verdict": asdict(change.card.verdict),
    }


def _show_contest(outcome: "Retrained") -> None:
    from mudrive_train.retraining.scoring import MERITS, figures

    contest = outcome.contest
    show(outcome.change.summary)
    show(f"The score is {MERITS[contest.mode].meaning}. {_SCALE}\n")
    columns = {"old": contest.old} | {each.name: each.scores for each in contest.challengers}
    rows = [["score", *(f"{contest.merit(each):.2f}" for each in columns.values())]]
    for key, heading in figures(contest.mode).items():
        values = (each[key] for each in columns.values())
        rows.append([heading, *("-" if value is None else f"{value:.2f}" for value in values)])
    show_table([["", *columns], *rows])
    if not outcome.change.kept_as:
        say("Go on with the old model. The new recordings are remembered for the next retrain.")
    _show_new_verdict(outcome.change)


def _show_new_verdict(change: "Change") -> None:
    if change.kept_as:
        show("")
        show_verdict(change.card.verdict)
        say("A Pi keeps the old model until you give this one to firmware_notes/pi/update.sh.")


@contextmanager
def _changing(model: Path) -> Iterator[None]:
    from mudrive_train.saving import sole_writer

    Decoder(model)  # so that no lock is left beside a file that is no model
    with sole_writer(model):
        yield


def _history(
    model: Path, files: list[Path] | None, labels: list[str] | None, idle: list[Path] | None = None
) -> tuple["History", ModelCard]:
    from mudrive_train.history import History
    from mudrive_train.readers.folders import with_folders_listed

    card = Decoder(model).card
    history = History.of(model, card)
    history.add(with_folders_listed(files or []), with_folders_listed(idle or []))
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
