"""What is done to recordings before they are joined: one rate, the chosen cues, nothing bad."""

import logging
from collections.abc import Sequence
from dataclasses import replace

from mudrive.errors import MudriveError
from mudrive.recording.markers import is_span_marker
from mudrive.signal.info import TWIN_S
from mudrive_train.dataset.labels import Labels
from mudrive_train.readers.marked import without_marked_spans
from mudrive_train.readers.recording import Event, Recording
from mudrive_train.readers.resampling import resampled, same_rate

_log = logging.getLogger("mudrive")


def prepare_for_training(
    recordings: Sequence[Recording], given: Sequence[Labels], sfreq: float
) -> tuple[list[Recording], list[Labels]]:
    """The recordings at `sfreq`, each with its labels.

    Files of one trial each are put in the order of the numbers in their names, since a shell
    lists them class by class.
    """

    pairs = list(zip(recordings, given, strict=True))
    if len({each.trial_number for each in recordings} - {None}) == len(recordings):
        pairs.sort(key=lambda pair: pair[0].trial_number or 0)
    prepared, remaining = [], []
    for recording, labels in pairs:
        if not same_rate(recording.info.sfreq, sfreq):
            _log.warning(
                "%s runs at %g Hz and was resampled to %g Hz, which the model will need. "
                "--resample chooses another rate.",
                recording.origin,
                recording.info.sfreq,
                sfreq,
            )
        prepared.append(_cleaned(resampled(recording, sfreq), labels))
        remaining.append(_less_absorbed(labels, recording, prepared[-1]))
    return prepared, remaining


def prepare_for_scoring(
    recordings: Sequence[Recording], labels: Sequence[Labels], sfreq: float
) -> list[Recording]:
    """Scoring shows what `run` would do, so another rate is refused unless the user resamples."""
    for recording in recordings:
        if not same_rate(recording.info.sfreq, sfreq):
            raise MudriveError(
                f"{recording.origin} runs at {recording.info.sfreq:g} Hz but the model needs "
                f"{sfreq:g} Hz. To score it all the same, give --resample {sfreq:g}."
            )
    return [_cleaned(*pair) for pair in zip(recordings, labels, strict=True)]


def _cleaned(recording: Recording, labels: Labels) -> Recording:
    if recording.decisions.cues_outside and not recording.event_counts():
        raise MudriveError(
            f"Every marker of {recording.origin} lies outside its signal, as when the two are on "
            "different clocks. Give its cues with --events, or leave the file out."
        )
    recording = _with_chosen_cues(recording, labels)
    codes = labels or [code for code in recording.event_counts() if not is_span_marker(code)]
    return without_marked_spans(recording, set(codes))


def _less_absorbed(labels: Labels, before: Recording, after: Recording) -> Labels:
    """Without the codes whose every cue was another code's twin, which would now seem mistyped."""
    spare = (event.code for stretch in before.stretches for event in stretch.spare_events)
    left = set(after.event_counts())
    classes = {name for code, name in labels.items() if code in left}
    gone = {*before.event_counts(), *spare} - left
    return {code: name for code, name in labels.items() if code not in gone or name not in classes}


def _with_chosen_cues(recording: Recording, labels: Labels) -> Recording:
    """A code that the labels name is a cue, whatever the file's format says of it."""
    unwanted = recording.bookkeeping - set(labels)
    stretches = []
    for stretch in recording.stretches:
        events = [event for event in stretch.events if event.code not in unwanted]
        events += [event for event in stretch.spare_events if event.code in labels]
        events = _once_each(events, labels, TWIN_S * recording.info.sfreq)
        stretches.append(replace(stretch, events=tuple(events), spare_events=()))
    return replace(recording, stretches=tuple(stretches))


def _once_each(events: list[Event], labels: Labels, within: float) -> list[Event]:
    """Two codes for one class at one moment, such as a note and its trigger, are one trial."""
    kept: list[Event] = []
    latest: dict[str, int] = {}
    for event in sorted(events, key=lambda event: event.sample):
        if name := labels.get(event.code):
            if name in latest and event.sample - latest[name] <= within:
                continue
            latest[name] = event.sample
        kept.append(event)
    return kept
