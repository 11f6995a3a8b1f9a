"""What each day showed: what its exercises said, how the model did, and how well it decodes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from mudrive.errors import MudriveError
from mudrive.model.card import ModelCard
from mudrive.model.decoder import Decoder
from mudrive.policies.exercise.results import summarise
from mudrive.sessions.exercise_markers import read_exercise
from mudrive.signal.names import listing
from mudrive_train.api import was_trained_on
from mudrive_train.dataset.caveats import caveats_of
from mudrive_train.history import History, digest
from mudrive_train.retraining.runs import Run, by_day
from mudrive_train.retraining.scoring import MERITS, figures, pooled_scores, quietly, train_on


@dataclass(frozen=True)
class PastExercise:
    """`results` are what `exercise --json` gave. `actions` counts those that went to a device."""

    file: str
    model: str | None
    results: dict[str, Any]
    actions: int


@dataclass(frozen=True)
class Day:
    """A day's recordings that share their `caveats`.

    `model_score` is that of `model`, a version that had not learnt all of them. `own_score` is
    cross-validated within the day, so it follows the wearer and not the model. `figures` are the
    mode's own, for `model`. A score is None where it cannot be had. `notes` say why a figure is
    not the one that `exercise` or `retrain` gave.
    """

    day: str
    files: list[str]
    trials: int
    model: str | None
    model_score: float | None
    own_score: float | None
    figures: dict[str, Any]
    bad_channels: list[str]
    caveats: list[str]
    exercises: list[PastExercise]
    notes: list[str]


class _ModelFile(NamedTuple):
    name: str
    card: ModelCard
    content: bytes


class _Scored(NamedTuple):
    digest: str | None
    score: float | None
    scores: dict[str, Any]


def shown_days(runs: Sequence[Run]) -> list[tuple[str, list[Run]]]:
    """Each day's name and runs. Runs with other caveats stand apart, under the same name."""
    shown = []
    for number, day in enumerate(by_day([run for run in runs if run.tasks or _was_exercise(run)])):
        kinds: dict[tuple[str, ...], list[Run]] = {}
        for run in day:
            kinds.setdefault(tuple(caveats_of(run.recording)), []).append(run)
        name = str(day[0].recording.day or f"day {number + 1}")
        shown += [(name, kinds[caveats]) for caveats in sorted(kinds)]
    return shown


def describe_days(
    history: History,
    card: ModelCard,
    days: Sequence[tuple[str, Sequence[Run]]],
    step: Callable[[], None],
) -> list[Day]:
    models, described = _model_files(history), []
    names = {version.digest: version.file for version in history.versions if version.digest}
    names |= {key: model.name for key, model in models.items()}
    for name, runs in days:
        cued = [run for run in runs if run.tasks]
        with quietly():
            scored = _as_retrain_scored(cued) or _replayed(models, cued, card.mode)
            own = _own_scores(cued, history)
        bad = {channel for run in runs for channel in run.recording.bad_channels()}
        described.append(
            Day(
                day=name,
                files=[run.name for run in runs],
                trials=sum(len(run.tasks) for run in runs),
                model=names.get(scored.digest or ""),
                model_score=scored.score,
                own_score=MERITS[card.mode].of(own) if own else None,
                figures={key: scored.scores.get(key) for key in figures(card.mode)},
                bad_channels=sorted(bad),
                caveats=caveats_of(runs[0].recording),
                exercises=[_exercise(run, names) for run in runs if _was_exercise(run)],
                notes=list(_disagreements(runs, scored, names)),
            )
        )
        step()
    return described


def _was_exercise(run: Run) -> bool:
    made = run.recording.info.provenance
    return bool(made and made.command == "exercise")


def _model_that_ran(run: Run) -> str | None:
    made = run.recording.info.provenance
    return made.model_sha256 if made else None


def _exercise(run: Run, names: dict[str, str | None]) -> PastExercise:
    """The model is given the name that it has now, if it is one of the versions."""
    outcomes, actions = read_exercise(event.code for event in run.recording.timed_events())
    made = run.recording.info.provenance
    unknown = f"{made.model} (not a version of this model)" if made and made.model else None
    model = names.get(_model_that_ran(run) or "") or unknown
    return PastExercise(run.name, model, summarise(outcomes), len(actions))


def _disagreements(
    runs: Sequence[Run], scored: _Scored, names: dict[str, str | None]
) -> Iterator[str]:
    for run in filter(_was_exercise, runs):
        exercise = _exercise(run, names)
        if (counted := exercise.results["n_trials"]) != len(run.tasks):
            yield (
                f"The exercise in {run.name} counted {counted} tasks, and {len(run.tasks)} are "
                "scored here: a trial is scored only if it was recorded whole."
            )
        if scored.digest and _model_that_ran(run) not in (scored.digest, None):
            yield f"The exercise in {run.name} ran with another model than the one scored here."
    judged = [run.name for run in runs if run.entry.judged]
    if judged and not _as_retrain_scored(runs):
        yield (
            f"`retrain` gave its score for {listing(judged)} together with other recordings than "
            "this row's, so it differs from the one here."
        )
    elif judged and len(judged) < sum(bool(run.tasks) for run in runs):
        yield f"The model's score is the one that `retrain` gave, for {listing(judged)} alone."


def _model_files(history: History) -> dict[str, _ModelFile]:
    """By digest: the model in use, and then the copies that are intact, the newest first."""
    kept = [version for version in reversed(history.versions) if version.file]
    paths = [history.model, *(history.path(str(version.file)) for version in kept)]
    found: dict[str, _ModelFile] = {}
    for path in filter(lambda path: path.is_file(), paths):
        content = path.read_bytes()
        if history.has_version(content) and digest(content) not in found:
            found[digest(content)] = _ModelFile(path.name, Decoder(content).card, content)
    return found


def _as_retrain_scored(runs: Sequence[Run]) -> _Scored | None:
    """The old model's figures from a contest that was held on some of these runs, and no others."""
    judgements = [run.entry.judged for run in runs if run.entry.judged]
    if not judgements or judgements != judgements[:1] * judgements[0].n_files:
        return None
    return _Scored(judgements[0].digest, judgements[0].score, judgements[0].scores)


def _replayed(models: dict[str, _ModelFile], runs: Sequence[Run], mode: str) -> _Scored:
    """By the version that ran on the day, or else by the newest that had not learnt the runs.

    A model of format 1 cannot say what it has learnt, so it is not scored on the first batch.
    """
    ran = set(map(_model_that_ran, runs))
    for key in sorted(models, key=lambda key: key not in ran):
        _, card, content = models[key]
        unseen = [
            run
            for run in runs
            if (not was_trained_on(card, run.recording) if card.training else run.entry.batch)
        ]
        if unseen:
            scores = pooled_scores([(content, unseen)])
            return _Scored(key, MERITS[mode].of(scores), scores)
    return _Scored(None, None, {})


def _own_scores(runs: Sequence[Run], history: History) -> dict[str, Any]:
    try:
        return train_on(runs, [], history.training_options).verdict.scores
    except MudriveError:  # too few trials, or a task is missing
        return {}
