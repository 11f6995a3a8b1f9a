"""The event codes that GDF defines, which its MATLAB and NumPy copies keep."""

from dataclasses import replace

from mudrive_train.readers.contents import Contents
from mudrive_train.readers.recording import Recording

REJECTED_TRIAL, NEW_RUN = "1023", "32766"
_CUES = {str(code) for code in range(769, 784)}


def with_runs(contents: Contents) -> Contents:
    starts = [e.sample for each in contents.events.values() for e in each if e.code == NEW_RUN]
    return replace(contents, breaks=[*contents.breaks, *starts])


def with_rejections(recording: Recording) -> Recording:
    """A rejection stands at its trial's start. If it has no length, it reaches the trial's cue."""
    events = recording.timed_events()
    period = 1 / recording.info.sfreq
    spans = []
    for at, (onset, code, duration) in enumerate(events):
        if code == REJECTED_TRIAL:
            cue = next(
                (e.onset for e in events[max(at - 2, 0) :] if e.code in _CUES and e.onset >= onset),
                onset,
            )
            spans.append((onset, onset + duration if duration > 2 * period else cue + period))
    return replace(recording, marked_spans=(*recording.marked_spans, *spans))
