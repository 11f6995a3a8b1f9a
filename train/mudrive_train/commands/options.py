"""Options that several laptop commands share, and the reading of the files that they describe."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from mudrive.errors import MudriveError

if TYPE_CHECKING:
    from mudrive_train.recordings.recording import Recording

Files = Annotated[list[Path], Argument(metavar="FILE...", help="Recordings, in the order made.")]
Labels = Annotated[
    list[str] | None,
    Option(help="CODE=CLASS,... or, for some files only, FILE:CODE=CLASS,... May be repeated."),
]
Channels = Annotated[str | None, Option(help="Names, or numbers from 1. Default: all live EEG.")]
ChannelNames = Annotated[str | None, Option(help="Names in order, for a file that has none.")]
Events = Annotated[
    list[Path] | None, Option(help="A table of cues. Give one for each file, in order.")
]
Idle = Annotated[
    list[Path] | None, Option(help="A recording in which nothing was intended. May be repeated.")
]
Mode = Annotated[str, Option(help="cued or self-paced.")]
Window = Annotated[str | None, Option(help="START:END in seconds after the cue. Default: 0.5:4.")]
Duration = Annotated[float | None, Option(help="Self-paced: seconds that each cued task lasted.")]
MaxFalse = Annotated[float, Option(help="Self-paced: false commands a minute to tune for.")]
Adapt = Annotated[bool | None, Option(help="Follow the signal without labels. Default: auto does.")]
Seed = Annotated[int, Option(help="For all that is random.")]


def read_files(
    paths: Sequence[Path],
    events: Sequence[Path] | None,
    sfreq: float | None,
    unit: str | None,
    channel_names: str | None,
) -> list["Recording"]:
    from mudrive_train.recordings import ReadOptions, read_recording

    if events and len(events) != len(paths):
        raise MudriveError(
            f"There are {len(paths)} files and {len(events)} --events. Give one for each, in order."
        )
    tables: Sequence[Path | None] = events or [None] * len(paths)
    options = ReadOptions(sfreq, unit, channel_names)
    return [read_recording(path, options, table) for path, table in zip(paths, tables, strict=True)]


def check_no_repeats(paths: Sequence[Path]) -> None:
    resolved = [path.resolve() for path in paths]
    if repeated := next((p for i, p in enumerate(paths) if resolved[i] in resolved[:i]), None):
        raise MudriveError(
            f"{repeated} is given twice, which would flatter the score. Give it once."
        )
