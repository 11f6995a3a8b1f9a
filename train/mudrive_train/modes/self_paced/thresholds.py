"""Chooses how much evidence a command needs, from cross-validated probabilities."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.integrate import trapezoid
from scipy.special import expit, logit

from mudrive.model.card import IntentRule
from mudrive.policies.self_paced import SelfPacedPolicy
from mudrive.signal.arrays import Floats, Ints
from mudrive_train.modes.self_paced.scores import AtRest, Commands, Spans, Tally

_SMOOTHING_S = 0.7
_LEAVE_SHARE = 0.5
# A threshold set just over the false commands of a short calibration will soon meet a new one.
_EXTRA_FALSE_COMMANDS = 0.5
# At this many a minute, a short rest holds enough false commands to measure how they thin out.
_TAIL_FROM_PER_MINUTE = 5.0
# A command that lasts longer than this counts as more than one against the budget.
_USUAL_COMMAND_S = 6.0
_VERY_HIGH = 0.9
_ENTER = np.round(expit(np.concatenate([np.arange(-1.6, 1.6, 0.1), np.arange(1.6, 6, 0.4)])), 4)
RULES = [IntentRule(_SMOOTHING_S, enter, _LEAVE_SHARE * enter) for enter in _ENTER.tolist()]


class HeldOut(NamedTuple):
    """Probabilities (hops, classes), NaN where the signal allows no intent, and each hop's fold."""

    probabilities: Floats
    folds: Ints


@dataclass(frozen=True)
class Tuning:
    """`expected` scores each fold with a rule that only the other folds chose."""

    rule: IntentRule
    expected: Tally
    by_rule: list[Tally]
    fold_rules: list[IntentRule]
    budget: float


def tune(
    calibration: HeldOut,
    spliced: HeldOut,
    classes: Sequence[str],
    spans: Spans,
    trial_folds: Ints,
    budget: float,
) -> Tuning:
    """The rule that keeps to `budget` false commands a minute in every kind of rest."""
    hop_folds, count = calibration.folds.copy(), trial_folds.max() + 1
    # Each fold gets a part of the idle signal, so that every threshold is chosen with some.
    hop_folds[spans.idle] = np.arange(spans.idle.sum()) * count // max(spans.idle.sum(), 1)
    decided = np.isfinite(spliced.probabilities[:, 0])
    table = []
    for in_calibration, in_spliced in zip(
        intents(calibration.probabilities, classes, spans.hop_s, RULES),
        intents(spliced.probabilities, classes, spans.hop_s, RULES),
        strict=True,
    ):
        tallies = spans.tally_by_fold(in_calibration, hop_folds, trial_folds)
        commands = Commands(in_spliced, spans.hop_s)
        rests = (commands.at_rest(decided & (spliced.folds == fold)) for fold in range(count))
        table.append(
            [each + Tally(spliced=rest) for each, rest in zip(tallies, rests, strict=True)]
        )
    chosen = [
        choose([sum(row[:fold] + row[fold + 1 :], Tally()) for row in table], budget)
        for fold in range(count)
    ]
    expected = sum((table[index][fold] for fold, index in enumerate(chosen)), Tally())
    totals = [sum(row, Tally()) for row in table]
    fold_rules = [RULES[index] for index in chosen]
    return Tuning(RULES[choose(totals, budget)], expected, totals, fold_rules, budget)


def intents(
    probabilities: Floats, classes: Sequence[str], hop_s: float, rules: Sequence[IntentRule]
) -> Iterator[list[str | None]]:
    """Each hop's intent under each rule, by the code that `run` uses."""
    rows = [None if math.isnan(row[0]) else row for row in probabilities.tolist()]
    for rule in rules:
        follow = SelfPacedPolicy(classes, rule, hop_s).follow
        yield [follow(row) for row in rows]


def choose(tallies: Sequence[Tally], budget: float) -> int:
    """The index of the lowest of RULES that keeps to the budget, given a tally for each."""
    # Between tasks, most of the time spent commanding is the end of a hit, so it does not count.
    pauses = [AtRest(tally.outside.false, tally.outside.minutes) for tally in tallies]
    lowest = max(
        _lowest_by_count(pauses, budget, _EXTRA_FALSE_COMMANDS),
        _lowest_by_count([tally.idle for tally in tallies], budget),
        _lowest_by_tail([tally.spliced for tally in tallies], budget),
    )
    # Where a range of thresholds does equally well, its middle has room on both sides.
    best = max(tally.hit_rate for tally in tallies[lowest:])
    equal = [index for index in range(lowest, len(RULES)) if tallies[index].hit_rate == best]
    return equal[len(equal) // 2] if best > 0.9 else lowest


def _lowest_by_count(rests: Sequence[AtRest], per_minute: float, extra: float = 0.0) -> int:
    counts = _false_counts(rests)
    # Below the peak, intents begin seldom only because they never end. At the very top, a hit
    # can come so late that it counts as false.
    peak = int(counts[_ENTER < _VERY_HIGH].argmax())
    meeting = np.flatnonzero(counts[peak:] <= max(per_minute * rests[0].minutes - extra, 0))
    return peak + int(meeting[0]) if len(meeting) else len(RULES) - 1


def _lowest_by_tail(rests: Sequence[AtRest], budget: float) -> int:
    """Steadier than the highest peak or two of a short rest, as it uses all the high ones.

    With u the threshold's log odds, the count is taken to fall as N(u) = N(u0) exp(-(u - u0) / b)
    above u0. The estimate of b is the peaks' mean excess, the integral of N from u0 over N(u0).
    """
    start = _lowest_by_count(rests, max(_TAIL_FROM_PER_MINUTE, budget))
    counts, log_odds = _false_counts(rests)[start:], logit(_ENTER[start:])
    allowed = budget * rests[0].minutes
    if counts[0] <= allowed:
        return start
    if not allowed:
        return len(RULES) - 1
    needed = log_odds[0] + trapezoid(counts, log_odds) / counts[0] * np.log(counts[0] / allowed)
    return min(start + int(np.searchsorted(log_odds, needed)), len(RULES) - 1)


def _false_counts(rests: Sequence[AtRest]) -> Floats:
    lasting = (math.floor(rest.moving_minutes * 60 / _USUAL_COMMAND_S) for rest in rests)
    return np.maximum([rest.false for rest in rests], np.fromiter(lasting, float))
