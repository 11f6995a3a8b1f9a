"""Finds a text file's encoding."""

import codecs
import logging
from pathlib import Path

from mudrive.errors import MudriveError

_log = logging.getLogger("mudrive")


def detect_encoding(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(512)
        if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
            return "utf-32"
        if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return "utf-16"
        for name, half in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
            if half.count(0) > 0.8 * len(half) and start.count(0) < 0.6 * len(start):
                return name
        if 20 * start.count(0) > len(start):
            raise MudriveError(f"{path} is not a text file. Check its name ending, or save as CSV.")
        file.seek(0)
        utf8 = codecs.getincrementaldecoder("utf-8")()
        try:
            while piece := file.read(1 << 20):
                utf8.decode(piece)
        except UnicodeDecodeError:
            _log.warning(
                "%s is not UTF-8 and was read as Windows-1252. If names look wrong, save it as "
                "UTF-8.",
                path,
            )
            return "cp1252"
    return "utf-8-sig"
