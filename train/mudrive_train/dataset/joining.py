"""Joins recordings into a session, to train on or to score a model on."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from mudrive.errors import MudriveError
from mudrive.hardware.boards import SIMULATED, rail_microvolts
from mudrive.model.card import ModelCard
from mudrive.recording.markers import VOIDED, is_cue
from mudrive.signal.arrays import Floats
from mudrive.signal.names import first_number, listing
from mudrive_train.dataset.channels import choose_channels
from mudrive_train.dataset.labels import Labels, settle_labels
from mudrive_train.dataset.other_cues import other_cue_codes
from mudrive_train.dataset.preparation import prepare_for_scoring, prepare_for_training
from mudrive_train.dataset.reference import with_reference_of
from mudrive_train.dataset.session import LeftOut, Session, Trial
from mudrive_train.dataset.spans import spans_of
from mudrive_train.dataset.windows import Stream
from mudrive_train.readers.recording import Recording
from mudrive_train.readers.resampling import LOWEST_SFREQ

_log = logging.getLogger("mudrive")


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
        with_reference_of(joined, recordings),
        dead_channels=dead,
        labels_given=any(given),
        channels_given=bool(channels),
        first_number=first_number(recordings[0].info.channels),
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
    others = [other_cue_codes(*pair) for pair in zip(recordings, labels, strict=True)]
    trials: list[Trial] = []
    other_cues: list[Trial] = []
    for i, (run, stretch) in enumerate(parts):
        for at, code, length in stretch.events:
            cue, onset = bounds[i] * stream.hop + at, stretch.time_of(at, sfreq)
            trial = Trial(cue, code, run, bounds[i], bounds[i + 1], length, onset)
            if code in labels[run]:
                trials.append(trial._replace(label=labels[run][code]))
            elif code in others[run]:
                other_cues.append(trial)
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
        other_cues=other_cues,
        left_out=list(_left_out(recordings[:cued], labels)),
    )


def _left_out(recordings: Sequence[Recording], labels: list[Labels]) -> Iterator[LeftOut]:
    for run, recording in enumerate(recordings):
        for onset, code, _ in recording.decisions.marked_cues:
            yield LeftOut(run, onset, labels[run].get(code, code), "marked as bad in the file")
        for onset, code, _ in recording.timed_events():
            if (cue := code.removeprefix(f"{VOIDED} ")) != code and is_cue(cue):
                yield LeftOut(run, onset, labels[run].get(cue, cue), "void: not given in full")


def _days(recordings: Sequence[Recording]) -> list[int]:
    """Recordings without a date are taken to be from one day, before the others."""
    dates = [each.day or date.min for each in recordings]
    return [sorted(set(dates)).index(each) for each in dates]


def _pick(signal: Floats, rows: list[int]) -> Floats:
    return signal if rows == list(range(len(signal))) else signal[rows]
