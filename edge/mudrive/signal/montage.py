"""Where electrodes sit, worked out from their 10-10 names."""

import math
import re
from collections.abc import Sequence

from mudrive.signal.names import numbered_channels, tidy_channel

# The first 3, 4, 8 or 16 of these each make a sound motor montage.
MOTOR_SITES = (
    *("C3", "Cz", "C4", "FCz", "FC3", "FC4", "CP3", "CP4"),
    *("C1", "C2", "C5", "C6", "CPz", "FC1", "FC2", "Pz"),
)
_ROWS = {"Fp": 4, "AF": 3, "F": 2, "FC": 1, "FT": 1, "C": 0, "T": 0}
_ROWS |= {"CP": -1, "TP": -1, "P": -2, "PO": -3, "O": -4, "I": -5}
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}


def motor_montage(count: int) -> tuple[str, ...]:
    return MOTOR_SITES[:count] + numbered_channels(count)[len(MOTOR_SITES) :]


def scalp_position(name: str) -> tuple[float, float] | None:
    """Rough (right, front) position seen from above: Cz is 0 and the ear line is 1."""
    name = tidy_channel(name)
    site = re.fullmatch(r"([A-Za-z]+?)(z|\d+)", _OLD_NAMES.get(name, name))
    if not site or site[1] not in _ROWS:
        return None
    row = _ROWS[site[1]]
    number = 0 if site[2] == "z" else int(site[2])
    outward = (number + 1) // 2 / (1 if abs(row) == 4 else 4)
    rim = row * math.pi / 10
    right = 0.8 * math.cos(rim) * outward * (-1 if number % 2 else 1)
    return right, row / 5 + (0.8 * math.sin(rim) - row / 5) * outward**2


def mirrored_pairs(channels: Sequence[str]) -> tuple[tuple[int, int], ...]:
    """The rows of each two electrodes that lie opposite each other, left and right."""
    places = [scalp_position(name) for name in channels]
    opposites = [place and (-place[0], place[1]) for place in places]
    return tuple(
        (row, places.index(opposite))
        for row, opposite in enumerate(opposites)
        if opposite and opposite in places and places.index(opposite) > row
    )
