"""Chooses how much evidence a command needs, from cross-validated probabilities."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from mudrive.control.intent import SelfPacedIntent
from mudrive.model.card import IntentRule
from mudrive.signal.arrays import Floats, Ints
from mudrive_train.evaluation.self_paced import Spans, Tally

_SMOOTHING_S = 0.7
_LEAVE_SHARE = 0.5
_UNSEEN_EVENTS = 0.5
_VERY_HIGH = 0.9
_ENTER = np.round(expit(np.concatenate([np.arange(-1.6, 1.6, 0.1), np.arange(1.6, 6, 0.4)])), 4)
RULES = [IntentRule(_SMOOTHING_S, enter, _LEAVE_SHARE * enter) for enter in _ENTER.tolist()]


@dataclass(frozen=True)
class Tuning:
    """`expected` scores each fold with a rule that only the other folds chose."""

    rule: IntentRule
    expected: Tally
    by_rule: list[Tally]


def tune(
    probabilities: Floats,
    classes: Sequence[str],
    hop_s: float,
    spans: Spans,
    folds: tuple[Ints, Ints],
    most_false: float,
) -> Tuning:
    """`probabilities` has a row for every hop, NaN where the signal allows no intent."""
    table = [
        spans.tally_by_fold(each, *folds) for each in intents(probabilities, classes, hop_s, RULES)
    ]
    expected = Tally()
    for fold in range(len(table[0])):
        others = [sum(row[:fold] + row[fold + 1 :], Tally()) for row in table]
        expected += table[_choose(others, most_false)][fold]
    totals = [sum(row, Tally()) for row in table]
    return Tuning(RULES[_choose(totals, most_false)], expected, totals)


def intents(
    probabilities: Floats, classes: Sequence[str], hop_s: float, rules: Sequence[IntentRule]
) -> Iterator[list[str | None]]:
    """Each hop's intent under each rule, by the code that `run` uses."""
    rows = [None if math.isnan(row[0]) else row for row in probabilities.tolist()]
    for rule in rules:
        follow = SelfPacedIntent(classes, rule, hop_s).follow
        yield [follow(row) for row in rows]


def _choose(tallies: Sequence[Tally], most_false: float) -> int:
    """The lowest threshold that meets the limit.

    Half an event is added to each count: a threshold set just over the false commands of a
    short calibration will meet a new one soon.
    """
    allowed = max(most_false * tallies[0].minutes - _UNSEEN_EVENTS, 0)
    false = np.array([tally.false for tally in tallies])
    # Below the peak, intents begin seldom only because they never end. At the very top, a hit
    # can come so late that it counts as false.
    peak = int(false[_ENTER < _VERY_HIGH].argmax())
    meeting = [index for index in range(peak, len(false)) if false[index] <= allowed]
    if not meeting:
        return len(false) - 1
    # Where a range of thresholds does equally well, its middle has room on both sides.
    best = max(tallies[index].hit_rate for index in meeting)
    equal = [index for index in meeting if tallies[index].hit_rate == best]
    return equal[len(equal) // 2] if best > 0.9 else meeting[0]
