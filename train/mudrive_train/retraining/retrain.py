"""Replaces a model if new recordings make a better one, or if it has learnt a wrong one."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from mudrive.errors import MudriveError
from mudrive.model.card import ModelCard
from mudrive.signal.names import listing
from mudrive_train.api import was_trained_on
from mudrive_train.dataset.caveats import (
    REPLAYED,
    SIMULATED,
    WITH_DEVICE,
    caveats_of,
    objections,
)
from mudrive_train.history import Entry, History, Judgement, digest
from mudrive_train.readers.recording import Recording
from mudrive_train.retraining.contest import Challenger, Contest, hold_contest
from mudrive_train.retraining.runs import Run, by_day, read_runs
from mudrive_train.retraining.scoring import quietly, train_on
from mudrive_train.trained_model import TrainedModel

STEPS = 5
MIN_TASKS = 10  # guessed
ALLOWING_FLAGS = {
    SIMULATED: "--allow-simulated",
    REPLAYED: "--allow-simulated",
    WITH_DEVICE: "--allow-device",
}


@dataclass(frozen=True)
class Change:
    """`card` is that of the model in use afterwards. `kept_as` is where a replaced one went."""

    summary: str
    card: ModelCard
    kept_as: Path | None = None


@dataclass(frozen=True)
class Retrained:
    """`challenger` is the one that was taken, or else the best."""

    change: Change
    contest: Contest
    challenger: Challenger
    judged_on: list[str]


def retrain(
    history: History,
    card: ModelCard,
    flags: Collection[str] = (),
    step: Callable[[], None] = lambda: None,
) -> Retrained:
    """`flags` are those of ALLOWING_FLAGS that were given."""
    old, options = history.model.read_bytes(), history.training_options
    runs, idle = read_runs(history, card)
    _admit(history, card, runs, idle, flags)
    judged = _runs_to_judge(runs, card, history.model)
    with quietly():
        contest = hold_contest(old, runs, judged, idle, options, step)
    challenger, new, objection = contest.challengers[0], None, ""
    for winner in contest.winners:
        trained = train_on(winner.runs, idle, options)
        if all(trained.verdict.fit_for[use] for use, fit in card.verdict.fit_for.items() if fit):
            challenger, new, objection = winner, trained, ""
            break
        objection = objection or f" But of the new one: {trained.verdict.summary}"
    step()
    names, before = [run.name for run in judged], contest.merit(contest.old)
    for run in judged:
        run.entry.judged = Judgement(digest(old), len(judged), before, contest.old)
    reason = (
        f"On {listing(names)} it scored {before:.2f}, and retraining on {challenger.name} scored "
        f"{contest.merit(challenger.scores):.2f}.{objection}"
    )
    return Retrained(_settle(history, card, new, reason), contest, challenger, names)


def withdraw(history: History, card: ModelCard, files: Sequence[Path]) -> Change:
    """A model that has learnt one of the files is trained again without them, with no contest."""
    learnt = [entry for entry in history.entries if _is_on_card(entry, history, card)]
    withdrawn = [history.withdraw(file) for file in dict.fromkeys(files)]
    names = listing(entry.file for entry in withdrawn)
    if not any(entry in learnt for entry in withdrawn):
        return _settle(history, card, None, f"It had not learnt {names}, now withdrawn.")
    runs, idle = read_runs(history, card)
    if not any(run.tasks for run in runs):
        raise MudriveError(
            f"Without {names}, {history.model} has nothing to learn from. Make a new model with "
            "`mudrive train`."
        )
    # The days that came after it was trained have not won a contest.
    last_batch = max(entry.batch for entry in learnt)
    until_then = [run for run in runs if run.entry.batch <= last_batch]
    kept = until_then if any(run.tasks for run in until_then) else runs
    new = train_on(kept, idle, history.training_options)
    return _settle(history, card, new, f"The new one is trained without {names}, now withdrawn.")


def _settle(history: History, card: ModelCard, new: TrainedModel | None, reason: str) -> Change:
    """The new model is kept as a version too, so that copying another over it loses nothing."""
    change, files = Change(f"Kept the old model. {reason}", card), {}
    if new:
        kept_as = history.keep(history.model.read_bytes())
        files = new.files(history.model, report=True)
        history.keep(files[history.model])
        summary = f"Replaced the old model, which is kept as {kept_as.name}. {reason}"
        change = Change(summary, new.card, kept_as)
    elif len(history.versions) > 1:  # a history of format 1 has no copy of the model in use
        history.keep(history.model.read_bytes())
    history.decisions.append(f"{date.today()}: {change.summary}")
    history.save(files)
    return change


def _admit(
    history: History,
    card: ModelCard,
    runs: Sequence[Run],
    idle: Sequence[Recording],
    flags: Collection[str],
) -> None:
    """Refuse what should not be learnt. What has been let in once stays allowed."""
    idle_entries = [entry for entry in history.entries if entry.idle]
    pairs = [*((run.entry, run.recording) for run in runs), *zip(idle_entries, idle, strict=True)]
    is_real = not card.simulated or any(SIMULATED not in caveats_of(each) for _, each in pairs)
    unchecked = [
        replace(recording, origin=str(history.path(entry.file)))
        for entry, recording in pairs
        if not entry.allowed
    ]
    for caveat, objection in objections(unchecked, is_real).items():
        if ALLOWING_FLAGS[caveat] not in flags:
            raise MudriveError(
                f"{objection} Leave it out; `mudrive progress` can still show it. If it was given "
                "before, take it back with `mudrive withdraw`. To learn it all the same, give "
                f"{ALLOWING_FLAGS[caveat]}."
            )
    for entry, recording in pairs:
        entry.allowed = bool(caveats_of(recording))


def _runs_to_judge(runs: Sequence[Run], card: ModelCard, model: Path) -> list[Run]:
    """What the model has not learnt of the days that were given last, whatever their dates."""
    cued = [run for run in runs if run.tasks]
    days, batches = by_day(cued), {run.entry.batch for run in cued}
    if card.training or len(batches) > 1:
        last_batch = max(batches, default=0)
        days = [day for day in days if any(run.entry.batch == last_batch for run in day)]
    elif len(cued) > 1:
        # It may have learnt the latest file, but that can only count in its own favour.
        days = days[-1:] if len(days) > 1 else [cued[-1:]]
    else:
        raise MudriveError(
            f"{model} does not list its recordings. Name them all, in the order made, with the new "
            "one last."
        )
    given = [run for day in days for run in day]
    with quietly():
        unseen = [run for run in given if not was_trained_on(card, run.recording)]
    newest_cued = max(batches, default=0)
    if not unseen and (uncued := [run.name for run in runs if run.entry.batch > newest_cued]):
        raise MudriveError(
            f"There are no trials of {listing(card.tasks)} in {listing(uncued)}, so nothing to "
            "learn or to judge by. A practice with --places holds none, as nobody knows what the "
            "wearer meant. Record a session with `mudrive exercise`; or, if the markers have other "
            "names, give --labels."
        )
    if not unseen:
        raise MudriveError(
            f"{model} has already learnt the latest day ({listing(run.name for run in given)}), "
            "so there is nothing to judge a new model on. Name a new recording with cues for "
            f"{listing(card.tasks)}."
        )
    tasks = [task for run in unseen for task in run.tasks]
    lacking = [name for name in card.tasks if name not in tasks]
    if lacking or len(tasks) < MIN_TASKS:
        lack = f"no trials of {listing(lacking)}" if lacking else f"only {len(tasks)} trials"
        raise MudriveError(
            f"What is new ({listing(run.name for run in unseen)}) has {lack}. Telling which "
            f"model is better takes at least {MIN_TASKS}, with every task among them. Record some "
            "more, and name both files."
        )
    return unseen


def _is_on_card(entry: Entry, history: History, card: ModelCard) -> bool:
    """By name, since a wrong file may have been deleted, and a card may give no folder."""
    listed = [*card.training.files, *card.training.idle] if card.training else []
    return any(
        Path(name).name == Path(entry.file).name
        and history.entry_at(history.path(name)) in (entry, None)
        for name in listed
    )
