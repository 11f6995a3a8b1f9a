"""Training and scoring from Python. The commands are thin layers over these functions."""

import logging
import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from mudrive.errors import MudriveError
from mudrive.model.card import CUED, ModelCard, Training
from mudrive.model.decoder import Decoder
from mudrive.model.verdict import THERAPY
from mudrive.signal.names import listing
from mudrive_train import training
from mudrive_train.dataset.caveats import warn_of_caveats
from mudrive_train.dataset.fingerprint import check_no_repeats, fingerprint, runs_seen_before
from mudrive_train.dataset.joining import scoring_session, training_session
from mudrive_train.dataset.labels import Labels, given_labels
from mudrive_train.dataset.session import Session
from mudrive_train.diagnosis import judge_recordings
from mudrive_train.evaluation.findings import Scores
from mudrive_train.evaluation.replay import replay
from mudrive_train.imagery.therapy import exercise_on, therapy_scores
from mudrive_train.imagery.trials import replayed_trials
from mudrive_train.modes.mode import Step
from mudrive_train.pipeline.base import Method
from mudrive_train.readers import ReadOptions, read_recordings
from mudrive_train.readers.bids import people_among
from mudrive_train.readers.folders import with_folders_listed
from mudrive_train.readers.recording import Recording
from mudrive_train.settings import Settings, check_duration, parse_window
from mudrive_train.trained_model import TrainedModel

GivenLabels = str | Sequence[str] | Mapping[Any, str] | None
_PATHS = (str, os.PathLike)

_log = logging.getLogger("mudrive")


def train(
    recordings: Any,
    *,
    method: str | Method = "auto",
    classifier: Any = None,
    mode: str = CUED,
    labels: GivenLabels = None,
    channels: str | Sequence[str | int] | None = None,
    idle: Any = None,
    window: str | Sequence[float] | None = None,
    duration: float | None = None,
    max_false_per_minute: float = 1.0,
    adapt: bool | None = None,
    seed: int = 0,
    progress: Step = lambda: None,
    **reading: Any,
) -> TrainedModel:
    """Fit, cross-validate, judge, export and verify a model. Nothing is written until `save`.

    The keywords are the options of `mudrive train`, including those on how files are read.

    Parameters
    ----------
    recordings : path, MNE Raw or Epochs, or a list of them in the order made
    method : str or estimator
        An estimator is copied. It keeps its parameters, unless `classifier` or `adapt` is given.
    labels : dict of marker to class, or the text of `--labels`, or a list of such texts
    channels : list of names or of numbers from 1, or the text of `--channels`
    idle : like `recordings`
        Signal in which nothing was intended.
    window : (start, end) in seconds after the cue
    progress : callable
        Called after each fold, after the final fit and after the export.
    """
    read = ReadOptions.take_from(reading)
    if reading:
        raise TypeError(f"train() has no option {listing(reading)}.")
    timing = (parse_window(window), duration, max_false_per_minute)
    settings = Settings(method, classifier, mode, *timing, adapt, seed)
    if channels is not None and not isinstance(channels, str):
        channels = ",".join(map(str, channels))
    sources, resting = (with_folders_listed(_as_list(each)) for each in (recordings, idle))
    texts = _label_texts(labels)
    session = read_session(sources, resting, texts, channels, read)
    # A label's FILE may be a whole path, of which the card needs only the name.
    texts = [re.sub(r"^[^=]*[/\\](?=[^=]*\.\w+:)", "", text) for text in texts]
    options = settings.changed() | asdict(read) | {"labels": texts or None, "channels": channels}
    trained = training.train(session, settings, progress)
    session = trained.screened.session if trained.screened else session
    history = Training(
        [_name(source) for source in sources],
        [_name(source) for source in resting],
        {name: value for name, value in options.items() if value is not None},
        fingerprint(session),
    )
    return TrainedModel(trained, session, history)


