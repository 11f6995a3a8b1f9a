"""The file beside a model that lists its recordings, its versions and each retraining."""

import hashlib
import json
import logging
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields
from itertools import count
from pathlib import Path
from typing import Any

from mudrive.errors import MudriveError
from mudrive.model.card import ModelCard, Training
from mudrive.signal.names import listing
from mudrive_train.dataset.labels import given_labels
from mudrive_train.readers import ReadOptions
from mudrive_train.saving import write_together

FORMAT = 2

_log = logging.getLogger("mudrive")


@dataclass(frozen=True)
class Judgement:
    """How the model with this `digest` scored in a contest on `n_files` recordings."""

    digest: str
    n_files: int
    score: float
    scores: dict[str, Any]


@dataclass
class Entry:
    """A recording, named from the model's folder.

    Files that were given together share a `batch`, which stands in for a date that they lack.
    An `allowed` one may be learnt even if it is simulated, or was made with a device.
    """

    file: str
    batch: int = 0
    events: str | None = None
    idle: bool = False
    allowed: bool = False
    judged: Judgement | None = None


@dataclass
class Version:
    """A model that has had the history. It has a `file` once a copy is kept."""

    digest: str | None
    file: str | None = None


@dataclass
class History:
    """`options` are the keywords of `train`. `versions` is in the order made.

    `others` are the histories of unrelated models that once had this name. They stay in the file.
    """

    model: Path
    entries: list[Entry] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict)
    versions: list[Version] = field(default_factory=list)
    decisions: list[str] = field(default_factory=list)
    others: list["History"] = field(default_factory=list)
    _copies: dict[Path, bytes] = field(default_factory=dict)

    @classmethod
    def of(cls, model: Path, card: ModelCard) -> "History":
        """The history of which the model is any version, or else a new one from its card."""
        content, known = model.read_bytes(), read_histories(model)
        history = next((each for each in known if each.has_version(content)), None)
        if history is None:
            if known:
                _log.warning(
                    "%s is about another model of this name, so its days are not used.",
                    history_path(model),
                )
            training = card.training or Training(options=_options_on(card))
            history = cls.begun(model, content, training)
        history.others = [each for each in known if each is not history]
        return history

    @classmethod
    def begun(cls, model: Path, content: bytes, training: Training) -> "History":
        options = dict(training.options)
        tables = options.pop("events", None) or [None] * len(training.files)
        cued = zip(training.files, tables, strict=False)
        entries = [Entry(file, events=table, allowed=True) for file, table in cued]
        entries += [Entry(file, idle=True, allowed=True) for file in training.idle]
        return cls(model, entries, options, [Version(digest(content))])

    @property
    def reading(self) -> ReadOptions:
        return ReadOptions.take_from(dict(self.options))

    @property
    def training_options(self) -> dict[str, Any]:
        """The options that remain once the recordings have been read and labelled."""
        used = {each.name for each in fields(ReadOptions)} | {"labels"}
        return {name: value for name, value in self.options.items() if name not in used}

    def path(self, name: str) -> Path:
        return self.model.parent / name

    def has_version(self, content: bytes) -> bool:
        return digest(content) in (version.digest for version in self.versions)

    def entry_at(self, file: Path) -> Entry | None:
        found = (each for each in self.entries if self.path(each.file).resolve() == file.resolve())
        return next(found, None)

    def add(self, files: Sequence[Path], idle: Sequence[Path] = ()) -> None:
        """A file with the name of one that has gone missing takes its place."""
        batch = max((entry.batch for entry in self.entries), default=-1) + 1
        for file in (*files, *idle):
            if not file.is_file() and not self.entry_at(file):
                raise MudriveError(f"Cannot find {file}. Check the path.")
            if self.entry_at(file):
                continue
            moved = [entry for entry in self._missing() if Path(entry.file).name == file.name]
            if moved:
                moved[0].file = name_from(self.model, file)
            else:
                self.entries.append(Entry(name_from(self.model, file), batch, idle=file in idle))

    def withdraw(self, file: Path) -> Entry:
        """The file need not exist any more. Its name is enough, if no other has it."""
        named = [entry for entry in self.entries if Path(entry.file).name == str(file)]
        entry = self.entry_at(file) or (named[0] if len(named) == 1 else None)
        if entry is None:
            raise MudriveError(
                f"{file} is not one of the recordings of {self.model}. They are: "
                f"{listing((self.path(each.file) for each in self.entries), 999) or 'none'}."
            )
        self.entries.remove(entry)
        if "labels" in self.options:
            self.options["labels"] = list(filter(self._still_applies, self.options["labels"]))
        return entry

    def check_complete(self) -> None:
        if missing := self._missing():
            raise MudriveError(
                f"Cannot find {listing(self.path(entry.file) for entry in missing)}, given to "
                f"{self.model.name} before. Name it where it is now, or leave it out for good "
                "with `mudrive withdraw`."
            )

    def keep(self, content: bytes) -> Path:
        """Where a copy of this version of the model is, once the history has been saved."""
        if not self.has_version(content):
            self.versions.append(Version(digest(content)))
        version = next(each for each in self.versions if each.digest == digest(content))
        histories = (self, *self.others)
        taken = {old.file for each in histories for old in each.versions if old is not version}
        numbered = (f"{self.model.stem}-v{number}{self.model.suffix}" for number in count(1))
        name = version.file
        while not name or not _is_free_for(self.path(name), content):
            name = next(each for each in numbered if each not in taken)
        version.file = name
        if not self.path(name).exists():
            self._copies[self.path(name)] = content
        return self.path(name)

    def save(self, files: Mapping[Path, bytes] | None = None) -> None:
        """Write the copies, the history and then `files`, which end with the model if it is new.

        So wherever this is cut off, the history knows the model that is in use.
        """
        histories = (self, *self.others)
        folder = str(self.model.parent.resolve())
        raw = {"format": FORMAT, "folder": folder, "histories": [h._as_raw() for h in histories]}
        text = json.dumps(raw, indent=1).encode()
        copies = {path: copy for each in histories for path, copy in each._copies.items()}
        write_together(self.model, {**copies, history_path(self.model): text, **(files or {})})

    def _as_raw(self) -> dict[str, Any]:
        return {
            "entries": [asdict(entry) for entry in self.entries],
            "options": self.options,
            "versions": [asdict(version) for version in self.versions],
            "decisions": self.decisions,
        }

    def _missing(self) -> list[Entry]:
        return [entry for entry in self.entries if not self.path(entry.file).is_file()]

    def _still_applies(self, labels: str) -> bool:
        try:
            given_labels([labels], [self.path(entry.file) for entry in self.entries])
        except MudriveError:  # they were for a file that is no longer listed
            return False
        return True


