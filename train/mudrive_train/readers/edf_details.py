"""What MNE passes over in EDF, BDF and GDF files."""

import logging
import re
import struct
from fractions import Fraction
from pathlib import Path
from shutil import copyfileobj
from typing import NamedTuple

import numpy as np

from mudrive.errors import MudriveError
from mudrive.signal.arrays import Floats
from mudrive.signal.names import marker_code
from mudrive.signal.profile import learn_profile
from mudrive.signal.units import QUIETEST_RHYTHMS_UV
from mudrive_train.readers.contents import Contents
from mudrive_train.readers.recording import TimedEvent

_log = logging.getLogger("mudrive")
# An EDF+ annotation: onset, an optional duration, and texts that each end with 0x14.
_ANNOTATION = re.compile(rb"([-+][\d.]+)(?:\x15([\d.]+))?\x14([^\0]*)")
# The label and the transducer of the first channel in the OpenBCI GUI's BDF.
_GUI_CHANNEL = ("EEG 1", "AgAgCl electrode")


class EdfHeader(NamedTuple):
    """`samples` gives each signal's count in one record, of `width` bytes each.

    `gui_step_uv` is the size of one count, where the file looks like the OpenBCI GUI's.
    """

    labels: list[str]
    units: list[str]
    samples: list[int]
    width: int
    claimed_records: int
    records: int
    discontinuous: bool
    gui_step_uv: float | None = None


def read_header(path: Path) -> EdfHeader | None:
    """None if it makes no sense, in which case MNE gives the cause."""
    try:
        with path.open("rb") as file:
            head = file.read(256)
            count = int(head[252:256])
            fields = file.read(256 * max(count, 0)).decode("latin-1")

        def column(start: int, size: int) -> list[str]:
            return [fields[start * count + size * at :][:size].strip() for at in range(count)]

        samples, width = list(map(int, column(216, 8))), 3 if head[0] == 255 else 2
        records = (path.stat().st_size - 256 * (count + 1)) // (sum(samples) * width)
        paused = head[195:197] == b"+D"
        claimed = int(head[236:244])
        is_gui = width == 3 and count > 0 and (column(0, 16)[0], column(16, 80)[0]) == _GUI_CHANNEL
        step = float(column(112, 8)[0]) / float(column(128, 8)[0]) if is_gui else None
        return EdfHeader(
            column(0, 16), column(96, 8), samples, width, claimed, records, paused, step
        )
    except (ValueError, ZeroDivisionError):
        return None


def check_records(path: Path, header: EdfHeader) -> None:
    """MNE reads what there is of a cut-off EDF or BDF, and the missing cues go unnoticed."""
    found, claimed = header.records, header.claimed_records
    if found >= claimed:
        return
    # The OpenBCI GUI often leaves its BDF files shorter than their header says.
    if header.width == 2:
        raise MudriveError(
            f"{path} is cut off: it holds {max(found, 0)} of its {claimed} records. Copy it again."
        )
    _log.warning("%s holds %d of the %d records in its header. Using those.", path, found, claimed)


def with_gui_microvolts(contents: Contents, header: EdfHeader) -> Contents:
    """From version 5 the GUI writes whole microvolts, under a header that still promises counts.

    Nothing states the version. But as counts, such a file is too faint to be EEG.
    """
    step, values = header.gui_step_uv, contents.values
    rows = [row for row, each in enumerate(contents.channels) if each.name.startswith("EEG ")]
    if not step or not 0 < step < 1 or not rows or not contents.sfreq:
        return contents
    live = [row for row in rows if np.diff(values[row]).any()]
    profile = learn_profile([values[live]], contents.sfreq, fewest_frames=1) if live else None
    if profile is None or np.median(profile.middle) >= QUIETEST_RHYTHMS_UV:
        return contents
    _log.warning(
        "%s is from the OpenBCI GUI, which writes whole microvolts where its header promises "
        "counts. It was read as microvolts; --scale 1 reads it as the header says.",
        contents.origin,
    )
    # The header's ranges are not symmetric, which has added half a count.
    values[rows] = np.round(values[rows] / step - 0.5)
    return contents


def record_times(path: Path, header: EdfHeader) -> tuple[Floats, list[TimedEvent]]:
    """When each record of a discontinuous file began, and its annotations on the same clock.

    MNE joins the records as if there had been no pause, and drops the annotations past the end.
    """
    edges = np.cumsum([0, *header.samples]) * header.width
    rows = [at for at, label in enumerate(header.labels) if label[1:] == "DF Annotations"]
    onsets, events = [], []
    with path.open("rb") as file:
        file.seek(256 * (len(header.labels) + 1))
        for number in range(1, header.records + 1):
            record = file.read(edges[-1])
            notes = _ANNOTATION.findall(
                b"\0".join(record[edges[at] : edges[at + 1]] for at in rows)
            )
            try:
                onsets.append(float(notes[0][0]))
                events += [
                    TimedEvent(float(onset), code, float(duration or 0))
                    for onset, duration, texts in notes
                    for text in texts.split(b"\x14")
                    if (code := marker_code(_decoded(text)))
                ]
            except (IndexError, ValueError):
                raise MudriveError(
                    f"{path} is EDF+D, which may have pauses, but record {number} does not say "
                    "when it began. Export it again as a continuous file."
                ) from None
    return np.array(onsets), events


def simplified_gdf(path: Path, folder: Path) -> Path:
    """The file, or a copy in `folder` without the two things in later GDF that MNE cannot read.

    They are a third header of optional facts, and from 2.21 on a record length that is a float.
    """
    with path.open("rb") as file:
        head = bytearray(file.read(256))
        if not re.fullmatch(rb"GDF 2\.\d\d", head[:8]) or len(head) < 256:
            return path
        [blocks], [count] = struct.unpack_from("<H", head, 184), struct.unpack_from("<H", head, 252)
        [seconds] = struct.unpack_from("<d", head, 244)
        is_float = float(head[4:8]) >= 2.21 and 1e-6 < seconds < 1e6
        if blocks == count + 1 and not is_float:
            return path
        if is_float:
            ratio = Fraction(seconds).limit_denominator(10**6 if seconds < 1000 else 1)
            struct.pack_into("<II", head, 244, *ratio.as_integer_ratio())
        struct.pack_into("<H", head, 184, min(count + 1, 0xFFFF))
        with (folder / path.name).open("wb") as copy:
            copy.write(head + file.read(256 * count))
            file.seek(256 * blocks)
            copyfileobj(file, copy)
    return folder / path.name


def _decoded(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")
