"""Places and steps in a closed loop: `python -m benchmarks.driving TASKS.json... [--held-out]`.

Each fold's model is trained on its training runs. A wearer made of its test runs makes a journey
to places, an outing in steps, and a way of 10 m with two turns in steps, all through the loop that
`run` uses.

With `--held-out` the wearer is made of the training runs' cross-validated probabilities, and
makes the journey alone. That gives the only figures to tune on.
"""

import argparse
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed

from benchmarks.timing import movement_of, table
from mudrive import Decoder
from mudrive.model.card import PROMPTED
from mudrive.model.verdict import PLACES, STEPS, Verdict
from mudrive.policies.dialogue.waking import WINNING_STAKE
from mudrive.signal.names import STOP
from mudrive.simulation.wearer import Wearer
from mudrive_train.comparison.tasks import Task, read_tasks
from mudrive_train.modes.prompted import journey
from mudrive_train.modes.prompted.journey import Journey, go_to_places, journey_scores
from mudrive_train.modes.prompted.outing import Outing, outing_scores
from mudrive_train.modes.prompted.rehearsal import Rehearsal, step_dialogue, trip_dialogue
from mudrive_train.modes.prompted.spliced_wearer import (
    SplicedWearer,
    Takes,
    spliced_journeys,
    spliced_outings,
)
from mudrive_train.settings import Settings
from mudrive_train.training import train

Scores = dict[str, Any]

REST_S = 300.0
# At 0.5 m/s, 10 m is one trip of 20 s, or ten steps of 2 s. A turn takes one step more.
_STEPS = ["forward"] * 4 + ["left"] + ["forward"] * 3 + ["right"] + ["forward"] * 3
_PATIENCE_IN_STEPS_S = 900.0
# A trip needs these: to pass the bet, and to pick one of the places.
_BITS = math.log2(WINNING_STAKE * len(journey.PLACES))
_JOURNEY_COLUMNS = {
    "n_journeys": ("journeys", "d"),
    "arrival_rate": ("arrived", ".0%"),
    "median_set_off_s": ("s to set off", ".0f"),
    "wrong_rate": ("wrong place", ".1%"),
    "median_halt_s": ("s to stop", ".1f"),
    "pauses_per_minute": ("pauses a minute", ".2f"),
    "unwanted_trips": ("unasked", "d"),
    "hours_of_rest": ("hours of rest", ".1f"),
    "prompting_share_of_rest": ("rest spent prompting", ".0%"),
}

_OUTING_COLUMNS = {
    "n_outings": ("outings", "d"),
    "good_rate": ("good", ".0%"),
    "median_wake_s": ("s to wake", ".0f"),
    "right_rate": ("motions right", ".1%"),
    "seconds_per_motion": ("s a motion", ".0f"),
    "moves_before_sleep": ("moves before sleep", ".2f"),
    "unwanted_per_hour": ("moves an hour asleep", ".2f"),
    "hours_asleep": ("hours asleep", ".1f"),
    "prompting_share_of_rest": ("rest spent prompting", ".0%"),
}


class Attempt(NamedTuple):
    kind: str
    verdict: Verdict
    journey: Journey
    outing: Outing | None = None
    in_steps_s: float | None = None


def in_steps(decoder: Decoder, takes: Takes, random: Random) -> float | None:
    """The time to make every step of the route. Wrong steps are not made good."""
    chair = SplicedWearer(decoder, takes, random, step_dialogue(decoder.card, random))
    wearer, now = Wearer(chair.imagine, _STEPS), 0.0
    with chair.controller:
        while now < _PATIENCE_IN_STEPS_S:
            now, (scene, command) = now + chair.hop_s, chair.step()
            wearer.hear(now, scene, command)
            if not wearer.wanted and command == STOP:
                return now
    return None


def measure(task: Task, journeys: int, held_out: bool) -> list[Attempt]:
    """`journeys` for the task, shared evenly between its folds."""
    assert task.duration
    found, random = [], Random(0)
    for number, (training, test) in zip(range(journeys), task.sessions(), strict=False):
        trained = train(training, Settings(mode=PROMPTED, duration=task.duration))
        card, decoder, trials = trained.card, Decoder(trained.model), trained.assessment.trials
        takes = Takes(test, task.duration, card.channels, task.idle_session(training))
        facts = (movement_of(task.set), card.verdict)
        for seed in range(number, journeys, len(task.folds)):
            if held_out and trials:
                chair = Rehearsal(card, trials, trip_dialogue(card, random), random)
                found.append(Attempt(*facts, go_to_places(chair, random, REST_S)))
            else:
                [made] = spliced_journeys(decoder, takes, 1, REST_S, seed)
                [outing] = spliced_outings(decoder, takes, 1, REST_S, seed)
                found.append(Attempt(*facts, made, outing, in_steps(decoder, takes, random)))
    return found


def groups(found: Sequence[Attempt], use: str) -> Iterator[tuple[str, list[Attempt]]]:
    for kind in ("imagined", "executed"):
        every = [each for each in found if each.kind == kind]
        yield kind, every
        for fit in (True, False):
            if some := [each for each in every if each.verdict.fit_for[use] == fit]:
                yield f"… called {'fit' if fit else 'not fit'}", some


def show_scores(columns: dict[str, tuple[str, str]], scores: list[tuple[str, Scores]]) -> None:
    def cells(row: Scores) -> Iterator[str]:
        for key, (_, style) in columns.items():
            yield "-" if row[key] is None else f"{row[key]:{style}}"

    headings = ["", *(heading for heading, _ in columns.values())]
    table(headings, [[name, *cells(row)] for name, row in scores])


def comparison_row(name: str, group: list[Attempt]) -> list[str]:
    def finished(times: Sequence[float | None]) -> str:
        done = [seconds for seconds in times if seconds]
        return f"{np.median(done):.0f} s ({len(done)} of {len(times)})" if done else "-"

    pairs = [(each.verdict.bits_per_minute, each.journey.set_off_s) for each in group]
    rates = np.array([(own, 60 * _BITS / seconds) for own, seconds in pairs if own and seconds])
    own, used = np.median(rates, axis=0) if len(rates) else (math.nan, math.nan)
    trips, steps = zip(*((each.journey.trip_s, each.in_steps_s) for each in group), strict=True)
    return [name, finished(trips), finished(steps), f"{own:.1f}", f"{used:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lists", nargs="+", type=Path)
    parser.add_argument("--outings", type=int, default=6, help="for each task")
    parser.add_argument("--held-out", action="store_true")
    given = parser.parse_args()
    tasks = [task for path in given.lists for task in read_tasks(path) if task.duration]
    jobs = (delayed(measure)(task, given.outings, given.held_out) for task in tasks)
    found = [outcome for each in Parallel(n_jobs=-1)(jobs) for outcome in each]
    by_places, by_steps = list(groups(found, PLACES)), list(groups(found, STEPS))
    journeys = [(name, [each.journey for each in group]) for name, group in by_places]
    show_scores(_JOURNEY_COLUMNS, [(name, journey_scores(made)) for name, made in journeys])
    if given.held_out:
        return
    outings = [(name, [each.outing for each in group if each.outing]) for name, group in by_steps]
    show_scores(_OUTING_COLUMNS, [(name, outing_scores(made)) for name, made in outings])
    headings = ["10 m, from sleep", "as one trip", "in steps", "bits a minute", "used to set off"]
    table(headings, [comparison_row(*group) for group in by_places])


if __name__ == "__main__":
    main()
