"""The file of named places. `docs/ros2.md` specifies it."""

import json
import math
from pathlib import Path
from typing import Any, NamedTuple

from mudrive.errors import MudriveError
from mudrive.outputs.frame import check_command
from mudrive.outputs.motions import receiver_motion
from mudrive.recording.files import check_readable, write_atomically
from mudrive.signal.names import STOP

FORMAT = 1


class MapPose(NamedTuple):
    """Metres in a frame of the map, and radians anticlockwise from its x axis."""

    frame: str
    x: float
    y: float
    yaw: float


def check_place_name(name: str) -> None:
    check_command(name, "Give the place another name.")
    if name == STOP or receiver_motion(name):
        raise MudriveError(f"{name!r} is already a command. Give the place another name.")


def read_places(path: Path) -> dict[str, MapPose]:
    """There are none until the first is named."""
    if not path.exists():
        return {}
    check_readable(path)
    try:
        content = json.loads(path.read_bytes(), parse_int=float)
        if not isinstance(content, dict) or not isinstance(content.get("places"), dict):
            raise ValueError('it has no table of "places"')
        if content.get("format") != FORMAT:
            raise ValueError(f'this mudrive reads only "format" {FORMAT}')
        return {name: _spot(name, fields) for name, fields in content["places"].items()}
    except (OSError, ValueError, RecursionError, MudriveError) as error:
        raise MudriveError(
            f"Cannot read the places in {path}: {str(error).rstrip('.')}. Mend the file, or move "
            "it away and name them again."
        ) from error


def save_place(path: Path, name: str, spot: MapPose) -> None:
    places = read_places(path) | {name: _spot(name, spot._asdict())}
    content = {"format": FORMAT, "places": {key: at._asdict() for key, at in places.items()}}
    write_atomically(path, json.dumps(content, indent=2).encode() + b"\n")


def _spot(name: str, fields: Any) -> MapPose:
    check_place_name(name)
    if isinstance(fields, dict) and set(fields) == set(MapPose._fields):
        spot = MapPose(**fields)
        are_numbers = all(isinstance(value, float) and math.isfinite(value) for value in spot[1:])
        if are_numbers and isinstance(spot.frame, str) and spot.frame.isprintable() and spot.frame:
            return spot
    raise MudriveError(f"{name} needs a frame's name, and finite numbers for x, y and yaw.")
