"""The exact commands that a verdict offers."""

import shlex
from collections.abc import Sequence
from pathlib import Path

from mudrive.model.card import ModelCard
from mudrive_train.dataset.session import Session


class Cures:
    """Command lines that train the model again, with the options that it was trained with."""

    def __init__(self, card: ModelCard, session: Session, model: Path) -> None:
        self._card, self._model = card, model
        self._today = [session.origins[run] for run in sorted({t.run for t in session.trials})]
        self._labels = [
            f"{code}={name}" for code, name in session.labels[0].items() if code != name
        ]

    def without(self, names: Sequence[str]) -> str:
        kept = ",".join(name for name in self._card.channels if name not in names)
        return self._train(self._earlier or self._today, channels=kept)

    def with_today(self) -> str:
        if not self._earlier or "events" in self._options:
            return self.on_today()
        return self._train(self._earlier + self._today)

    def on_today(self) -> str:
        return self._train(self._today)

    @property
    def _options(self) -> dict[str, object]:
        card = self._card
        if card.training:
            return dict(card.training.options)
        return {"method": card.method, "mode": card.mode, "duration": card.duration}

    @property
    def _earlier(self) -> list[str]:
        """The training files, if they are all still where the card says."""
        paths = self._beside_model(self._card.training.files if self._card.training else [])
        return paths if all(Path(path).is_file() for path in paths) else []

    def _beside_model(self, names: Sequence[str]) -> list[str]:
        return [str(self._model.parent / name) for name in names]

    def _train(self, files: list[str], **changes: object) -> str:
        options, history = self._options | changes, self._card.training
        if files == self._today:
            options |= {"events": None, "labels": [",".join(self._labels)] * bool(self._labels)}
        elif history:
            tables = history.options.get("events", [])
            options |= {
                "idle": self._beside_model(history.idle),
                "events": self._beside_model(tables),
            }
        output = self._model.with_name(f"{self._model.stem}-new.onnx")
        words = [word for name, value in options.items() for word in _as_flags(name, value)]
        return f"`{shlex.join(['mudrive', 'train', *files, *words, '-o', str(output)])}`"


def _as_flags(name: str, value: object) -> list[str]:
    flag = name.replace("_", "-")
    if isinstance(value, bool):
        return [f"--{flag}" if value else f"--no-{flag}"]
    values = value if isinstance(value, list) else [] if value is None else [value]
    if name == "window":
        return ["--window=" + ":".join(map(str, values))]
    return [word for each in values for word in (f"--{flag}", str(each))]
