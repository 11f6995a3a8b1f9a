"""Scores a model against ways of training it again, on signal that none of them has learnt."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from mudrive.errors import MudriveError
from mudrive.model.card import ModelCard
from mudrive.model.decoder import Decoder
from mudrive_train.evaluation.findings import Scores
from mudrive_train.readers.recording import Recording
from mudrive_train.retraining.runs import Run, by_day, halves, without_trials
from mudrive_train.retraining.scoring import MERITS, pooled_scores, train_on

ALL_DAYS, RECENT_DAYS = "all days", "recent days"
# Guessed: twice the 20 trials that benchmarks/days.py found too few to train on alone.
RECENT_TASKS = 40
_TIE = 1e-9


class Challenger(NamedTuple):
    """A way of training again: what it would learn, and how it scored."""

    name: str
    runs: list[Run]
    scores: Scores


@dataclass(frozen=True)
class Contest:
    """`challengers` has the best first. Of two that tie, that is the one with all days."""

    mode: str
    old: Scores
    challengers: list[Challenger]

    def merit(self, scores: Scores) -> float:
        return MERITS[self.mode].of(scores)

    @property
    def winners(self) -> list[Challenger]:
        to_beat = self.merit(self.old) + _TIE
        return [each for each in self.challengers if self.merit(each.scores) > to_beat]


def hold_contest(
    old: bytes,
    runs: Sequence[Run],
    judged: Sequence[Run],
    idle: Sequence[Recording],
    options: Mapping[str, Any],
    step: Callable[[], None] = lambda: None,
) -> Contest:
    """`judged` is among `runs`. Each half of it is scored by models that learnt the other half.

    So every trial counts, and no model is scored on signal that it has learnt.
    """
    card, parts = Decoder(old).card, halves(judged)
    old_scores = pooled_scores([(old, part) for part in parts])

    def challenge(name: str, learnt: Sequence[Run]) -> Challenger:
        tests = []
        for taught, scored in (parts, parts[::-1]):
            lesson = [piece for run in learnt for piece in _pieces(run, judged, taught)]
            tests.append((train_on(lesson, idle, options).content, scored))
            step()
        return Challenger(name, list(learnt), pooled_scores(tests))

    challengers = [challenge(ALL_DAYS, runs)]
    recent = recent_days(runs, card)
    if recent and _origins(judged) & _origins([run for run in recent if run.tasks]):
        with suppress(MudriveError):  # half of them is too little to train on
            challengers.append(challenge(RECENT_DAYS, recent))
    challengers.sort(key=lambda each: -MERITS[card.mode].of(each.scores))
    return Contest(card.mode, old_scores, challengers)


def recent_days(runs: Sequence[Run], card: ModelCard) -> list[Run] | None:
    """The fewest latest days with enough trials and every class. None if that takes them all.

    The earlier days still give their idle stretches and clenches, on which the wearer's stop and
    the limit on false commands rest.
    """
    days = by_day(runs)
    for first in reversed(range(1, len(days))):
        recent = [run for day in days[first:] for run in day]
        classes = {name for run in recent for name in run.labels.values()}
        taught = {name for run in runs for name in run.labels.values()} & set(card.classes)
        if sum(len(run.tasks) for run in recent) >= RECENT_TASKS and classes >= taught:
            earlier = [run for day in days[:first] for run in day]
            if any(run.tasks for run in earlier):
                return [*filter(None, map(without_trials, earlier)), *recent]
    return None


def _pieces(run: Run, judged: Sequence[Run], taught: Sequence[Run]) -> list[Run]:
    """What may be learnt of a run, while the judged signal that is not `taught` is scored."""
    if run.recording.origin not in _origins(judged):
        return [run]
    pieces = [piece for piece in taught if piece.recording.origin == run.recording.origin]
    return pieces if run.tasks else [*filter(None, map(without_trials, pieces))]


def _origins(runs: Sequence[Run]) -> set[str]:
    return {run.recording.origin for run in runs}
