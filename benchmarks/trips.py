"""Going to places in a closed loop: `python -m benchmarks.trips TASKS.json... [--held-out]`.

Each fold's model is trained on its training runs. A wearer made of its test runs sets off for one
of four places, arrives, sets off again and stops by imagery, and rests for five minutes. They then
make a 10 m trip with two turns in steps. With `--held-out` the wearer is made of the training
runs' cross-validated probabilities, which gives the only figures to tune on.
"""

import argparse
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed

from benchmarks.timing import movement_of, table
from mudrive import Decoder
from mudrive.model.card import PROMPTED
from mudrive.model.verdict import PLACES
from mudrive.policies.dialogue.waking import WINNING_STAKE
from mudrive.signal.names import STOP
from mudrive.simulation.wearer import Wearer
from mudrive_train.comparison.tasks import Task, read_tasks
from mudrive_train.modes.prompted import journey
from mudrive_train.modes.prompted.journey import Journey, go_to_places, journey_scores
from mudrive_train.modes.prompted.rehearsal import Rehearsal, policies
from mudrive_train.modes.prompted.spliced_wearer import SplicedWearer, Takes, spliced_journeys
from mudrive_train.settings import Settings
from mudrive_train.training import train

REST_S = 300.0
# At 0.5 m/s, 10 m is one trip of 20 s, or ten steps of 2 s. A turn takes one step more.
_STEPS = ["forward"] * 4 + ["left"] + ["forward"] * 3 + ["right"] + ["forward"] * 3
_PATIENCE_IN_STEPS_S = 900.0
# A trip needs these: to pass the bet, and to pick one of the places.
_BITS = math.log2(WINNING_STAKE * len(journey.PLACES))
_COLUMNS = {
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


class Attempt(NamedTuple):
    kind: str
    called_fit: bool
    bits_per_minute: float
    journey: Journey
    in_steps_s: float | None


def in_steps(decoder: Decoder, takes: Takes, random: Random) -> float | None:
    """The time to make every step of the route. Wrong steps are not made good."""
    chair = SplicedWearer(decoder, takes, random, policies(decoder.card, random)[0])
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
        facts = (
            movement_of(task.set),
            card.verdict.fit_for[PLACES],
            card.verdict.bits_per_minute or 0,
        )
        for seed in range(number, journeys, len(task.folds)):
            if held_out and trials:
                chair = Rehearsal(card, trials, policies(card, random)[1], random)
                found.append(Attempt(*facts, go_to_places(chair, random, REST_S), None))
            else:
                [made] = spliced_journeys(decoder, takes, 1, REST_S, seed)
                found.append(Attempt(*facts, made, in_steps(decoder, takes, random)))
    return found


def groups(found: Sequence[Attempt]) -> Iterator[tuple[str, list[Attempt]]]:
    for kind in ("imagined", "executed"):
        every = [each for each in found if each.kind == kind]
        yield kind, every
        for fit in (True, False):
            if some := [each for each in every if each.called_fit == fit]:
                yield f"… called {'fit' if fit else 'not fit'}", some


def trip_row(name: str, group: list[Attempt]) -> list[str]:
    scores = journey_scores([each.journey for each in group])
    styles = ((scores[key], style) for key, (_, style) in _COLUMNS.items())
    return [name, *("-" if value is None else f"{value:{style}}" for value, style in styles)]


def comparison_row(name: str, group: list[Attempt]) -> list[str]:
    def finished(times: Sequence[float | None]) -> str:
        done = [seconds for seconds in times if seconds]
        return f"{np.median(done):.0f} s ({len(done)} of {len(times)})" if done else "-"

    pairs = [(each.bits_per_minute, each.journey.set_off_s) for each in group]
    rates = np.array([(own, 60 * _BITS / seconds) for own, seconds in pairs if own and seconds])
    own, used = np.median(rates, axis=0) if len(rates) else (math.nan, math.nan)
    trips, steps = zip(*((each.journey.trip_s, each.in_steps_s) for each in group), strict=True)
    return [name, finished(trips), finished(steps), f"{own:.1f}", f"{used:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lists", nargs="+", type=Path)
    parser.add_argument("--journeys", type=int, default=6, help="for each task")
    parser.add_argument("--held-out", action="store_true")
    given = parser.parse_args()
    tasks = [task for path in given.lists for task in read_tasks(path) if task.duration]
    jobs = (delayed(measure)(task, given.journeys, given.held_out) for task in tasks)
    found = [outcome for each in Parallel(n_jobs=-1)(jobs) for outcome in each]
    headings = ["", *(heading for heading, _ in _COLUMNS.values())]
    table(headings, [trip_row(*group) for group in groups(found)])
    table(
        [
            "10 m, from sleep",
            "as one trip",
            "in steps",
            "wearer's bits a minute",
            "used in setting off",
        ],
        [comparison_row(*group) for group in groups(found)],
    )


if __name__ == "__main__":
    main()
