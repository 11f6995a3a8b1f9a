"""What each day showed: how the model did on it, and how well the day can be decoded at all."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from mudrive.errors import MudriveError
from mudrive.model.card import ModelCard
from mudrive.model.decoder import Decoder
from mudrive_train.api import was_trained_on
from mudrive_train.retraining.history import History
from mudrive_train.retraining.runs import Run
from mudrive_train.retraining.scoring import MERITS, figures, pooled_scores, quietly, train_on


@dataclass(frozen=True)
class Day:
    """`model_score` is that of `model`, the newest version that had not learnt all of the day.

    `own_score` is cross-validated within the day, so it follows the wearer and not the model.
    `figures` are the mode's own, for `model`. A score is None where it cannot be had.
    """

    day: str
    files: list[str]
    trials: int
    model: str | None
    model_score: float | None
    own_score: float | None
    figures: dict[str, Any]
    bad_channels: list[str]


def describe_days(
    history: History, card: ModelCard, days: Sequence[Sequence[Run]], step: Callable[[], None]
) -> list[Day]:
    names = [history.model.name, *reversed(history.earlier_models)]
    paths = [history.path(name) for name in names if history.path(name).is_file()]
    versions = [(path.name, Decoder(path).card, path.read_bytes()) for path in paths]
    merit, described = MERITS[card.mode].of, []
    for number, runs in enumerate(days, 1):
        with quietly():
            name, scores = _unseen_scores(versions, runs)
            own = _own_scores(runs, history)
        bad = {channel for run in runs for channel in run.recording.bad_channels()}
        described.append(
            Day(
                day=str(runs[0].recording.day or f"day {number}"),
                files=[run.name for run in runs],
                trials=sum(len(run.tasks) for run in runs),
                model=name,
                model_score=merit(scores) if scores else None,
                own_score=merit(own) if own else None,
                figures={key: scores.get(key) for key in figures(card.mode)},
                bad_channels=sorted(bad),
            )
        )
        step()
    return described


def _unseen_scores(
    versions: Sequence[tuple[str, ModelCard, bytes]], runs: Sequence[Run]
) -> tuple[str | None, dict[str, Any]]:
    """A model of format 1 cannot say what it has learnt, so it is not scored on the first batch."""
    for name, card, content in versions:
        unseen = [
            run
            for run in runs
            if (not was_trained_on(card, run.recording) if card.training else run.batch)
        ]
        if unseen:
            return name, pooled_scores([(content, unseen)])
    return None, {}


def _own_scores(runs: Sequence[Run], history: History) -> dict[str, Any]:
    try:
        return train_on(runs, [], history.training_options).verdict.scores
    except MudriveError:  # too few trials, or a task is missing
        return {}
