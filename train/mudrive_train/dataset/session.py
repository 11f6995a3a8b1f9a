"""Several recordings as one stream, with its labelled trials."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mudrive.errors import MudriveError
from mudrive.hardware.boards import SIMULATED, rail_microvolts
from mudrive.model.card import ModelCard
from mudrive.recording.markers import CHECK, IDLE
from mudrive.signal.arrays import Floats, Ints
from mudrive.signal.clench import ClenchRule
from mudrive.signal.names import listing
from mudrive.signal.profile import SignalProfile, learn_profile
from mudrive_train.dataset.channels import choose_channels
from mudrive_train.dataset.labels import Labels, agreed_labels, settle_labels
from mudrive_train.dataset.preparation import prepare_for_scoring, prepare_for_training
from mudrive_train.dataset.spans import Span, clench_rule, spans_of
from mudrive_train.dataset.windows import Stream
from mudrive_train.recordings.recording import Recording
from mudrive_train.recordings.resampling import LOWEST_SFREQ

_MOST_SHIFT_HOPS = 5

_log = logging.getLogger("mudrive")


class Trial(NamedTuple):
    """`cue` is a sample of the session's stream; `first` and `last` bound its stretch in hops."""

    cue: int
    label: str
    run: int
    first: int
    last: int
    duration: float


@dataclass(frozen=True)
class Session:
    """`origins`, `labels` and `days` have an entry for each run, which is one recording.

    Idle recordings come last, each stretch as one span. `days` counts from 0 in date order.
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
        return learn_profile(self.stretches, self.stream.sfreq)

    @cached_property
    def clench(self) -> ClenchRule | None:
        return clench_rule(self.stream, self.spans)

    def with_rows(self, rows: list[int]) -> "Session":
        """The same session with some of its channels, or with them in another order."""
        names = [self.stream.channels[row] for row in rows]
        stream = Stream([stretch[rows] for stretch in self.stretches], self.stream.sfreq, names)
        return replace(self, stream=stream, inputs=[self.inputs[row] for row in rows])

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


def training_session(
    recordings: Sequence[Recording],
    given: Sequence[Labels],
    channels: str | None = None,
    keep_dead: bool = False,
    idle: Sequence[Recording] = (),
    sfreq: float | None = None,
) -> Session:
    """At `sfreq`, or else at the lowest rate of the cued recordings."""
    slowest = min(recordings or idle, key=lambda each: each.info.sfreq)
    if slowest.info.sfreq < LOWEST_SFREQ:
        raise MudriveError(
            f"{slowest.origin} runs at {slowest.info.sfreq:g} Hz, too slow for the beta rhythm. "
            f"Record at {LOWEST_SFREQ:g} Hz or more, or correct --sfreq."
        )
    sfreq = sfreq or slowest.info.sfreq
    recordings, given = prepare_for_training(recordings, given, sfreq)
    labels = settle_labels(recordings, given) if recordings else []
    recordings += prepare_for_training(idle, [{} for _ in idle], sfreq)[0]
    rows, dead = choose_channels(recordings, channels, keep_dead)
    joined = _join(recordings, rows, labels, recordings[0].info.sfreq)
    return replace(
        joined, dead_channels=dead, labels_given=any(given), channels_given=bool(channels)
    )


def scoring_session(
    recordings: Sequence[Recording],
    given: Sequence[Labels],
    card: ModelCard,
    idle: Sequence[Recording] = (),
) -> Session:
    """The model supplies the channels, and the labels unless some are given."""
    remembered = {name: name for name in card.classes} | card.labels
    labels = [each or remembered for each in given]
    strange = sorted({name for each in labels for name in each.values()} - set(card.classes))
    if strange:
        raise MudriveError(
            f"The model has no class {listing(strange)}; it has {listing(card.classes)}. "
            "Correct --labels."
        )
    for recording, each in zip(recordings, given, strict=True):
        unclear = set(recording.event_counts()) & set(card.cues) - set(remembered)
        if unclear and not each:
            raise MudriveError(
                f"{listing(sorted(unclear))} meant different things in the training files. "
                f"Give --labels for {recording.origin}."
            )
    recordings = prepare_for_scoring([*recordings, *idle], labels + [{}] * len(idle), card.sfreq)
    rows = [
        card.find_rows(each.info.channels, each.info.sfreq, each.origin, each.info.inputs)
        for each in recordings
    ]
    for recording, chosen in zip(recordings, rows, strict=True):
        used = {recording.info.channels[row] for row in chosen}
        if dead := [name for name in recording.bad_channels() if name in used]:
            _log.warning(
                "%s: the model needs %s, dead or railed here.", recording.origin, listing(dead)
            )
    return _join(recordings, rows, labels, card.sfreq)


def remembered_labels(session: Session) -> tuple[Labels, list[str]]:
    """For the model card: the labels that hold in every file, and every code that is a cue."""
    return agreed_labels(session.labels), sorted({code for each in session.labels for code in each})


def _join(
    recordings: Sequence[Recording], rows: list[list[int]], labels: list[Labels], sfreq: float
) -> Session:
    """The recordings past the end of `labels` are idle."""
    cued, labels = len(labels), labels + [{} for _ in recordings[len(labels) :]]
    parts = [(run, stretch) for run, each in enumerate(recordings) for stretch in each.stretches]
    info = recordings[0].info
    signals = [_pick(stretch.signal, rows[run]) for run, stretch in parts]
    stream = Stream(signals, sfreq, [info.channels[row] for row in rows[0]])
    bounds = [*stream.starts.tolist(), len(stream.age)]
    trials = [
        Trial(bounds[i] * stream.hop + at, labels[run][code], run, bounds[i], bounds[i + 1], length)
        for i, (run, stretch) in enumerate(parts)
        for at, code, length in stretch.events
        if code in labels[run]
    ]
    spans = [
        span
        for i, (run, stretch) in enumerate(parts)
        for span in spans_of(stretch.events, range(*bounds[i : i + 2]), stream.hop, run >= cued)
    ]
    inputs = info.inputs or range(1, len(info.channels) + 1)
    rails = [rail_microvolts(each.info.board, each.info.gain) for each in recordings]
    return Session(
        stream,
        trials,
        labels,
        [each.origin for each in recordings],
        [inputs[row] for row in rows[0]],
        max(inputs),
        max(filter(None, rails)) if all(rails) else None,
        info.task_s,
        any(each.epoched for each in recordings),
        any(each.info.board == SIMULATED for each in recordings),
        spans,
        _days(recordings),
        np.repeat([run for run, _ in parts], np.diff(bounds)),
    )


def _days(recordings: Sequence[Recording]) -> list[int]:
    """Recordings without a date are taken to be from one day, before the others."""
    dates = [each.day or date.min for each in recordings]
    return [sorted(set(dates)).index(each) for each in dates]


def _pick(signal: Floats, rows: list[int]) -> Floats:
    return signal if rows == list(range(len(signal))) else signal[rows]
