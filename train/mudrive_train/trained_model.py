"""What `mudrive_train.train` gives back."""

import os
from dataclasses import replace
from pathlib import Path

import onnx

from mudrive.errors import MudriveError
from mudrive.model.card import ModelCard, Training, Verdict
from mudrive.model.file import BLANK_CHECKSUM, CARD_KEY, CHECKSUM_KEY, seal
from mudrive.recording.files import check_destination, write_atomically
from mudrive_train.dataset.session import Session
from mudrive_train.training import Trained


class TrainedModel:
    """A verified model with its verdict.

    Attributes
    ----------
    verdict : has `fit_to_drive`, `summary`, `advice` and `scores`
    card : what `mudrive inspect` shows
    content : bytes of the ONNX file, which `mudrive.Decoder` takes as they are
    parity : the largest difference between the file's probabilities and the fitted method's
    """

    def __init__(self, trained: Trained, session: Session, history: Training) -> None:
        self._trained, self._session, self._history = trained, session, history
        self.parity = trained.parity
        self._name_files(None)

    @property
    def verdict(self) -> Verdict:
        return self.card.verdict

    def save(self, path: str | os.PathLike[str], report: bool = False) -> Path | None:
        """Write the model, and with `report` its HTML report, whose path is returned."""
        path = Path(path)
        check_model_path(path)
        self._name_files(path.absolute().parent)
        write_atomically(path, self.content)
        if not report:
            return None
        from mudrive_train.report.page import write_report

        return write_report(path, self._trained, self._session)

    def _name_files(self, folder: Path | None) -> None:
        """Put the training files on the card, as seen from the model's folder."""
        history, options = self._history, dict(self._history.options)
        if "events" in options:
            options["events"] = [_seen_from(folder, table) for table in options["events"]]
        files = [_seen_from(folder, name) for name in history.files]
        idle = [_seen_from(folder, name) for name in history.idle]
        history = replace(history, files=files, idle=idle, options=options)
        self.card: ModelCard = replace(self._trained.card, training=history)
        graph = onnx.load_from_string(self._trained.model)
        properties = {CARD_KEY: self.card.to_json(), CHECKSUM_KEY: BLANK_CHECKSUM}
        onnx.helper.set_model_props(graph, properties)
        self.content = seal(graph.SerializeToString())


def check_model_path(path: Path) -> None:
    check_destination(path)
    if path.suffix.lower() != ".onnx":
        raise MudriveError(
            f"The model's name must end with .onnx, and {path} does not. If a recording and the "
            "model are swapped, it goes: mudrive train RECORDING -o MODEL.onnx"
        )


def _seen_from(folder: Path | None, file: str | Path) -> str:
    """A relative path; but only the name where the way would show whose home the file is in."""
    path = Path(file).absolute()
    if folder is None or not path.is_file() or folder.anchor != path.anchor:
        return path.name
    shared = Path(os.path.commonpath([folder, path]))
    if shared in Path.home().parents:
        return path.name
    return Path(os.path.relpath(path, folder)).as_posix()
