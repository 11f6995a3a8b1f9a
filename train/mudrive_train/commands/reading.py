"""The options that say how recordings are read, which every command that reads them takes."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from mudrive.commands.options import Scale, Sfreq, Unit
from mudrive_train.readers import ReadOptions


def _text(meaning: str, metavar: str) -> Any:
    return Annotated[str | None, Option(help=meaning, metavar=metavar)]


_OPTIONS = {
    "channel_names": _text("Names in order, for a file that has none.", "NAMES"),
    "events": Annotated[
        list[Path] | None, Option(help="A table of cues. Give one for each file, in order.")
    ],
    "marker_column": _text("The column, channel or marker stream that holds the cues.", "NAME"),
    "trial_files": _text("Each file is one trial, of the class that is in its name.", "CLASSES"),
    "paired_markers": Annotated[
        bool | None,
        Option("--paired-markers", help="One code opens each task, and then closes it."),
    ],
    "also_eeg": _text("Channels that are EEG, though they were left out.", "NAMES"),
    "stream": _text("The stream to read from an XDF file, by name or number.", "NAME"),
    "sfreq": Sfreq,
    "unit": Unit,
    "scale": Scale,
    "gain": Annotated[int | None, Option(help="The gain in a Cyton's SD-card file. Default: 24.")],
    "resample": _text("Resample to this rate, or to a board's: cyton, daisy or ganglion.", "HZ"),
}


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command one option for each field of its parameter `reading: ReadOptions`."""

    @wraps(command)
    def with_options(**keywords: Any) -> None:
        reading = ReadOptions.take_from(keywords)
        command(**keywords, reading=reading)

    named = inspect.Parameter.KEYWORD_ONLY
    parameters = []
    for parameter in inspect.signature(command).parameters.values():
        if parameter.name == "reading":
            parameters += [
                inspect.Parameter(name, named, default=None, annotation=annotation)
                for name, annotation in _OPTIONS.items()
            ]
        else:
            parameters.append(parameter.replace(kind=named))
    with_options.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_options.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_options
