"""Takes the cue from each trial that its recording does not show to be whole."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from mudrive.recording.markers import BEGUN, TRIAL, VOID, VOIDED, WHOLE, is_note
from mudrive.signal.info import GAP_S, Marker

if TYPE_CHECKING:
    from mudrive.recording.plain_csv import Piece

# A list of markers, and a place in it.
_Place = tuple[list[Marker], int]


def without_void_cues(pieces: Iterable["Piece"]) -> Iterator["Piece"]:
    """The same pieces, less the `trial:` notes. A trial's are held back until its fate is known.

    A trial needs no note to be void, so one that a crash cut short is void too.
    """
    held: list[Piece] = []
    latest: _Place | None = None
    unsettled: _Place | None = None
    for piece in pieces:
        if piece.missing_s >= GAP_S:
            _void(unsettled)
            unsettled = None
        kept: list[Marker] = []
        for marker in piece.markers:
            if marker.code == BEGUN or marker.code.startswith(VOID):
                _void(unsettled)
                unsettled = latest if marker.code == BEGUN else None
            elif marker.code == WHOLE:
                unsettled = None
            elif not marker.code.startswith(TRIAL):
                latest = latest if is_note(marker.code) else (kept, len(kept))
                kept.append(marker)
        held.append(piece._replace(markers=kept))
        if not unsettled:
            # The last stays, since the note that a trial has begun may be in the next.
            yield from held[:-1]
            del held[:-1]
    _void(unsettled)
    yield from held


def _void(place: _Place | None) -> None:
    if place:
        markers, index = place
        markers[index] = markers[index]._replace(code=f"{VOIDED} {markers[index].code}")
