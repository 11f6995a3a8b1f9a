"""Trains again on everything, and replaces a model only if that helps on the latest day."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import count
from pathlib import Path
from typing import Any

from mudrive.errors import MudriveError
from mudrive.model.card import ModelCard
from mudrive.model.decoder import Decoder
from mudrive.recording.files import write_atomically
from mudrive.signal.names import is_rest, listing
from mudrive_train.api import was_trained_on
from mudrive_train.evaluation.findings import Scores
from mudrive_train.readers.recording import Recording
from mudrive_train.retraining.history import History
from mudrive_train.retraining.runs import Run, by_day, read_runs, split
from mudrive_train.retraining.scoring import MERITS, pooled_scores, quietly, train_on
from mudrive_train.trained_model import TrainedModel

STEPS = 3
MIN_TASKS = 10  # guessed


@dataclass(frozen=True)
class Contest:
    """The old model and the new way of training, scored on the same unseen signal."""

    mode: str
    old: Scores
    new: Scores

    @property
    def merits(self) -> tuple[float, float]:
        return MERITS[self.mode].of(self.old), MERITS[self.mode].of(self.new)

    @property
    def new_is_better(self) -> bool:
        old, new = self.merits
        return new > old + 1e-9


@dataclass(frozen=True)
class Retrained:
    """`card` is that of the model in use afterwards. `kept_as` is where a replaced one went."""

    summary: str
    card: ModelCard
    contest: Contest
    judged_on: list[str]
    kept_as: Path | None = None


def retrain(history: History, step: Callable[[], None] = lambda: None) -> Retrained:
    old = history.model.read_bytes()
    card, options = Decoder(old).card, history.training_options
    runs, idle = read_runs(history, card)
    latest = _latest_unseen(runs, card, history.model)
    earlier = [run for run in runs if not any(run is each for each in latest)]
    with quietly():
        contest = hold_contest(old, earlier, latest, idle, options, step)
    new = train_on(runs, idle, options) if contest.new_is_better else None
    step()
    before, after = contest.merits
    figures = f"On the latest day it scored {before:.2f}, and retraining scored {after:.2f}."
    kept_as = None
    if new is None:
        summary = f"Kept the old model. {figures}"
    elif card.verdict.fit_to_drive and not new.verdict.fit_to_drive:
        summary = f"Kept the old model. {figures} But of the new one: {new.verdict.summary}"
    else:
        kept_as = _free_version(history.model)
        summary = f"Replaced the old model, which is kept as {kept_as.name}. {figures}"
    history.decisions.append(f"{date.today()}: {summary}")
    if new and kept_as:
        _replace(history, old, new, kept_as)
        card = new.card
    history.save()
    return Retrained(summary, card, contest, [run.name for run in latest], kept_as)


def hold_contest(
    old: bytes,
    earlier: Sequence[Run],
    latest: Sequence[Run],
    idle: Sequence[Recording],
    options: Mapping[str, Any],
    step: Callable[[], None] = lambda: None,
) -> Contest:
    """Each half of the latest day is scored by a model of the earlier runs and the other half.

    So every trial counts, and no model is scored on signal that it has learnt.
    """
    halves = split(latest, sum(len(run.tasks) for run in latest) // 2)
    tests = []
    for learnt, scored in (halves, halves[::-1]):
        tests.append((train_on([*earlier, *learnt], idle, options).content, scored))
        step()
    old_scores = pooled_scores([(old, half) for half in halves])
    return Contest(Decoder(old).card.mode, old_scores, pooled_scores(tests))


def _latest_unseen(runs: Sequence[Run], card: ModelCard, model: Path) -> list[Run]:
    days = by_day([run for run in runs if run.tasks])
    if not card.training and len(days) < 2:
        # It may have learnt the latest file, but that can only count in its own favour.
        days = [[run] for run in runs if run.tasks]
        if len(days) < 2:
            raise MudriveError(
                f"{model} does not list its recordings. Name them all, in the order made, with "
                "the new one last."
            )
    with quietly():
        latest = [run for run in days[-1] if not was_trained_on(card, run.recording)]
    if not latest:
        raise MudriveError(
            f"{model} has already learnt the latest day ({listing(run.name for run in days[-1])}), "
            "so there is nothing to judge a new model on. Name a new recording with cues for "
            f"{listing(name for name in card.classes if not is_rest(name))}."
        )
    tasks = [task for run in latest for task in run.tasks]
    lacking = [name for name in card.classes if not is_rest(name) and name not in tasks]
    if lacking or len(tasks) < MIN_TASKS:
        lack = f"no trials of {listing(lacking)}" if lacking else f"only {len(tasks)} trials"
        raise MudriveError(
            f"The latest day ({listing(run.name for run in latest)}) has {lack}. Telling which "
            f"model is better takes at least {MIN_TASKS}, with every task among them. Record some "
            "more, and name both files."
        )
    return latest


def _free_version(model: Path) -> Path:
    names = (model.with_stem(f"{model.stem}-v{number}") for number in count(1))
    return next(name for name in names if not name.exists())


def _replace(history: History, old: bytes, new: TrainedModel, kept_as: Path) -> None:
    """The old model is safe before the new one takes its name."""
    write_atomically(kept_as, old)
    new.save(history.model, report=True)
    history.earlier_models.append(kept_as.name)
