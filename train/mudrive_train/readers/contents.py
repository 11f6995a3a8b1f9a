"""What a format's reader hands over: the file as it is, with nothing yet decided."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime

from mudrive.recording.stamps import Pace
from mudrive.signal.arrays import Floats
from mudrive.signal.roles import Channel
from mudrive_train.readers.recording import EXACT, STATED, Event, Precision, TimedEvent

# The source of the notes that a format keeps apart from its channels.
ANNOTATIONS = "annotations"

# Anonymisers and devices without a clock write these, or earlier years.
_PLACEHOLDER_DAY = date(2000, 1, 1)
_FIRST_YEAR = 1990  # guessed


@dataclass(frozen=True)
class Contents:
    """`values` is (channels, samples): EEG, and whatever was recorded beside it.

    `sfreq` is the rate that the file states or implies, as `rate_basis` tells. `stamps` are each
    sample's time in seconds, on any clock; `coarse_stamps` are believed only where they show a
    pause. `breaks` are the samples that the file says do not follow on. `events` count samples
    and `timed_events` are on the stamps' clock; each is keyed by where in the file it was found.
    `skipped` gives the name and role of what the reader did not load, and `unread` the names of
    what else might hold cues. The file wrote a stamp as `(stamp + stamp_offset) / stamp_unit_s`.
    `repeats` counts the samples that were dropped as repeats, and is None until they are sought.
    """

    origin: str
    channels: Sequence[Channel]
    values: Floats
    sfreq: float | None
    stamps: Floats | None = None
    rate_basis: str = STATED
    coarse_stamps: bool = False
    pace: Pace | None = None
    breaks: Sequence[int] = ()
    events: dict[str, list[Event]] = field(default_factory=dict)
    timed_events: dict[str, list[TimedEvent]] = field(default_factory=dict)
    skipped: Sequence[tuple[str, str]] = ()
    marked_channels: Sequence[str] = ()
    bookkeeping: frozenset[str] = frozenset()
    day: date | None = None
    precision: Precision = EXACT
    unread: Sequence[str] = ()
    stamp_offset: float = 0.0
    stamp_unit_s: float = 1.0
    repeats: int | None = None


def real_day(moment: date | None) -> date | None:
    day = moment.date() if isinstance(moment, datetime) else moment
    return day if day and day != _PLACEHOLDER_DAY and day.year >= _FIRST_YEAR else None


def day_in(text: str) -> date | None:
    """The day of an ISO date, with or without a time."""
    try:
        return real_day(date.fromisoformat(text.strip()[:10].replace("/", "-")))
    except ValueError:
        return None


def day_of_unix(seconds: float) -> date | None:
    return date.fromtimestamp(seconds) if 1e9 < seconds < 4e9 else None
