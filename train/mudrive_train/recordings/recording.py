"""What every file format is read into."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mudrive.hardware.boards import rail_microvolts
from mudrive.signal.arrays import Floats, hop_size
from mudrive.signal.info import GAP_S, SignalInfo

_MOST_DEAD_SHARE = 0.05


class Event(NamedTuple):
    """`sample` counts from its stretch's start. It is negative for a cue before an epoch."""

    sample: int
    code: str
    duration: float = 0.0


class TimedEvent(NamedTuple):
    onset: float
    code: str
    duration: float = 0.0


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


@dataclass(frozen=True)
class Recording:
    """A signal with its cues, and what was decided while reading it.

    `day` is when it was made, if the file tells. `marked_channels` and `marked_spans` (start and
    stop, in the stretches' times) were marked as bad by whoever saved it. `bookkeeping` holds the
    codes that its format says are no cues. `trial_number` orders files of one trial each.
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
        count = signal.shape[1]
        times = np.arange(count) / info.sfreq if times is None else times
        gaps = np.flatnonzero(np.diff(times) >= GAP_S + 1 / info.sfreq) + 1
        ordered = sorted(events, key=lambda event: event.sample)
        stretches = []
        for start, stop in pairwise([0, *gaps.tolist(), count]):
            inside = (
                e._replace(sample=e.sample - start) for e in ordered if start <= e.sample < stop
            )
            stretches.append(Stretch(signal[:, start:stop], times[start:stop], tuple(inside)))
        return cls(origin, info, tuple(stretches))

    @property
    def n_samples(self) -> int:
        return sum(len(stretch.times) for stretch in self.stretches)

    def event_counts(self) -> dict[str, int]:
        codes = (event.code for stretch in self.stretches for event in stretch.events)
        return dict(sorted(Counter(codes).items()))

    def with_timed_events(self, events: Iterable[TimedEvent]) -> "Recording":
        """Replace the events. Each is placed by time, so that lost samples do not shift it."""
        ends = [stretch.times[-1] + 0.5 / self.info.sfreq for stretch in self.stretches]
        placed: list[list[Event]] = [[] for _ in ends]
        for onset, code, duration in sorted(events, key=lambda event: event.onset):
            index = min(int(np.searchsorted(ends, onset)), len(ends) - 1)
            times = self.stretches[index].times
            near = min(int(np.searchsorted(times, onset - 0.5 / self.info.sfreq)), len(times) - 1)
            outside = not times[0] <= onset <= times[-1]
            sample = near + (round((onset - times[near]) * self.info.sfreq) if outside else 0)
            placed[index].append(Event(sample, code, duration))
        pairs = zip(self.stretches, placed, strict=True)
        return replace(self, stretches=tuple(replace(s, events=tuple(e)) for s, e in pairs))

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


def steady_times(stamps: Floats, sfreq: float) -> Floats:
    """Sample times from a host's stamps, which come late and in bursts, but never early.

    Each sample is put as late as the stamps after it allow, so a loss stays where it happened.
    """
    ramp = np.arange(len(stamps)) / (1.01 * sfreq)
    return np.minimum.accumulate((stamps - ramp)[::-1])[::-1] + ramp
