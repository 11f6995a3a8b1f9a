"""When each sample was taken, and where a signal breaks."""

import logging
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mudrive.errors import MudriveError
from mudrive.recording.stamps import Pace, checked_rate, find_restarts, measure_pace, steady_times
from mudrive.recording.time_column import UNIX_S
from mudrive.signal import behaviour
from mudrive.signal.arrays import Floats
from mudrive.signal.info import GAP_S
from mudrive_train.readers.contents import Contents
from mudrive_train.readers.recording import TimedEvent

_log = logging.getLogger("mudrive")
# A host's clock can lag this far behind without any sample being lost.
_LONGEST_LAG_S = 0.75  # guessed
_LEAST_KEPT = 0.97  # guessed; the share of the samples below which their loss is named


class ClockSpan(NamedTuple):
    """Stamps of a clock that was never set back. `shift` turns them into `Timeline.times`."""

    first: float
    last: float
    shift: float


class Timeline(NamedTuple):
    """`times` count up from zero. `breaks` are the samples that follow a restart.

    `by_stamps` are the times that the stamps alone give, if there are any.
    """

    sfreq: float
    times: Floats
    breaks: list[int]
    spans: list[ClockSpan]
    basis: str
    by_stamps: Floats | None = None

    @property
    def is_stamped(self) -> bool:
        return self.by_stamps is not None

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


class StampClock(NamedTuple):
    """Places the stamps of a second file, which were made by the signal's own clock."""

    line: Timeline
    offset: float
    unit_s: float

    def readings(self, stamps: Floats) -> list[Floats]:
        """Their times in each unit that they may be in. Unix time shows its unit by its size."""
        units = [self.unit_s, 1.0]
        if self.offset + self.line.spans[0].first > UNIX_S:
            units += [1e-3, 1e-6, 1e-9]
        return [self._times(stamps * unit - self.offset) for unit in dict.fromkeys(units)]

    def _times(self, seconds: Floats) -> Floats:
        line, events = self.line, [TimedEvent(each, "") for each in seconds.tolist()]
        assert line.by_stamps is not None
        clocked = np.array([event.onset for event in line.from_stamps(events)])
        return clocked + np.interp(clocked, line.by_stamps, line.times - line.by_stamps)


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
    spans, clocked = [ClockSpan(0, times[-1], 0)], None
    if stamps is not None and (pace or not contents.coarse_stamps):
        clocked, restarts, spans = _clocked(stamps, sfreq, pace)
        if contents.coarse_stamps and not any(map(_is_out_of_order, counters)):
            paused = np.diff(clocked) > steps / sfreq + _LONGEST_LAG_S
            steps = np.where(paused, np.diff(clocked), steps / sfreq)
            times, breaks = np.concatenate([[0], np.cumsum(steps)]), breaks + restarts
            # Such stamps also run slow while a host lags, so a counter must agree.
            if not counted or counted[0].mean() > 1 / _LEAST_KEPT:
                _warn_of_losses(contents.origin, clocked, sfreq)
        else:
            times, breaks = clocked, restarts
            _warn_of_losses(contents.origin, times, sfreq)
    return Timeline(sfreq, times, [*breaks, *contents.breaks], spans, basis, clocked)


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


def _is_out_of_order(counter: Floats) -> bool:
    """A counter that often steps back a little would seem to have lost nearly a lap each time."""
    steps = np.nan_to_num(np.diff(counter))
    return bool(len(steps) and np.mean((steps < 0) & (steps > -0.25 * np.nanmax(counter))) > 0.01)


def _warn_of_losses(origin: str, times: Floats, sfreq: float) -> None:
    """Pauses are shown as stretches. Many shorter losses would otherwise go unnoticed."""
    steps = np.diff(times)
    steps = steps[steps < GAP_S + 1 / sfreq]
    if len(steps) > sfreq and steps.mean() > 1 / (_LEAST_KEPT * sfreq):
        _log.warning(
            "%s runs at %g Hz but holds %.0f samples a second: samples were lost. Cues are placed "
            "by time.",
            origin,
            sfreq,
            1 / steps.mean(),
        )