def history_path(model: Path) -> Path:
    return model.with_suffix(".history.json")


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def name_from(model: Path, file: Path) -> str:
    """The way from a model's folder to a file."""
    with suppress(ValueError):  # it is on another drive
        return Path(os.path.relpath(file.resolve(), model.parent.resolve())).as_posix()
    return str(file.resolve())


def _is_free_for(path: Path, content: bytes) -> bool:
    return not path.exists() or (path.is_file() and path.read_bytes() == content)


def read_histories(model: Path) -> list[History]:
    """The one that was saved last comes first."""
    path = history_path(model)
    if not path.is_file():
        return []
    try:
        raw = json.loads(path.read_bytes())
        if raw["format"] > FORMAT:
            raise MudriveError(
                f"{path} has history format {raw['format']}, newer than this mudrive reads "
                f"({FORMAT}). Upgrade mudrive on this machine."
            )
        if raw["format"] == 1:
            raw = _from_format_1(raw, model.parent)
        return [_history_from(each, model, Path(raw["folder"])) for each in raw["histories"]]
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        raise MudriveError(
            f"{path} is damaged ({error!r}). Move it away, and name again any recordings that "
            "the model has not been trained on."
        ) from error


def _history_from(raw: dict[str, Any], model: Path, saved_in: Path) -> History:
    def found(name: str) -> str:
        """The model may have moved away from its recordings."""
        left_behind = not (model.parent / name).is_file() and (saved_in / name).is_file()
        return name_from(model, saved_in / name) if left_behind else name

    entries = [Entry(**each) for each in raw["entries"]]
    for entry, each in zip(entries, raw["entries"], strict=True):
        entry.file, entry.batch = found(entry.file), int(entry.batch)
        entry.events = entry.events and found(entry.events)
        entry.judged = Judgement(**each["judged"]) if entry.judged else None
    versions = [Version(**each) for each in raw["versions"]]
    return History(model, entries, dict(raw["options"]), versions, list(raw["decisions"]))


def _from_format_1(raw: dict[str, Any], folder: Path) -> dict[str, Any]:
    """It has one history, with the latest model's digest, and only the names of earlier ones."""
    copies = {name: folder / name for name in raw["earlier_models"]}
    versions = [
        {"digest": digest(path.read_bytes()) if path.is_file() else None, "file": name}
        for name, path in copies.items()
    ]
    history = raw | {"versions": [*versions, {"digest": raw["model"]}]}
    return {"folder": folder, "histories": [history]}


def _options_on(card: ModelCard) -> dict[str, Any]:
    """A model of format 1 does not list its options, but shows most of them."""
    return {
        "method": card.method,
        "classifier": None if card.method == "auto" else card.classifier,
        "mode": card.mode,
        "channels": ",".join(card.channels),
        "window": card.window,
        "duration": card.duration,
        "adapt": card.adaptive,
    }
