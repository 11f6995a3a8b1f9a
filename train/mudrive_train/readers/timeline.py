"""When each sample was taken, and where a signal breaks."""

import logging
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mudrive.errors import MudriveError
from mudrive.recording.stamps import Pace, checked_rate, find_restarts, measure_pace, steady_times
from mudrive.signal import behaviour
from mudrive.signal.arrays import Floats
from mudrive.signal.info import GAP_S
from mudrive_train.readers.contents import Contents
from mudrive_train.readers.recording import TimedEvent

_log = logging.getLogger("mudrive")
# A host's clock can lag this far behind without any sample being lost.
_LONGEST_LAG_S = 0.75  # guessed


class ClockSpan(NamedTuple):
    """Stamps of a clock that was never set back. `shift` turns them into `Timeline.times`."""

    first: float
    last: float
    shift: float


class Timeline(NamedTuple):
    """`times` count up from zero. `breaks` are the samples that follow a restart."""

    sfreq: float
    times: Floats
    breaks: list[int]
    spans: list[ClockSpan]
    basis: str

    def from_stamps(self, events: Sequence[TimedEvent]) -> list[TimedEvent]:
        """Events on the stamps' clock, in the order written, moved to the timeline's."""
        moved, at, before = [], 0, -np.inf
        for event in events:
            set_back = event.onset <= before - GAP_S
            later = enumerate(self.spans[at + set_back :], at + set_back)
            inside = (i for i, span in later if span.first - GAP_S <= event.onset <= span.last)
            at, before = next(inside, at), event.onset
            moved.append(event._replace(onset=event.onset + self.spans[at].shift))
        return moved


def find_timeline(contents: Contents, counters: Sequence[Floats], given: float | None) -> Timeline:
    """Stamps are believed before a counter, and a counter before the mere order of the rows."""
    stamps = contents.stamps
    if stamps is not None and not np.isfinite(stamps).all():
        stamps = None
    pace = contents.pace or (None if stamps is None else measure_pace(stamps))
    sfreq, basis = _settle_rate(contents, pace, given)
    count = contents.values.shape[1]
    counted = next(filter(None, (_counted_steps(row, sfreq) for row in counters)), None)
    steps, breaks = counted or (np.ones(count - 1), [])
    times = np.concatenate([[0], np.cumsum(steps)]) / sfreq
    spans = [ClockSpan(0, times[-1], 0)]
    if stamps is not None and (pace or not contents.coarse_stamps):
        clocked, restarts, spans = _clocked(stamps, sfreq, pace)
        if contents.coarse_stamps:
            paused = np.diff(clocked) > steps / sfreq + _LONGEST_LAG_S
            steps = np.where(paused, np.diff(clocked), steps / sfreq)
            times, breaks = np.concatenate([[0], np.cumsum(steps)]), breaks + restarts
        else:
            times, breaks = clocked, restarts
            _warn_of_losses(contents.origin, times, sfreq)
    return Timeline(sfreq, times, [*breaks, *contents.breaks], spans, basis)


def _settle_rate(contents: Contents, pace: Pace | None, given: float | None) -> tuple[float, str]:
    stated = contents.sfreq
    if given:
        return given, "from --sfreq"
    if stated:
        rate = checked_rate(stated, pace, contents.origin)
        if rate != stated:
            return rate, f"from the time stamps, and not {stated:g} Hz {contents.rate_basis}"
        return rate, contents.rate_basis
    if pace:
        return pace.sfreq, "from the time stamps" + ", which come in lumps" * bool(pace.wait_s)
    raise MudriveError(
        f"{contents.origin} does not say how many samples a second it holds. Give --sfreq."
    )


def _clocked(
    stamps: Floats, sfreq: float, pace: Pace | None
) -> tuple[Floats, list[int], list[ClockSpan]]:
    restarts = find_restarts(stamps)
    fastest = pace.sfreq if pace and pace.sfreq > 1.005 * sfreq else sfreq
    parts, spans, start = [], [], 0.0
    for first, stop in pairwise([0, *restarts, len(stamps)]):
        times = steady_times(stamps[first:stop], fastest)
        if pace and pace.wait_s:
            _close_last_wait(times, fastest, pace.wait_s)
        spans.append(ClockSpan(times[0], times[-1], start - times[0]))
        parts.append(times - times[0] + start)
        start = parts[-1][-1] + 1 / sfreq
    return np.concatenate(parts), restarts, spans


def _close_last_wait(times: Floats, sfreq: float, wait_s: float) -> None:
    """A file may end part-way through a lump, which then looks late by the part that is missing."""
    tail = times[-round(wait_s * sfreq) - 1 :]
    late = np.diff(tail, prepend=tail[0] - 1 / sfreq) - 1 / sfreq
    tail -= np.cumsum(np.where((late >= GAP_S) & (late < 1.2 * wait_s), late, 0))


def _counted_steps(counter: Floats, sfreq: float) -> tuple[Floats, list[int]] | None:
    """How many samples each row is after the last, and the rows at which the count starts again.

    None unless the counter counts every sample.
    """
    steps = np.diff(counter.round())
    if not (len(steps) and np.isfinite(steps).all() and behaviour.is_whole(counter, 0.05)):
        return None
    step = np.median(steps)
    if step < 1 or (steps == step).mean() < 0.5:
        return None
    lap = float(np.ptp(counter.round()) + step)
    if counter.max() < 256 and 0.9 * 256 < lap < 256:
        lap = 256  # a short file may lack a byte's first or last values
    if lap <= max(2 * sfreq, 256) or np.log2(lap) % 1 == 0:
        return np.fmax(steps % lap / step, 1), []
    return np.fmax(steps / step, 1), (np.flatnonzero(steps < 0) + 1).tolist()


def _warn_of_losses(origin: str, times: Floats, sfreq: float) -> None:
    """Pauses are shown as stretches. Many shorter losses would otherwise go unnoticed."""
    steps = np.diff(times)
    steps = steps[steps < GAP_S + 1 / sfreq]
    if len(steps) > sfreq and steps.mean() > 1 / (0.97 * sfreq):
        _log.warning(
            "%s runs at %g Hz but holds %.0f samples a second: samples were lost. Cues are placed "
            "by time.",
            origin,
            sfreq,
            1 / steps.mean(),
        )
