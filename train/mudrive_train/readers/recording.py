"""What every file format is read into."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mudrive.hardware.boards import rail_microvolts
from mudrive.recording.markers import END
from mudrive.signal.arrays import Floats, hop_size
from mudrive.signal.info import GAP_S, SignalInfo
from mudrive.signal.quality import recording_quality

# Below this rate a recording lacks the beta rhythm, and no resampling brings that back.
LOWEST_SFREQ = 80.0
_MOST_DEAD_SHARE = 0.05  # guessed


class Event(NamedTuple):
    """`sample` counts from its stretch's start. It is negative for a cue before an epoch."""

    sample: int
    code: str
    duration: float = 0.0


class TimedEvent(NamedTuple):
    onset: float
    code: str
    duration: float = 0.0


class Precision(NamedTuple):
    """How far a sample may be moved and still be the number that its source held.

    `relative` is a share of its size, and `absolute` is in microvolts.
    """

    relative: float
    absolute: float


EXACT = Precision(0, 0)
INTEGER = Precision(0, 5e-7)
DOUBLE = Precision(2**-50, 0)
SINGLE = Precision(2**-24, 0)
# How a rate is known.
STATED, USUAL = "as the file says", "as is usual for this kind of file"


@dataclass(frozen=True)
class Decisions:
    """What was decided while reading a file, for `inspect` to show.

    `left_out` gives names and reasons. `rows` are the EEG's rows in the file, from zero.
    `repeats` counts the samples that came twice. `cue_candidates` may hold cues, and were not used.
    `marked_cues` began the trials that were cut out as bad.
    """

    rate: str = STATED
    left_out: tuple[tuple[str, str], ...] = ()
    cue_sources: tuple[str, ...] = ()
    cues_outside: int = 0
    rows: tuple[int, ...] = ()
    repeats: int = 0
    cue_candidates: tuple[str, ...] = ()
    marked_cues: tuple[TimedEvent, ...] = ()


@dataclass(frozen=True)
class Stretch:
    """Signal without a long gap: microvolts (channels, samples), and each sample's time.

    `spare_events` are no cues unless the labels name them: the value that fills a marker column,
    or a second code for a cue that is already among `events`.
    """

    signal: Floats
    times: Floats
    events: tuple[Event, ...] = ()
    spare_events: tuple[Event, ...] = ()

    def time_of(self, sample: int, sfreq: float) -> float:
        """Also for a sample before or after the stretch."""
        inside = min(max(sample, 0), len(self.times) - 1)
        return float(self.times[inside]) + (sample - inside) / sfreq


