"""What is worth saying about a recording's cues: that they miss the signal, or are misspelt."""

import logging
import unicodedata
from dataclasses import replace

from mudrive.recording.markers import is_span_marker
from mudrive.signal.names import listing
from mudrive_train.readers.recording import Event, Recording, Stretch

_log = logging.getLogger("mudrive")
# A cue this little before the signal still has its window. One that far off has none.
_NEAR_S = 0.5  # guessed
_FAR_S = 30.0  # guessed


def with_cues_checked(recording: Recording) -> Recording:
    """Say how many cues lie outside the signal, and drop those that no window could reach."""
    if recording.epoched:
        return recording
    sfreq = recording.info.sfreq
    distances = [
        _samples_outside(stretch, event) / sfreq
        for stretch in recording.stretches
        for event in stretch.events
        if event.code not in recording.bookkeeping and not is_span_marker(event.code)
    ]
    outside = sum(distance > _NEAR_S for distance in distances)
    if not outside:
        return recording
    reach = _FAR_S * sfreq
    if outside == len(distances) and min(distances) > 2 * _NEAR_S:
        reach = 0 if outside > 1 else reach
        _log.warning(
            "%s: every one of its %d markers lies outside the signal, the nearest by %.4g s. The "
            "markers and the signal may have been stamped by different clocks. Record them on "
            "one clock (LSL's local_clock), or give the cues with --events.",
            *(recording.origin, outside, min(distances)),
        )
    else:
        _log.warning(
            "%s: %d of its %d markers lie outside the signal: before it, after it or in a pause.",
            *(recording.origin, outside, len(distances)),
        )
    stretches = tuple(
        replace(each, events=tuple(e for e in each.events if _samples_outside(each, e) <= reach))
        for each in recording.stretches
    )
    decisions = replace(recording.decisions, cues_outside=outside)
    return replace(recording, stretches=stretches, decisions=decisions)


def warn_of_spellings(recording: Recording) -> None:
    spellings: dict[str, list[str]] = {}
    for code in recording.event_counts():
        key = unicodedata.normalize("NFKC", code).casefold().rstrip(".")
        spellings.setdefault(key, []).append(code)
    for codes in spellings.values():
        if len(codes) > 1:
            _log.warning(
                "%s: the markers %s are spelt differently, and so count as different classes. "
                "Correct the file, or give them one class with --labels.",
                recording.origin,
                listing(map(repr, codes)),
            )


def _samples_outside(stretch: Stretch, event: Event) -> int:
    return max(-event.sample, event.sample - len(stretch.times) + 1, 0)
