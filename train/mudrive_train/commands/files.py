"""`mudrive inspect` and `mudrive convert`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument

from mudrive.commands.describe_model import show_card
from mudrive.commands.options import Json
from mudrive.errors import MudriveError
from mudrive.model.file import open_model
from mudrive.recording.files import check_destination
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
) -> None:
    """Show what a recording or a model holds."""
    if file.suffix.lower() == ".onnx":
        card = open_model(file)[1]
        return show_json(asdict(card)) if as_json else show_card(card)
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