def read_session(
    sources: Sequence[Any],
    idle: Sequence[Any],
    labels: Sequence[str],
    channels: str | None,
    reading: ReadOptions,
) -> Session:
    """The session that `train` and `compare` learn from."""
    if not sources:
        raise MudriveError("There is nothing to train on. Give at least one recording.")
    paths = [Path(each).resolve() for each in (*sources, *idle) if isinstance(each, _PATHS)]
    if twice := [path.name for path, count in Counter(paths).items() if count > 1]:
        raise MudriveError(
            f"{twice[0]} is given twice, which would flatter the score. Give it once."
        )
    recordings = read_recordings(sources, reading)
    if len(people := people_among(each.origin for each in recordings)) > 1:
        _log.warning(
            "These recordings are of %s. A model is for one wearer: give one person's folder.",
            listing(people, 4),
        )
    given = _labels_of(recordings, labels)
    resting = _read_idle(idle, reading)
    session = training_session(recordings, given, channels, idle=resting)
    check_no_repeats(session)
    warn_of_caveats([*recordings, *resting])
    return session


def evaluate(
    decoder: Decoder,
    recordings: Any,
    labels: GivenLabels = None,
    duration: float | None = None,
    idle: Any = None,
    reading: ReadOptions | None = None,
    model: Path = Path("model.onnx"),
) -> Scores:
    """What `mudrive evaluate --json` prints. `model` is the decoder's file, for the advice."""
    check_duration(duration)
    card, reading = decoder.card, reading or ReadOptions()
    read = read_recordings(_as_list(recordings), reading)
    given = _labels_of(read, _label_texts(labels))
    session = scoring_session(read, given, card, _read_idle(_as_list(idle), reading))
    mode = training.mode_for(session, card.mode)
    duration = duration or session.task_s
    scores = mode.evaluate(decoder, session, duration) | {THERAPY: None}
    if card.answers and session.trials:
        exercise, markers = exercise_on(card, session)
        readings = replay(decoder.afresh(), session, exercise, markers)
        trials = replayed_trials(card, readings, session, duration)
        scores[THERAPY] = therapy_scores(card, exercise, trials)
    if seen := _seen_in_training(card, session):
        _log.warning(
            "The model was trained on signal in %s, so these scores flatter it. Score it on a "
            "recording that it has never seen.",
            listing(seen),
        )
    judged = judge_recordings(decoder, session, duration, scores, seen, model)
    return {"mode": mode.name, **scores, "verdict": asdict(judged)}


def was_trained_on(card: ModelCard, recording: Recording) -> bool:
    """Always False for a model of format 1, which has no fingerprint."""
    labels = dict.fromkeys(card.cues, card.classes[0])
    return bool(_seen_in_training(card, scoring_session([recording], [labels], card)))


def training_files(card: ModelCard, model: Path) -> tuple[list[Path], list[Path]]:
    """Where the cued and the idle recordings would be, if they were moved with the model."""
    history = card.training or Training()
    files, idle = ([model.parent / name for name in each] for each in (history.files, history.idle))
    return files, idle


def _seen_in_training(card: ModelCard, session: Session) -> list[str]:
    session = session.with_average_reference() if card.average_reference else session
    return runs_seen_before(session, card.training.fingerprint) if card.training else []


def _read_idle(sources: Sequence[Any], reading: ReadOptions) -> list[Recording]:
    """Options that give cues do not apply."""
    uncued = replace(
        reading, events=None, trial_files=None, marker_column=None, paired_markers=None
    )
    return read_recordings(sources, uncued)


def _labels_of(recordings: Sequence[Recording], texts: Sequence[str]) -> list[Labels]:
    return given_labels(texts, [Path(recording.origin) for recording in recordings])


def _label_texts(labels: GivenLabels) -> list[str]:
    if isinstance(labels, Mapping):
        return [f"{code}={name}" for code, name in labels.items()]
    return [labels] if isinstance(labels, str) else list(labels or [])


def _as_list(sources: Any) -> list[Any]:
    if sources is None:
        return []
    return list(sources) if isinstance(sources, list | tuple) else [sources]


def _name(source: Any) -> str:
    if isinstance(source, _PATHS):
        return str(Path(source).absolute())
    return source.origin if isinstance(source, Recording) else f"{type(source).__name__} object"
