"""Cued models and `exercise` on real test runs: `python -m benchmarks.therapy TASKS.json...`.

Each fold gets the default cued model. Its test runs and idle files then go through the code that
`run` and `exercise` use, and a replayed wearer is given one task forty times running.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator
from itertools import repeat
from pathlib import Path
from random import Random

import numpy as np
from joblib import Parallel, delayed

from benchmarks.timing import table
from mudrive import Decoder
from mudrive.policies.cued import CuedPolicy
from mudrive.policies.exercise.session import Exercise, Programme
from mudrive.policies.policy import Policy
from mudrive.signal.names import REST
from mudrive.simulation.wearer import Wearer
from mudrive.status import ACT
from mudrive_train.comparison.tasks import Task, read_tasks
from mudrive_train.dataset.session import Session
from mudrive_train.evaluation.intervals import share_interval
from mudrive_train.evaluation.replay import replay
from mudrive_train.modes.prompted.spliced_wearer import SplicedWearer, Takes
from mudrive_train.settings import Settings
from mudrive_train.training import train

_REPEATS, _IDLE_CUE_EVERY_HOPS = 40, 80
_DELAY = "`exercise`, median delay"
# For each row of the table, one number for each trial.
Findings = dict[str, list[float]]


def play(model: bytes, session: Session, policy: Policy, cues: dict[int, str]) -> list[str | None]:
    """Each hop's intent, when `cues` gives the marker at some hops."""
    decoder = Decoder(model)
    session = session.with_rows([session.stream.channels.index(name) for name in decoder.channels])
    policy.reset(armed=True)
    return [reading.intent for reading in replay(decoder, session, policy, cues)]


def acted_on(model: bytes, session: Session, cues: dict[int, str]) -> dict[int, bool]:
    card = Decoder(model).card
    intents = play(model, session, CuedPolicy(card, 0.5), dict.fromkeys(cues, "cue"))
    due = round(card.window[1] * card.sfreq / card.hop)
    return {hop: any(intents[hop + due - 2 : hop + due + 1]) for hop in cues}


def one_fold(model: bytes, test: Session, idle: Session | None, duration: float) -> Findings:
    card = Decoder(model).card
    found: Findings = defaultdict(list)
    cues = {round(trial.cue / card.hop): trial.label for trial in test.trials}
    for hop, acted in acted_on(model, test, cues).items():
        found[f"`run` acts on a cue for {'rest' if cues[hop] == REST else 'a task'}"].append(acted)
    exercise = Exercise(card, Programme(max_actions=10**6), Random(0))
    play(model, test, exercise, cues)
    for cue, latency_s, _ in exercise.outcomes:
        row = f"`exercise` triggers on {'a rest cue' if cue == REST else 'a task'}"
        found[row].append(bool(latency_s))
        found[_DELAY] += [latency_s] if latency_s and cue != REST else []
    if idle:
        hops = range(_IDLE_CUE_EVERY_HOPS, len(idle.stream.age) - 50, _IDLE_CUE_EVERY_HOPS)
        idle_cues = dict.fromkeys(hops, exercise.tasks[0])
        found["`run` acts on a cue in idle files"] += acted_on(model, idle, idle_cues).values()
        exercise = Exercise(card, Programme(), Random(0))
        play(model, idle, exercise, idle_cues)
        found["`exercise` triggers in idle files"] += [bool(o.latency_s) for o in exercise.outcomes]
    if card.answers:
        caught = repeat_one_task(model, Takes(test, duration, card.channels), card.answers.menu[0])
        found[f"one task {_REPEATS} times: the first ten"] += caught[:10]
        found[f"one task {_REPEATS} times: the last ten"] += caught[-10:]
    return found


def repeat_one_task(model: bytes, takes: Takes, task: str) -> list[bool]:
    random = Random(0)
    exercise = Exercise(Decoder(model).card, Programme(_REPEATS, [task]), random)
    wearer = SplicedWearer(Decoder(model), takes, random, exercise)
    with wearer.controller as device:
        device.observers.on_status.append(Wearer(wearer.imagine, repeat(ACT)))
        device.run()
    return [bool(outcome.latency_s) for outcome in exercise.outcomes if outcome.cue == task]


def folds(task: Task) -> list[tuple[bool, Findings]]:
    assert task.duration
    found = []
    for training, test in task.sessions():
        trained = train(training, Settings(window=task.window, duration=task.duration))
        findings = one_fold(trained.model, test, task.idle_session(training), task.duration)
        found.append((trained.card.verdict.fit_to_drive, findings))
    return found


def rows(results: list[tuple[bool, Findings]]) -> Iterator[list[str]]:
    groups = [[findings for fit, findings in results if fit == wanted] for wanted in (True, False)]
    yield ["models", *(str(len(group)) for group in groups)]
    for name in sorted({name for _, findings in results for name in findings}):
        pooled = ([value for each in group for value in each.get(name, ())] for group in groups)
        yield [name, *(_cell(name, values) if values else "-" for values in pooled)]


def _cell(name: str, values: list[float]) -> str:
    if name == _DELAY:
        return f"{np.median(values):.1f} s"
    low, high = share_interval(int(sum(values)), len(values))
    return f"{np.mean(values):.0%} ({low:.0%} to {high:.0%}) of {len(values)}"


def main(lists: list[Path]) -> None:
    tasks = [task for path in lists for task in read_tasks(path) if task.duration]
    results = [fold for each in Parallel(n_jobs=-1)(map(delayed(folds), tasks)) for fold in each]
    table(["", "called fit", "called not fit"], list(rows(results)))


if __name__ == "__main__":
    main([Path(name) for name in sys.argv[1:]])
