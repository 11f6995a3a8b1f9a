"""BCI2000's .dat: a text header, then for each sample its channels and a vector of state bits.

MNE's reader leaves out the gains, the channels' names and every state but one.
"""

import logging
import re
from datetime import date, datetime
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from mudrive.errors import MudriveError
from mudrive.signal import roles
from mudrive.signal.arrays import Floats
from mudrive.signal.roles import Channel
from mudrive.signal.units import known_scale
from mudrive_train.readers.assembly import assemble
from mudrive_train.readers.contents import Contents, day_in, real_day
from mudrive_train.readers.options import ReadOptions
from mudrive_train.readers.recording import INTEGER, SINGLE, Recording

_log = logging.getLogger("mudrive")
_FORMATS = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_CUE_STATES = ("StimulusCode", "TargetCode")
_QUANTITY = re.compile(r"([-+]?[\d.]+(?:e[-+]?\d+)?)(\D*)", re.IGNORECASE)


def read(path: Path, options: ReadOptions) -> Recording:
    with path.open("rb") as file:
        sizes = dict(re.findall(r"(\w+)= *(\w+)", file.readline(512).decode("latin-1")))
    if "HeaderLen" not in sizes:
        raise MudriveError(
            f"{path} is not a BCI2000 file, which is the only kind of .dat that mudrive reads. If "
            "it belongs to a BrainVision recording, give the .vhdr file beside it."
        )
    try:
        contents = _contents(path, sizes, options)
    except (KeyError, ValueError, IndexError, TypeError) as error:
        raise MudriveError(
            f"{path} has a BCI2000 header that cannot be understood ({error!r}). Copy it again, "
            "or export it with BCI2000Export."
        ) from error
    return assemble(contents, options)


def _contents(path: Path, sizes: dict[str, str], options: ReadOptions) -> Contents:
    start, count = int(sizes["HeaderLen"]), int(sizes["SourceCh"])
    with path.open("rb") as file:
        header = file.read(start).decode("latin-1")
    states = {
        name: (int(length), 8 * int(byte) + int(bit))
        for name, length, byte, bit in re.findall(r"(?m)^(\w+) +(\d+) +\d+ +(\d+) +(\d+)", header)
    }
    settings = {
        name: text.partition("//")[0].split()
        for name, text in re.findall(r"(?m)^\S+ +\w+ +(\w+)= *(.*)", header)
    }
    form = sizes.get("DataFormat", "int16")
    state_bytes = int(sizes.get("StatevectorLen") or sizes["StateVectorLength"])
    sample = np.dtype([("signal", _FORMATS[form], (count,)), ("states", "u1", (state_bytes,))])
    length, rest = divmod(path.stat().st_size - start, sample.itemsize)
    if rest:
        _log.warning("%s is cut off within a sample. Using what it holds.", path)
    data = np.fromfile(path, sample, max(length, 0), offset=start)
    asked = options.names_of_columns()
    cue_states = [name for name in states if name in _CUE_STATES or name.casefold() in asked]
    values = np.empty((count + len(cue_states), len(data)))
    values[:count] = data["signal"].T
    values[:count] -= _per_channel(settings, "SourceChOffset", count, 0.0)
    values[:count] *= _per_channel(settings, "SourceChGain", count, 1.0)
    for row, name in enumerate(cue_states, count):
        values[row] = _state(data["states"], *states[name])
    if "Running" in states and (running := _state(data["states"], *states["Running"])).any():
        values[:count, running == 0] = np.nan
    stamps = None
    if "SourceTime" in states:  # milliseconds, modulo 2^16, of each block's arrival
        ticks = _state(data["states"], *states["SourceTime"])
        stamps = np.cumsum(np.diff(ticks, prepend=ticks[:1]) % 2**16) / 1000
    names = [unquote(name) for name in _listed(settings, "ChannelNames")]
    channels = [Channel(name, "uV") for name in (names if len(names) == count else [""] * count)]
    number, unit = _quantity(settings["SamplingRate"][0])
    return Contents(
        str(path),
        channels + [Channel(name, kind=roles.MARKERS) for name in cue_states],
        values,
        number * (1000 if unit.lower() == "khz" else 1),
        stamps,
        coarse_stamps=True,
        day=_day(unquote(settings.get("StorageTime", [""])[0])),
        precision=SINGLE if form == "float32" else INTEGER,
    )


def _listed(settings: dict[str, list[str]], name: str) -> list[str]:
    """A list begins with its length, or with a label for each entry in braces."""
    words = settings.get(name, ["0"])
    if words[0] == "{":
        count = words.index("}") - 1
        return words[count + 2 :][:count]
    return words[1 : 1 + int(words[0])]


def _quantity(text: str) -> tuple[float, str]:
    found = _QUANTITY.fullmatch(text)
    if not found:
        raise ValueError(f"{text} is no number")
    return float(found[1]), found[2]


def _per_channel(settings: dict[str, list[str]], name: str, count: int, absent: float) -> Floats:
    """A column in microvolts. BCI2000 spells them `muV`."""
    quantities = [_quantity(text) for text in _listed(settings, name) if text != "auto"]
    numbers = [value * (known_scale(unit.replace("mu", "u")) or 1) for value, unit in quantities]
    if numbers and len(numbers) < count:
        raise ValueError(f"{name} has {len(numbers)} values for {count} channels")
    return np.array(numbers[:count] or [absent] * count)[:, None]


def _state(vectors: np.ndarray, length: int, first_bit: int) -> Floats:
    """States are packed without padding, least significant bit first."""
    octets = vectors[:, first_bit // 8 : (first_bit + length + 7) // 8].astype(np.uint64)
    joined = (octets << (8 * np.arange(octets.shape[1], dtype=np.uint64))).sum(axis=1)
    return ((joined >> np.uint64(first_bit % 8)) & np.uint64(2**length - 1)).astype(float)


def _day(text: str) -> date | None:
    try:
        return real_day(datetime.strptime(text, "%a %b %d %H:%M:%S %Y"))
    except ValueError:
        return day_in(text)
