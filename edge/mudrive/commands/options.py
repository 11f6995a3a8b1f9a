"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from mudrive.errors import MudriveError
from mudrive.sources import SOURCE_HELP

_RECORDING_ENDINGS = (
    ".csv",
    ".tsv",
    ".txt",
    ".edf",
    ".bdf",
    ".gdf",
    ".fif",
    ".xdf",
    ".vhdr",
    ".set",
    ".mat",
    ".npz",
    ".dat",
    ".gz",
)


def check_is_no_recording(context: typer.Context, model: Path | None) -> Path | None:
    if model and model.suffix.lower() in _RECORDING_ENDINGS:
        raise MudriveError(
            f"{model} looks like a recording, and stands where the model belongs. If the two are "
            f"swapped, put the model first: mudrive {context.info_name} MODEL.onnx ..."
        )
    return model


Model = Annotated[
    Path,
    typer.Argument(
        metavar="MODEL", help="A file from `mudrive train`.", callback=check_is_no_recording
    ),
]
SourceSpec = Annotated[str, typer.Option("--source", help=SOURCE_HELP)]
Gain = Annotated[
    int | None, typer.Option(help="A Cyton's gain: 1, 2, 4, 6, 8, 12 or 24 (default).")
]
Sfreq = Annotated[
    float | None, typer.Option(help="Samples a second, for a file that does not say.")
]
Unit = Annotated[str | None, typer.Option(help="uV, mV, V or nV, for a file that does not say.")]
Adapt = Annotated[bool, typer.Option(help="Let an adaptive model follow the signal.")]
Motions = Annotated[
    str | None, typer.Option(help="Prompted: 1 to 6 names. Default: forward,left,right.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
