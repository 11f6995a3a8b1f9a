"""What `mudrive_train.train` gives back."""

import logging
import os
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from copy import deepcopy
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

from mudrive.errors import MudriveError
from mudrive.model.card import ModelCard, Training
from mudrive.model.file import CARD_KEY
from mudrive.model.verdict import Verdict
from mudrive.recording.files import check_destination
from mudrive_train.dataset.session import Session
from mudrive_train.history import History, history_path, name_from, read_histories
from mudrive_train.pipeline.base import Method
from mudrive_train.saving import sole_writer, write_together
from mudrive_train.training import Trained, with_entry

_log = logging.getLogger("mudrive")


class TrainedModel:
    """A verified model with its verdict.

    Attributes
    ----------
    verdict : has `fit_for`, `fit_to_drive`, `bits_per_minute`, `summary`, `advice` and `scores`
    card : what `mudrive inspect` shows
    content : bytes of the ONNX file, which `mudrive.Decoder` takes as they are
    estimator : the fitted method, with `filters_`, `filter_info_` and `plot_patterns`
    parity : the largest difference between the file's probabilities and the fitted method's
    """

    def __init__(self, trained: Trained, session: Session, history: Training) -> None:
        self._trained, self._session, self._history = trained, session, history
        self.parity = trained.parity
        self._name_files(None)

    @property
    def verdict(self) -> Verdict:
        return self.card.verdict

    @cached_property
    def estimator(self) -> Method:
        """A copy, so that fitting it again changes neither the file nor its report."""
        return deepcopy(self._trained.method).set_params(sfreq=self.card.sfreq)

    def save(self, path: str | os.PathLike[str], report: bool = False) -> Path | None:
        """Write the model, and with `report` its HTML report, whose path is returned.

        A retrained model that had the name is kept as a version, with its history.
        """
        path = Path(path)
        check_model_path(path)
        files = self.files(path, report)
        on_card = self._named(partial(_seen_from, path.absolute().parent))
        with sole_writer(path) if path.exists() else nullcontext():
            _save_trained(path, files, on_card, self._named(partial(_way_from, path)))
        return next(iter(files)) if report else None

    def files(self, path: Path, report: bool) -> dict[Path, bytes]:
        """Internal: what `save` writes, with the model last."""
        self._name_files(path.absolute().parent)
        if not report:
            return {path: self.content}
        from mudrive_train.report.page import render, report_path

        page = render(path.name, self._trained, self._session).encode(errors="replace")
        return {report_path(path): page, path: self.content}

    def _named(self, name: Callable[[str | Path], str]) -> Training:
        history, options = self._history, dict(self._history.options)
        if "events" in options:
            options["events"] = [name(table) for table in options["events"]]
        files, idle = list(map(name, history.files)), list(map(name, history.idle))
        return replace(history, files=files, idle=idle, options=options)

    def _name_files(self, folder: Path | None) -> None:
        """Put the training files on the card, as seen from the model's folder."""
        history = self._named(partial(_seen_from, folder))
        self.card: ModelCard = replace(self._trained.card, training=history)
        self.content = with_entry(self._trained.model, CARD_KEY, self.card.to_json())


def check_model_path(path: Path) -> None:
    check_destination(path)
    if path.suffix.lower() != ".onnx":
        raise MudriveError(
            f"The model's name must end with .onnx, and {path} does not. If a recording and the "
            "model are swapped, it goes: mudrive train RECORDING -o MODEL.onnx"
        )


def _save_trained(
    model: Path, files: Mapping[Path, bytes], on_card: Training, in_full: Training
) -> None:
    """Write a newly trained model's `files`, keeping any retrained model that had its name.

    It gets a history at once only if there is one already, or if its card leaves out the way to a
    recording. `in_full` has every way.
    """
    old = model.read_bytes() if model.is_file() else None
    history = History.begun(model, files[model], in_full)
    try:
        history.others = [each for each in read_histories(model) if each.decisions]
    except MudriveError as error:
        # The history may yet be mended, and nothing tells whether the old model is in it.
        _log.warning("%s", error)
        copy = {History(model).keep(old): old} if old else {}
        return write_together(model, {**copy, **files})
    owner = next((each for each in history.others if old and each.has_version(old)), None)
    kept_as = None
    if owner and old:
        owner.others = [each for each in history.others if each is not owner]
        kept_as = owner.keep(old)
    if history_path(model).exists() or on_card != in_full:
        history.save(files)
    else:
        write_together(model, files)
    if kept_as:
        _log.info(
            "The retrained model is kept as %s. The new one knows only the files just given; to "
            "go on with the old one and its days, copy it back to %s.",
            kept_as,
            model,
        )
    return None


def _way_from(model: Path, file: str | Path) -> str:
    return name_from(model, Path(file)) if Path(file).is_file() else Path(file).name


def _seen_from(folder: Path | None, file: str | Path) -> str:
    """A relative path; but only the name where the way would show whose home the file is in."""
    path = Path(file).absolute()
    if folder is None or not path.is_file() or folder.anchor != path.anchor:
        return path.name
    shared = Path(os.path.commonpath([folder, path]))
    if shared in Path.home().parents:
        return path.name
    return Path(os.path.relpath(path, folder)).as_posix()