@dataclass(frozen=True)
class Recording:
    """A signal with its cues, and what was decided while reading it.

    `day` is when it was made, if the file tells. `marked_channels` and `marked_spans` (start and
    stop, in the stretches' times) were marked as bad by whoever saved it. `bookkeeping` holds the
    codes that its format says are no cues. `trial_number` orders files of one trial each.
    `from_stamps` takes stamps of the file's own clock, and gives their times in each likely unit.
    """

    origin: str
    info: SignalInfo
    stretches: tuple[Stretch, ...]
    epoched: bool = False
    day: date | None = None
    marked_channels: tuple[str, ...] = ()
    marked_spans: tuple[tuple[float, float], ...] = ()
    bookkeeping: frozenset[str] = frozenset()
    trial_number: int | None = None
    precision: Precision = EXACT
    decisions: Decisions = Decisions()
    from_stamps: Callable[[Floats], list[Floats]] | None = field(
        default=None, compare=False, repr=False
    )

    @classmethod
    def continuous(
        cls,
        origin: str,
        info: SignalInfo,
        signal: Floats,
        times: Floats | None = None,
        events: Iterable[Event] = (),
    ) -> "Recording":
        """Split a signal wherever its times, which are counted from zero, jump."""
        times = np.arange(signal.shape[1]) / info.sfreq if times is None else times
        ordered = sorted(events, key=lambda event: event.sample)
        samples = [event.sample for event in ordered]
        stretches = []
        for start, stop in stretch_bounds(times, info.sfreq):
            inside = ordered[bisect_left(samples, start) : bisect_left(samples, stop)]
            moved = tuple(event._replace(sample=event.sample - start) for event in inside)
            stretches.append(Stretch(signal[:, start:stop], times[start:stop], moved))
        return cls(origin, info, tuple(stretches))

    @property
    def n_samples(self) -> int:
        return sum(len(stretch.times) for stretch in self.stretches)

    def event_counts(self) -> dict[str, int]:
        codes = (event.code for stretch in self.stretches for event in stretch.events)
        return dict(sorted(Counter(codes).items()))

    def timed_events(self) -> list[TimedEvent]:
        return [
            TimedEvent(stretch.time_of(sample, self.info.sfreq), code, duration)
            for stretch in self.stretches
            for sample, code, duration in stretch.events
        ]

    def with_timed_events(
        self, events: Iterable[TimedEvent], spare: Iterable[TimedEvent] = ()
    ) -> "Recording":
        """Replace the events. Each is placed by time, so that lost samples do not shift it."""
        placed = zip(self.stretches, self._placed(events), self._placed(spare), strict=True)
        stretches = (Stretch(old.signal, old.times, *each) for old, *each in placed)
        return replace(self, stretches=tuple(stretches))

    def _placed(self, events: Iterable[TimedEvent]) -> list[tuple[Event, ...]]:
        half = 0.5 / self.info.sfreq
        ends = [stretch.times[-1] + half for stretch in self.stretches]
        placed: list[list[Event]] = [[] for _ in ends]
        # A span's end comes before whatever begins at that moment, however a format sorts them.
        for onset, code, duration in sorted(
            events, key=lambda each: (each.onset, each.code != END)
        ):
            index = min(bisect_left(ends, onset), len(ends) - 1)
            times = self.stretches[index].times
            near, exact = (
                times.searchsorted([onset - half, onset]).clip(max=len(times) - 1).tolist()
            )
            near = exact if times[exact] == onset else near
            outside = not times[0] <= onset <= times[-1]
            sample = near + (round((onset - times[near]) * self.info.sfreq) if outside else 0)
            placed[index].append(Event(sample, code, duration))
        return [tuple(each) for each in placed]

    def bad_channels(self) -> list[str]:
        """Channels that are flat, railed or NaN for over 5% of the time that others are live."""
        length = max(hop_size(self.info.sfreq), 8)
        rail = rail_microvolts(self.info.board, self.info.gain) or np.inf
        parts = []
        for stretch in self.stretches:
            whole = len(stretch.times) // length
            blocks = stretch.signal[:, : whole * length].reshape(len(stretch.signal), whole, length)
            high, low = blocks.max(axis=2), blocks.min(axis=2)
            parts.append((high > low) & (np.maximum(high, -low) < rail))
        live = np.hstack(parts)
        if live.any():
            live = live[:, live.any(axis=0)]
        dead = (~live).sum(axis=1) > _MOST_DEAD_SHARE * live.shape[1]
        return [name for name, bad in zip(self.info.channels, dead, strict=True) if bad]

    def loose_channels(self) -> list[str]:
        """Channels that are off the scalp for most of the time, on which a device would stop."""
        if self.info.sfreq < LOWEST_SFREQ or self.n_samples < 2 * self.info.sfreq:
            return []
        signals = [stretch.signal for stretch in self.stretches]
        rail = rail_microvolts(self.info.board, self.info.gain)
        judged = zip(
            self.info.channels, recording_quality(signals, self.info.sfreq, rail), strict=True
        )
        return [name for name, quality in judged if quality.state in ("loose", "floating")]


def stretch_bounds(
    times: Floats, sfreq: float, breaks: Iterable[int] = ()
) -> list[tuple[int, int]]:
    """The (start, stop) of each run of samples between gaps in time and the given breaks."""
    gaps = np.flatnonzero(np.diff(times) >= GAP_S + 1 / sfreq) + 1
    cuts = {int(at) for at in (*gaps, *breaks) if 0 < at < len(times)}
    return list(pairwise([0, *sorted(cuts), len(times)]))
