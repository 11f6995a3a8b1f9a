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

_PORT = re.compile(r"/dev/\S+|COM\d+", re.IGNORECASE)
_RECORDING_ENDING = re.compile(r"\.(csv|tsv|txt|[ebg]df|fif|xdf|vhdr|set|mat|npz|dat|gz|zip)")


def check_is_no_recording(context: typer.Context, model: Path | None) -> Path | None:
    if model and _RECORDING_ENDING.fullmatch(model.suffix.lower()):
        raise MudriveError(
            f"{model} looks like a recording, and stands where the model belongs. If the two are "
            f"swapped, put the model first: mudrive {context.info_name} MODEL.onnx ..."
        )
    return model


def _check_source_has_a_kind(source: str | None) -> str | None:
    if source and _PORT.fullmatch(source):
        remedy = f"Say which board is on that port, like cyton:{source} or daisy:{source}."
    elif source and source.lower().endswith(".csv") and not re.match(r"\w\w+:", source):
        remedy = f"To play a recording, write replay:{source}."
    elif source in ("SOURCE", "cyton", "daisy"):
        remedy = (
            "Give the board and its port, like cyton:/dev/ttyUSB0 or cyton:COM3; `mudrive doctor` "
            "lists the ports. Without a headset, use sim."
        )
    else:
        return source
    raise MudriveError(f"Cannot read --source {source}. {remedy}")


Model = Annotated[
    Path,
    typer.Argument(
        metavar="MODEL", help="A file from `mudrive train`.", callback=check_is_no_recording
    ),
]
SOURCE = Option(
    "--source",
    help=f"Where the EEG comes from: {SOURCE_HELP}. A PORT is like /dev/ttyUSB0 or COM3, and "
    "`mudrive doctor` lists them. sim is a simulated subject, and needs no headset.",
    callback=_check_source_has_a_kind,
)
SourceSpec = Annotated[str, SOURCE]
Gain = Annotated[int | None, Option(help="A Cyton's gain: 1, 2, 4, 6, 8, 12 or 24 (default).")]
Sfreq = Annotated[float | None, Option(help="Samples a second, for a file that does not say.")]
Unit = Annotated[str | None, Option(help="uV, mV, V or nV, for a file that does not say.")]
Scale = Annotated[
    float | None,
    Option(help="Multiply a file or a stream by this, where its unit or gain is wrong."),
]
Adapt = Annotated[bool, Option(help="Let the model follow the day's signal, if it can.")]
Motions = Annotated[
    str | None,
    Option(
        help="The 1 to 6 steps that a prompted model offers; forward:8 lasts 8 s. Default: "
        "forward,left,right."
    ),
]
Places = Annotated[
    str | None, Option(help="The 1 to 12 places that a prompted model offers, like kitchen,desk.")
]
PauseS = Annotated[
    float, Option(min=1, max=30, help="The least time from a question to its go signal.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]

Outputs = Annotated[
    list[str] | None,
    Option(
        "--output", help=f"The device: {OUTPUT_HELP}. May be repeated. Without one, nothing moves."
    ),
]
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
    str | None, Option(help="Sensors that are closed while the way is clear, like forward=5.")
]
BuzzerPin = Annotated[int | None, Option(help="GPIO of an active buzzer.")]
LightPins = Annotated[str | None, Option(help=f"Like armed=16, for any of {listing(LIGHTS)}.")]
Sound = Annotated[
    str | None, Option(help="speech, tones or off. Default: prompts are spoken if they can be.")
]
