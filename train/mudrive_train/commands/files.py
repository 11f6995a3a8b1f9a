"""`mudrive inspect` and `mudrive convert`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument

from mudrive.commands.describe_model import show_card
from mudrive.commands.options import Json
from mudrive.model.file import open_model
from mudrive.recording.files import check_destination
from mudrive.ui.printing import say, show_json, show_table
from mudrive_train.commands.reading import with_reading_options
from mudrive_train.readers import ReadOptions, read_recordings
from mudrive_train.readers.description import facts_of, rows_of
from mudrive_train.requirements import require_train_extra


@with_reading_options
def inspect(
    file: Annotated[Path, Argument(metavar="FILE", help="A recording, or a model (.onnx).")],
    reading: ReadOptions,
    as_json: Json = False,
) -> None:
    """Show what a recording or a model holds."""
    if file.suffix.lower() == ".onnx":
        card = open_model(file)[1]
        return show_json(asdict(card)) if as_json else show_card(card)
    require_train_extra("Inspecting a recording")
    [recording] = read_recordings([file], reading)
    return show_json(facts_of(recording)) if as_json else show_table(rows_of(recording))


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
    [recording] = read_recordings([source], reading)
    write_recording(recording, target)
    say(f"Wrote {target}: {len(recording.info.channels)} channels, {recording.n_samples} samples.")
