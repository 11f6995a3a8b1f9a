"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from mudrive.sources import SOURCE_HELP

Model = Annotated[Path, typer.Argument(metavar="MODEL", help="A file from `mudrive train`.")]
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
