"""Spans and trials that were marked as bad, and how they are cut out."""

import logging
from bisect import bisect_right
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from mudrive.errors import MudriveError
from mudrive_train.readers.bookkeeping import END_OF_BAD, marks_bad_signal
from mudrive_train.readers.recording import Event, Recording, Stretch, TimedEvent

_log = logging.getLogger("mudrive")
_USUAL_TASK_S = 4.0  # guessed


def with_marked_spans(recording: Recording) -> Recording:
    """Add the spans that its events mark as bad. One without a length marks a single sample."""
    spans: list[tuple[float, float]] = []
    for onset, code, duration in recording.timed_events():
        if marks_bad_signal(code):
            spans.append((onset, onset + duration))
        elif code == END_OF_BAD and spans:
            spans[-1] = (spans[-1][0], onset)
    return replace(recording, marked_spans=tuple(sorted({*recording.marked_spans, *spans})))


def without_marked_spans(recording: Recording, cues: Collection[str]) -> Recording:
    """Cut out each marked span, and every trial that one touches.

    The whole trial goes, since its signal would otherwise be taken for rest. `cues` are the codes
    that begin trials.
    """
    if not recording.marked_spans:
        return recording
    period = 1 / recording.info.sfreq
    spans = np.array([(start, max(stop, start + period)) for start, stop in recording.marked_spans])
    stretches: list[Stretch] = []
    n_trials, left_out = 0, []
    for stretch in recording.stretches:
        bad = np.zeros(len(stretch.times), dtype=bool)
        for start, stop in np.searchsorted(stretch.times, spans - period / 2):
            bad[start:stop] = True
        trials = _trial_samples(recording, stretch, cues)
        for cue, samples in [trial for trial in trials if bad[trial[1]].any()]:
            bad[samples] = True
            left_out.append(TimedEvent(stretch.time_of(cue.sample, recording.info.sfreq), cue.code))
        n_trials += len(trials)
        stretches += _good_parts(stretch, bad)
    if not stretches:
        raise MudriveError(f"All of {recording.origin} is marked as bad. Leave that file out.")
    decisions = replace(recording.decisions, marked_cues=tuple(left_out))
    kept = replace(recording, stretches=tuple(stretches), marked_spans=(), decisions=decisions)
    _log.warning(
        "Left out, marked as bad in %s: %d of %d trials, and %.1f s of signal in all.",
        recording.origin,
        len(left_out),
        n_trials,
        (recording.n_samples - kept.n_samples) / recording.info.sfreq,
    )
    return kept


def _trial_samples(
    recording: Recording, stretch: Stretch, cues: Collection[str]
) -> list[tuple[Event, slice]]:
    """Each trial lasts for its task's length, or until the next cue."""
    events = [event for event in stretch.events if event.code in cues]
    starts = [event.sample for event in events]
    trials = []
    for sample, _, duration in events:
        seconds = max(duration, recording.info.task_s or _USUAL_TASK_S)
        following = bisect_right(starts, sample)
        stop = min(
            [sample + round(seconds * recording.info.sfreq), *starts[following : following + 1]]
        )
        trials.append(slice(max(sample, 0), max(stop, 0)))
    return list(zip(events, trials, strict=True))


def _good_parts(stretch: Stretch, bad: np.ndarray) -> Iterator[Stretch]:
    edges = np.flatnonzero(np.diff(np.concatenate([[True], bad, [True]])))
    last = len(bad) - 1
    for start, stop in edges.reshape(-1, 2).tolist():
        events = tuple(
            event._replace(sample=event.sample - start)
            for event in stretch.events
            if start <= min(max(event.sample, 0), last) < stop
        )
        yield Stretch(stretch.signal[:, start:stop], stretch.times[start:stop], events)
