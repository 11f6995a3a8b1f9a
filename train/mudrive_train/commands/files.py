"""`mudrive inspect` and `mudrive convert`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Argument, Option

from mudrive.commands.describe_model import show_card
from mudrive.commands.options import Json
from mudrive.errors import MudriveError
from mudrive.model.file import open_model
from mudrive.model.filters import read_filters
from mudrive.recording.files import atomic_path, check_destination
from mudrive.ui.printing import say, show, show_json, show_table
from mudrive_train.commands.reading import with_reading_options
from mudrive_train.readers import ReadOptions, read_recordings
from mudrive_train.readers.description import facts_of, rows_of
from mudrive_train.requirements import require_train_extra


@with_reading_options
def inspect(
    file: Annotated[
        Path, Argument(metavar="FILE", help="A recording, a folder or .zip of them, or a model.")
    ],
    reading: ReadOptions,
    as_json: Json = False,
    filters: Annotated[
        Path | None,
        Option(metavar="FILE.npz", help="Also write a model's spatial filters to this file."),
    ] = None,
) -> None:
    """Show what a recording or a model holds."""
    if file.suffix.lower() == ".onnx":
        card = open_model(file)[1]
        written = filters and _write_filters(file, filters)
        if as_json:
            show_json(asdict(card))
        else:
            show_card(card)
        return say(written) if written else None
    if filters:
        raise MudriveError(
            f"--filters is for a model, and {file} is no .onnx file. Make one with `mudrive train`."
        )
    require_train_extra("Inspecting a recording")
    recordings = read_recordings([file], reading)
    if len(recordings) == 1:
        return show_json(facts_of(*recordings)) if as_json else show_table(rows_of(*recordings))
    if as_json:
        return show_json(
            {"recordings": [{"file": each.origin} | facts_of(each) for each in recordings]}
        )
    for recording in recordings:
        show_table([("file", recording.origin), *rows_of(recording)])
        show("")
    return None


def _write_filters(model: Path, target: Path) -> str:
    """Gives what to tell the user."""
    if target.suffix.lower() != ".npz":
        raise MudriveError(f"The name after --filters must end with .npz, and {target} does not.")
    arrays: dict[str, Any] = read_filters(model)
    with atomic_path(target) as scratch, scratch.open("wb") as file:
        np.savez(file, **arrays)
    count, channels = arrays["filters"].shape
    return f"Wrote {target}: {count} filters by {channels} channels. {arrays['note']}"


@with_reading_options
def convert(
    source: Annotated[Path, Argument(metavar="IN", help="A recording.")],
    target: Annotated[Path, Argument(metavar="OUT", help="A new .csv, .fif or .bdf file.")],
    reading: ReadOptions,
) -> None:
    """Save a recording as .csv (which a Pi can replay), .fif or .bdf."""
    require_train_extra("`mudrive convert`")
    from mudrive_train.readers.writing import write_recording

    check_destination(target, overwrite=False)
    recording, *others = read_recordings([source], reading)
    if others:
        raise MudriveError(f"{source} holds {len(others) + 1} recordings. Convert them one by one.")
    write_recording(recording, target)
    say(f"Wrote {target}: {len(recording.info.channels)} channels, {recording.n_samples} samples.")
