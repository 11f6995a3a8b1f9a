"""The file beside a model that lists its recordings, its earlier versions and each retraining."""

import hashlib
import json
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from mudrive.errors import MudriveError
from mudrive.model.card import ModelCard
from mudrive.recording.files import write_atomically
from mudrive.signal.names import listing
from mudrive_train.readers import ReadOptions

_FORMAT = 1


@dataclass
class Entry:
    """A recording, named from the model's folder.

    Files that were given together share a `batch`, which stands in for a date that they lack.
    """

    file: str
    batch: int = 0
    events: str | None = None
    idle: bool = False


@dataclass
class History:
    """`options` are the keywords of `train`. `earlier_models` is in the order made."""

    model: Path
    entries: list[Entry] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict)
    earlier_models: list[str] = field(default_factory=list)
    decisions: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, model: Path, card: ModelCard) -> "History":
        """A history that belongs to another model of this name is not taken over."""
        path = _history_path(model)
        if path.is_file():
            try:
                raw = json.loads(path.read_bytes())
                if raw["model"] == _digest(model):
                    entries = [Entry(**entry) for entry in raw["entries"]]
                    kept = dict(raw["options"]), list(raw["earlier_models"]), list(raw["decisions"])
                    return cls(model, entries, *kept)
            except (ValueError, TypeError, KeyError) as error:
                raise MudriveError(
                    f"{path} is damaged ({error!r}). Delete it, and name again any recordings "
                    "that the model has not been trained on."
                ) from error
        if not card.training:
            return cls(model, options=_options_on(card))
        options = dict(card.training.options)
        tables = options.pop("events", None) or [None] * len(card.training.files)
        cued = zip(card.training.files, tables, strict=False)
        entries = [Entry(file, events=table) for file, table in cued]
        return cls(
            model, entries + [Entry(file, idle=True) for file in card.training.idle], options
        )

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

    def add(self, files: Sequence[Path], idle: Sequence[Path] = ()) -> None:
        """A file with the name of one that has gone missing takes its place."""
        batch = max((entry.batch for entry in self.entries), default=-1) + 1
        for file in (*files, *idle):
            if any(self.path(entry.file).resolve() == file.resolve() for entry in self.entries):
                continue
            moved = [entry for entry in self._missing() if Path(entry.file).name == file.name]
            if moved:
                moved[0].file = self._name(file)
            else:
                self.entries.append(Entry(self._name(file), batch, idle=file in idle))
        if missing := self._missing():
            raise MudriveError(
                f"Cannot find {listing(self.path(entry.file) for entry in missing)}. Check the "
                f"path. If a recording of {self.model.name} has moved, name it where it is now."
            )

    def save(self) -> None:
        kept = asdict(self) | {"model": _digest(self.model)}
        text = json.dumps({"format": _FORMAT} | kept, indent=1)
        write_atomically(_history_path(self.model), text.encode())

    def _missing(self) -> list[Entry]:
        return [entry for entry in self.entries if not self.path(entry.file).is_file()]

    def _name(self, file: Path) -> str:
        with suppress(ValueError):  # it is on another drive
            return Path(os.path.relpath(file.resolve(), self.model.parent.resolve())).as_posix()
        return str(file.resolve())


def _history_path(model: Path) -> Path:
    return model.with_suffix(".history.json")


def _digest(model: Path) -> str:
    return hashlib.sha256(model.read_bytes()).hexdigest()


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
