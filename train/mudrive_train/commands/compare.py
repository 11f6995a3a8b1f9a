"""`mudrive compare`."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from mudrive.commands.options import Json
from mudrive.errors import MudriveError
from mudrive.recording.files import atomic_path, check_destination
from mudrive.ui.printing import show, show_json, show_table
from mudrive_train.commands import options
from mudrive_train.commands.progress import progress_bar
from mudrive_train.commands.reading import with_reading_options
from mudrive_train.readers import ReadOptions
from mudrive_train.requirements import require_train_extra


@options.with_training_options
@with_reading_options
def compare(
    files: Annotated[
        list[Path], Argument(metavar="FILE...", help="Recordings, or one task list (.json).")
    ],
    methods: Annotated[
        str | None,
        Option(
            help="METHOD[:CLASSIFIER],..., the peers mne and pyriemann, and the papers' rivals ar, "
            "dwt, psd-ar-hjorth and msjad. Default: every method and peer."
        ),
    ] = None,
    *,
    training: dict[str, Any],
    reading: ReadOptions,
    jobs: Annotated[int, Option(min=0, help="Processes to use. Default: one for each core.")] = 0,
    dask: Annotated[str | None, Option(help="A Dask scheduler's address, or local.")] = None,
    csv: Annotated[Path | None, Option(help="Also write the table to this new file.")] = None,
    as_json: Json = False,
) -> None:
    """Put methods side by side: scores with intervals, training time, time per hop and size."""
    require_train_extra("`mudrive compare`")
    from mudrive_train.api import read_session
    from mudrive_train.comparison import running, tables
    from mudrive_train.comparison.contest import Entrant, Fold
    from mudrive_train.comparison.peers import PEERS
    from mudrive_train.comparison.tasks import read_tasks
    from mudrive_train.methods import METHODS
    from mudrive_train.modes import MODES
    from mudrive_train.settings import Settings, parse_window

    if csv:
        check_destination(csv, overwrite=False)
    labels, channels, idle = (training.pop(name) for name in ("labels", "channels", "idle"))
    settings = Settings(window=parse_window(training.pop("window")), **training)
    mode = settings.mode
    names = methods.split(",") if methods else [*METHODS, *filter(find_spec, PEERS)]
    entrants = [Entrant(name) for name in dict.fromkeys(name.strip() for name in names)]
    for entrant in entrants:
        entrant.prepared(settings)  # a wrong name is refused before any work is done
    if files[0].suffix.lower() == ".json":
        own = (labels, channels, idle, settings.window, settings.duration, reading != ReadOptions())
        if len(files) > 1 or any(own):
            raise MudriveError("A task list names its own files, labels and timing. Give it alone.")
        tasks = [task for task in read_tasks(files[0]) if task.duration or not MODES[mode].sliding]
        if not tasks:
            raise MudriveError(f"{files[0]} has no task to score. A {mode} one needs a duration.")
        count, folds = sum(len(task.folds) for task in tasks), running.task_folds(tasks, settings)
    else:
        session = read_session(files, idle or [], labels or [], channels, reading)
        session = running.screened(session, settings)
        count, folds = 1, iter([Fold("files", "cross-validated", settings, session)])
    with (
        running.workers(jobs or -1, dask),
        progress_bar("Comparing", count * len(entrants)) as step,
    ):
        results = running.compare(entrants, folds, mode, step)
    if as_json:
        show_json({"mode": mode, "methods": results})
    else:
        show_table(tables.overall_rows(results, mode))
        if len(results[0]["sets"]) > 1:
            show("")
            show_table(tables.set_rows(results, mode))
    if csv:
        with atomic_path(csv, overwrite=False) as scratch:
            scratch.write_text(tables.as_csv(results, mode), encoding="utf-8")
