"""Several recordings as one stream, with its labelled trials."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mudrive.recording.markers import CHECK, IDLE
from mudrive.signal.arrays import Floats, Ints
from mudrive.signal.clench import ClenchRule
from mudrive.signal.profile import SignalProfile, learn_profile
from mudrive_train.dataset.labels import Labels, agreed_labels
from mudrive_train.dataset.spans import Span, clench_rule
from mudrive_train.dataset.windows import Stream

_MOST_SHIFT_HOPS = 5  # guessed


class Trial(NamedTuple):
    """`cue` is a sample of the session's stream; `first` and `last` bound its stretch in hops.

    `onset` is the cue's time in its own recording.
    """

    cue: int
    label: str
    run: int
    first: int
    last: int
    duration: float
    onset: float = 0.0


class LeftOut(NamedTuple):
    """A trial that was cued and is not used."""

    run: int
    onset: float
    label: str
    reason: str


@dataclass(frozen=True)
class Session:
    """`origins`, `labels` and `days` have an entry for each run, which is one recording.

    Idle recordings come last, each stretch as one span. `days` counts from 0 in date order.
    `other_cues` are those that the labels leave out, under their markers' codes. `left_out` has
    the trials that were void or marked as bad.
    """

    stream: Stream
    trials: list[Trial]
    labels: list[Labels]
    origins: list[str]
    inputs: list[int]
    input_count: int
    rail: float | None
    task_s: float | None
    epoched: bool
    simulated: bool
    spans: list[Span]
    days: list[int]
    hop_runs: Ints
    dead_channels: Sequence[str] = ()
    labels_given: bool = True
    channels_given: bool = True
    other_cues: Sequence[Trial] = ()
    first_number: int = 1
    left_out: Sequence[LeftOut] = ()

    @property
    def idle(self) -> np.ndarray:
        """For each hop, whether the wearer is known to intend nothing, far from any cue."""
        return self.marked(IDLE) & ~self.checking

    @property
    def checking(self) -> np.ndarray:
        """For each hop, whether it calibrates a check, and so is neither rest nor a trial."""
        return self.marked(CHECK)

    @property
    def hop_days(self) -> Ints:
        return np.array(self.days)[self.hop_runs]

    @property
    def trial_days(self) -> Ints:
        return np.array([self.days[trial.run] for trial in self.trials], dtype=np.int64)

    @property
    def stretches(self) -> list[Floats]:
        return np.split(self.stream.signal, self.stream.starts[1:] * self.stream.hop, axis=1)

    @cached_property
    def profile(self) -> SignalProfile | None:
        """Of the raw signal, which is unknown once the average has been taken."""
        return None if self.stream.averaged else learn_profile(self.stretches, self.stream.sfreq)

    @cached_property
    def averaged_profile(self) -> SignalProfile | None:
        return learn_profile(self.stretches, self.stream.sfreq) if self.stream.averaged else None

    @cached_property
    def clench(self) -> ClenchRule | None:
        return clench_rule(self.stream, self.spans)

    def with_rows(self, rows: list[int]) -> "Session":
        """The same session with some of its channels, or with them in another order."""
        names = [self.stream.channels[row] for row in rows]
        stretches = [stretch[rows] for stretch in self.stretches]
        stream = Stream(stretches, self.stream.sfreq, names, self.stream.averaged)
        return replace(self, stream=stream, inputs=[self.inputs[row] for row in rows])

    def with_average_reference(self) -> "Session":
        stream = Stream(self.stretches, self.stream.sfreq, self.stream.channels, averaged=True)
        return replace(self, stream=stream)

    def marked(self, prefix: str) -> np.ndarray:
        """For each hop, whether it lies in a span whose marker starts with `prefix`."""
        inside = np.zeros(len(self.stream.age), dtype=bool)
        for code, first, last in self.spans:
            inside[first:last] |= code.startswith(prefix)
        return inside

    @property
    def truth(self) -> np.ndarray:
        return np.array([trial.label for trial in self.trials])

    def window_ends(self, end_s: float, length: int) -> Ints:
        """After how many hops each trial is decided; 0 where the recording lacks that window.

        A window that just overruns its epoch or file is moved inside it.
        """
        stream, ends = self.stream, []
        for trial in self.trials:
            wanted = math.floor((trial.cue + end_s * stream.sfreq) / stream.hop + 0.5)
            end = min(max(wanted, trial.first + length), trial.last)
            fits = abs(end - wanted) <= _MOST_SHIFT_HOPS and end - length >= trial.first
            ends.append(end if fits else 0)
        return np.array(ends)


def remembered_labels(session: Session) -> tuple[Labels, list[str]]:
    """For the model card: the labels that hold in every file, and every code that is a cue."""
    return agreed_labels(session.labels), sorted({code for each in session.labels for code in each})
