"""A model's recordings, read, labelled with its classes and sorted into days."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path

from mudrive.model.card import ModelCard
from mudrive.recording.csv_writer import is_as_recorded
from mudrive.recording.markers import END, is_note, is_span_marker
from mudrive.signal.names import is_rest
from mudrive_train.dataset.labels import Labels, agreed_labels, given_labels
from mudrive_train.history import Entry, History
from mudrive_train.readers import ReadOptions, read_recordings
from mudrive_train.readers.recording import Event, Recording, Stretch

# Between two cues, a cut lies this far toward the later: after one task, and before the next.
_CUT_SHARE = 0.7  # guessed


@dataclass(frozen=True)
class Run:
    """`labels` gives the class of each marker in the recording that is a cue."""

    recording: Recording
    labels: Labels
    entry: Entry = field(default_factory=lambda: Entry(""))

    @property
    def name(self) -> str:
        return Path(self.recording.origin).name

    @property
    def tasks(self) -> list[str]:
        """The class of each cue that asks for a task, in order."""
        events = (event for stretch in self.recording.stretches for event in stretch.events)
        return [self.labels[event.code] for event in events if self.is_task(event)]

    def is_task(self, event: Event) -> bool:
        return event.code in self.labels and not is_rest(self.labels[event.code])


def label_texts(runs: Sequence[Run]) -> list[str]:
    """As `--labels` takes them. A file is named only for a code whose meaning varies."""
    agreed = agreed_labels([run.labels for run in runs])
    texts = [",".join(f"{code}={name}" for code, name in agreed.items())] if agreed else []
    for run in runs:
        own = sorted(run.labels.items() - agreed.items())
        texts += [f"{run.name}:{code}={name}" for code, name in own]
    return texts


def read_runs(history: History, card: ModelCard) -> tuple[list[Run], list[Recording]]:
    """The cued recordings by day, and the idle ones. Only the model's classes count as cues."""
    history.check_complete()
    cued = [entry for entry in history.entries if not entry.idle]
    read = [(entry, recording) for entry in cued for recording in _read(history, entry)]
    paths = [Path(recording.origin) for _, recording in read]
    given = given_labels(history.options.get("labels") or [], paths)
    remembered = {name: name for name in card.classes} | card.labels
    runs = []
    for (entry, recording), labels in zip(read, given, strict=True):
        meanings = (remembered | labels).items()
        present = recording.event_counts()
        kept = {code: name for code, name in meanings if code in present and name in card.classes}
        runs.append(Run(recording, kept, entry))
    runs = [run for day in by_day(runs) for run in day]
    return runs, [each for entry in history.entries if entry.idle for each in _read(history, entry)]


def _read(history: History, entry: Entry) -> list[Recording]:
    """mudrive's own recordings say all about themselves, so options for other files skip them."""
    path, options = history.path(entry.file).absolute(), history.reading
    if entry.idle or is_as_recorded(path):
        described = {} if is_as_recorded(path) else vars(options)
        signal = {name: described.get(name) for name in ("sfreq", "unit", "scale", "channel_names")}
        options = ReadOptions(**signal, resample=options.resample)
    tables = [history.path(entry.events)] if entry.events else None
    return read_recordings([path], replace(options, events=tables))


def by_day(runs: Sequence[Run]) -> list[list[Run]]:
    """In date order if all have dates. Otherwise as given, where each batch begins a new day."""
    if all(run.recording.day for run in runs):
        dated = sorted(runs, key=lambda run: str(run.recording.day))
        return [list(day) for _, day in groupby(dated, lambda run: run.recording.day)]
    days = groupby(runs, lambda run: run.recording.day or run.entry.batch)
    return [list(day) for _, day in days]


def halves(runs: Sequence[Run]) -> tuple[list[Run], list[Run]]:
    """Each day is cut in two, so that either half of the whole has some of every day."""
    both: tuple[list[Run], list[Run]] = ([], [])
    for number, day in enumerate(by_day(runs)):
        early, late = split(day, sum(len(run.tasks) for run in day) // 2)
        both[number % 2].extend(early)
        both[1 - number % 2].extend(late)
    return both


def without_trials(run: Run) -> Run | None:
    """Only the idle stretches and the clenches of a run, or None if it has none."""
    kept = []
    for stretch in run.recording.stretches:
        events = [event for event in stretch.events if not is_note(event.code)]
        events.append(Event(len(stretch.times), ""))
        for are_spans, group in groupby(events, lambda event: is_span_marker(event.code)):
            spans = list(group)
            if not are_spans or all(event.code == END for event in spans):
                continue
            after = events[events.index(spans[-1]) + 1]
            start = max(spans[0].sample, 0)
            stop = spans[-1].sample + 1 if spans[-1].code == END else after.sample
            moved = tuple(event._replace(sample=event.sample - start) for event in spans)
            if start < stop:
                kept.append(
                    Stretch(stretch.signal[:, start:stop], stretch.times[start:stop], moved)
                )
    if not kept:
        return None
    return replace(run, recording=replace(run.recording, stretches=tuple(kept)), labels={})


def split(runs: Sequence[Run], tasks: int) -> tuple[list[Run], list[Run]]:
    """The signal up to and including the first `tasks` tasks, and the signal after it."""
    parts: tuple[list[Run], list[Run]] = ([], [])
    for run in runs:
        stretches: tuple[list[Stretch], list[Stretch]] = ([], [])
        for stretch in run.recording.stretches:
            cues = [event.sample for event in stretch.events if run.is_task(event)]
            if 0 < tasks < len(cues):
                at = round(cues[tasks - 1] + _CUT_SHARE * (cues[tasks] - cues[tasks - 1]))
                for side, piece in zip(stretches, _cut(stretch, at), strict=True):
                    side.append(piece)
            else:
                stretches[tasks <= 0].append(stretch)
            tasks -= len(cues)
        for part, kept in zip(parts, stretches, strict=True):
            if kept:
                recording = replace(run.recording, stretches=tuple(kept))
                present = recording.event_counts()
                labels = {code: name for code, name in run.labels.items() if code in present}
                part.append(replace(run, recording=recording, labels=labels))
    return parts


def _cut(stretch: Stretch, at: int) -> Iterator[Stretch]:
    """A span that is open at the cut goes on after it."""
    before = [event for event in stretch.events if event.sample < at]
    after = [e._replace(sample=e.sample - at) for e in stretch.events if e.sample >= at]
    last = next(event.code for event in reversed(before) if not is_note(event.code))
    if is_span_marker(last) and last != END:
        after.insert(0, Event(0, last))
    yield Stretch(stretch.signal[:, :at], stretch.times[:at], tuple(before))
    yield Stretch(stretch.signal[:, at:], stretch.times[at:], tuple(after))
