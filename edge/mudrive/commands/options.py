"""Options that several commands share."""

import re
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from mudrive.errors import MudriveError
from mudrive.outputs import OUTPUT_HELP
from mudrive.signal.names import listing
from mudrive.sources import SOURCE_HELP
from mudrive.ui.panel import LIGHTS

_RECORDING_ENDING = re.compile(r"\.(csv|tsv|txt|[ebg]df|fif|xdf|vhdr|set|mat|npz|dat|gz|zip)")


def check_is_no_recording(context: typer.Context, model: Path | None) -> Path | None:
    if model and _RECORDING_ENDING.fullmatch(model.suffix.lower()):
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
SourceSpec = Annotated[str, Option("--source", help=SOURCE_HELP)]
Gain = Annotated[int | None, Option(help="A Cyton's gain: 1, 2, 4, 6, 8, 12 or 24 (default).")]
Sfreq = Annotated[float | None, Option(help="Samples a second, for a file that does not say.")]
Unit = Annotated[str | None, Option(help="uV, mV, V or nV, for a file that does not say.")]
Scale = Annotated[
    float | None,
    Option(help="Multiply a file or a stream by this, where its unit or gain is wrong."),
]
Adapt = Annotated[bool, Option(help="Let an adaptive model follow the signal.")]
Motions = Annotated[
    str | None,
    Option(help="Prompted: 1 to 6 of NAME or NAME:SECONDS. Default: forward,left,right."),
]
Places = Annotated[str | None, Option(help="Prompted: go to one of these 1 to 12 places.")]
PauseS = Annotated[
    float, Option(min=1, max=30, help="Prompted: the shortest pause before a go signal.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]

Outputs = Annotated[list[str] | None, Option("--output", help=f"{OUTPUT_HELP}. May be repeated.")]
AllowUnfit = Annotated[
    bool, Option("--allow-unfit", help="Give outputs to a model that is not fit for this use.")
]
Fast = Annotated[bool, Option("--fast", help="Replay or simulate at full speed.")]
StaleMs = Annotated[int, Option(min=200, max=5000, help="Stop if no samples come for so long.")]
ArmPin = Annotated[int | None, Option(help="GPIO of a switch that arms as it closes.")]
EstopPin = Annotated[int | None, Option(help="GPIO of a normally closed emergency stop.")]
CuePin = Annotated[
    int | None, Option(help="GPIO of a button that cues a cued model, or wakes a prompted one.")
]
ObstaclePins = Annotated[
    str | None, Option(help="COMMAND=GPIO,... of sensors that are closed while the way is clear.")
]
BuzzerPin = Annotated[int | None, Option(help="GPIO of an active buzzer.")]
LightPins = Annotated[str | None, Option(help=f"LIGHT=GPIO,... for any of {listing(LIGHTS)}.")]
Sound = Annotated[
    str | None, Option(help="speech, tones or off. Default: the best there is, if it prompts.")
]
