"""Options that several laptop commands share."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from mudrive.model.card import CUED, PROMPTED, SELF_PACED

_MODE_HELP = (
    f"{PROMPTED} for a wheelchair: it asks until it is sure. {CUED} for a rehab device: it decides "
    f"once after each cue. {SELF_PACED} acts at any time, unasked."
)

Files = Annotated[list[Path], Argument(metavar="FILE...", help="Recordings, in the order made.")]
Labels = Annotated[
    list[str] | None,
    Option(
        help="What the markers mean, like 1=hands,2=feet; or, for one file, day1.edf:1=hands. May "
        "be repeated."
    ),
]
Idle = Annotated[
    list[Path] | None,
    Option(metavar="FILE", help="A recording in which nothing was intended. May be repeated."),
]
Duration = Annotated[
    float | None, Option(help="Seconds that each cued task lasted. Default: from the file.")
]


def _option(kind: Any, meaning: str) -> Any:
    return Annotated[kind, Option(help=meaning)]


# Each is a keyword of `mudrive_train.train`, with its type and default.
_TRAINING_OPTIONS: dict[str, tuple[Any, Any]] = {
    "mode": (_option(str, _MODE_HELP), CUED),
    "labels": (Labels, None),
    "channels": (_option(str | None, "Like C3,Cz,C4 or 1,2,3. Default: all live EEG."), None),
    "idle": (Idle, None),
    "window": (_option(str | None, "START:END in seconds after the cue. Default: 0.5:4."), None),
    "duration": (Duration, None),
    "max_false_per_minute": (_option(float, "Self-paced: false commands to allow at rest."), 1.0),
    "adapt": (
        _option(bool | None, "Follow the day's signal in use. Default: where the method can."),
        None,
    ),
    "seed": (_option(int, "The same seed gives the same model."), 0),
}


def with_training_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of `train` and `compare`, as its dict parameter `training`."""

    @wraps(command)
    def with_options(**keywords: Any) -> None:
        options = _TRAINING_OPTIONS.items()
        training = {name: keywords.pop(name, default) for name, (_, default) in options}
        command(**keywords, training=training)

    parameters = list(inspect.signature(command).parameters.values())
    at = [each.name for each in parameters].index("training")
    parameters[at : at + 1] = [
        parameters[at].replace(name=name, annotation=annotation, default=default)
        for name, (annotation, default) in _TRAINING_OPTIONS.items()
    ]
    with_options.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_options.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_options
