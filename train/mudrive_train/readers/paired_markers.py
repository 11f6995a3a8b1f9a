"""Markers that come in pairs, where one code first opens a task and then closes it."""

from itertools import pairwise

from mudrive.errors import MudriveError
from mudrive.recording.markers import is_span_marker
from mudrive_train.readers.recording import Recording, TimedEvent


def with_pairs_joined(recording: Recording) -> Recording:
    """Each pair becomes one cue, which lasts until the closing marker."""
    events = recording.timed_events()
    cues = [
        at
        for at, (_, code, _) in enumerate(events)
        if code not in recording.bookkeeping and not is_span_marker(code)
    ]
    codes = [events[at].code for at in cues]
    paired = {code for code in set(codes) if _comes_in_pairs(code, codes)}
    if recording.epoched or not paired:
        raise MudriveError(
            f"{recording.origin} has no markers in pairs. Leave out --paired-markers."
        )
    closing, opening = set(), None
    for at in (at for at in cues if events[at].code in paired):
        if opening is not None and events[opening].code == events[at].code:
            events[opening] = events[opening]._replace(
                duration=events[at].onset - events[opening].onset
            )
            closing.add(at)
            opening = None
        else:
            opening = at
    spare = [
        TimedEvent(stretch.time_of(sample, recording.info.sfreq), code, duration)
        for stretch in recording.stretches
        for sample, code, duration in stretch.spare_events
    ]
    return recording.with_timed_events(
        (each for at, each in enumerate(events) if at not in closing), spare
    )


def _comes_in_pairs(code: str, codes: list[str]) -> bool:
    """A code that comes once a trial, such as a beep, has another's whole pair in between."""
    places = [at for at, each in enumerate(codes) if each == code]
    between = [codes[first + 1 : second] for first, second in pairwise(places)]
    return 3 * sum(len(set(each)) == len(each) for each in between) > len(between)
