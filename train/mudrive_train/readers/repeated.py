"""Drops the samples and the epochs that a file holds twice, and says so."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mudrive.errors import MudriveError
from mudrive.recording.repeats import Repeats
from mudrive.signal import roles
from mudrive.signal.arrays import Floats
from mudrive_train.readers.contents import Contents
from mudrive_train.readers.recording import LOWEST_SFREQ, Event

_log = logging.getLogger("mudrive")


def without_repeats(contents: Contents, found: Sequence[str], repeats: Repeats | None) -> Contents:
    """A cue on a repeat moves to its original."""
    if repeats is None:
        return replace(contents, repeats=0)
    kept, count = repeats.kept, len(repeats.originals)
    if repeats.may_fill_gaps:
        _log.warning(
            "%s: %d of its %d samples repeat those just before them. No counter or stamp shows "
            "whether they stand in for lost ones, so they were kept.",
            *(contents.origin, (~kept).sum(), count),
        )
        return replace(contents, repeats=0)
    places = (np.cumsum(kept) - 1)[repeats.originals]
    values, dropped = contents.values[:, kept], int((~kept).sum())
    for row, role in enumerate(found):
        if role in (roles.MARKERS, roles.TRIGGER):
            blank = [np.nan_to_num(each[row]) == 0 for each in (contents.values, values)]
            if contents.channels[row].texts is not None:
                blank = [np.isnan(each[row]) for each in (contents.values, values)]
            moved = ~kept & ~blank[0] & blank[1][places]
            values[row, places[moved]] = contents.values[row, moved]

    def place(sample: int) -> int:
        return (
            sample if sample < 0 else sample - dropped if sample >= count else int(places[sample])
        )

    _log.warning(
        "%s: %d of its %d samples come twice. The repeats were dropped.",
        *(contents.origin, dropped, count),
    )
    sfreq, basis = contents.sfreq, contents.rate_basis
    # With no clock to say otherwise, the file's length in seconds is believed.
    has_clock = contents.stamps is not None or roles.CLOCK in found
    if sfreq and repeats.copies > 1 and not has_clock and sfreq / repeats.copies >= LOWEST_SFREQ:
        sfreq, basis = sfreq / repeats.copies, f"since its {sfreq:g} Hz counts the repeats"
    return replace(
        contents,
        values=values,
        sfreq=sfreq,
        rate_basis=basis,
        stamps=None if contents.stamps is None else contents.stamps[kept],
        breaks=np.cumsum(np.concatenate([[0], kept]))[
            np.clip(contents.breaks, 0, count).astype(int)
        ].tolist(),
        events={
            name: [event._replace(sample=place(event.sample)) for event in events]
            for name, events in contents.events.items()
        },
        repeats=dropped,
    )


def distinct_epochs(epochs: Sequence[Floats], trials: Sequence[Event], origin: str) -> list[int]:
    """The epochs to keep. Flat ones are alike without being copies."""
    first: dict[int, int] = {}
    kept = []
    for at, epoch in enumerate(epochs):
        original = first.setdefault(hash(epoch.tobytes()), at)
        if original == at or not np.nan_to_num(np.diff(epoch)).any():
            kept.append(at)
        elif trials[original].code != trials[at].code:
            raise MudriveError(
                f"{origin}: epoch {at + 1} holds the same signal as epoch {original + 1}, but has "
                "another class. Cut the epochs again, each once."
            )
    if dropped := len(epochs) - len(kept):
        _log.warning(
            "%s: %d of its %d epochs come twice. The repeats were dropped.",
            *(origin, dropped, len(epochs)),
        )
    return kept
