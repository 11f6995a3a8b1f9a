"""Says plainly whether a model is fit to drive, and what to try next."""

from collections import Counter

import numpy as np

from mudrive.model.card import SIMULATED_NOTE, Verdict
from mudrive.model.criteria import SIGNIFICANT
from mudrive.signal.arrays import Floats
from mudrive.signal.names import is_rest, listing
from mudrive_train.dataset.examples import Examples
from mudrive_train.dataset.session import Session
from mudrive_train.evaluation.checks.classes import check_classes
from mudrive_train.evaluation.checks.days import check_days
from mudrive_train.evaluation.checks.order import check_order
from mudrive_train.evaluation.findings import Findings, Scores
from mudrive_train.pipeline.base import MU_AND_BETA
from mudrive_train.pipeline.view import View, as_hops

_ENOUGH_TRIALS = 40
_ODD_LEVEL = 3.0
_MIN_IDLE_S = 20.0


def verdict(scores: Scores, bars: Findings, checks: Findings, simulated: bool) -> Verdict:
    """`bars` is the mode's judgement of the scores, and `checks` all that is known besides."""
    above_chance = bool(scores["p_value"] < SIGNIFICANT)
    missed = bars.faults if above_chance else ["it is not clearly above chance"]
    faults, advice = checks.faults + missed, checks.advice + bars.advice
    if missed and not checks.faults:
        advice.append(
            "Imagine how the movement feels, not how it looks, and practise with feedback."
        )
    headline = f"Not fit to drive: {'; '.join(faults)}." if faults else "Fit to drive, supervised."
    summary = [headline, *bars.notes, *checks.notes, *[SIMULATED_NOTE] * simulated]
    return Verdict(not faults, above_chance, " ".join(summary), advice, scores)


def check_calibration(session: Session, examples: Examples, held_out: Floats) -> Findings:
    """What holds in every mode. `held_out` has a row for each of `examples.windows`."""
    return (
        check_classes(session)
        + check_order(session, examples.windows.sliding, (examples, held_out))
        + Findings(advice=_advice(session))
        + check_rest_measured(session)
        + check_days(session, examples, held_out)
    )


def check_rest_measured(session: Session) -> Findings:
    if session.idle.sum() >= session.stream.hops(_MIN_IDLE_S):
        return Findings()
    return Findings(
        notes=["Rest was not measured, apart from the pauses between cues."],
        advice=[
            "Give a few minutes of doing nothing with --idle FILE, to learn whether it keeps "
            "still. `mudrive record` includes some."
        ],
    )


def _advice(session: Session) -> list[str]:
    advice = []
    if session.dead_channels:
        advice.append(f"Reseat the dead or railed electrodes: {listing(session.dead_channels)}.")
    if odd := _odd_channels(session):
        advice.append(f"Check the electrodes {listing(odd)}: their level is far from the others'.")
    counts = Counter(trial.label for trial in session.trials if not is_rest(trial.label))
    name, fewest = counts.most_common()[-1]
    if fewest < _ENOUGH_TRIALS:
        advice.append(
            f"Record more trials. A task does best with {_ENOUGH_TRIALS} or more, and {name} has "
            f"only {fewest}."
        )
    if all(any(side in name.lower() for name in counts) for side in ("left", "right")):
        advice.append("Try both hands against both feet: it is usually easier than left and right.")
    if session.clench and not session.clench.usable:
        advice.append(session.clench.summary)
    return advice


def _odd_channels(session: Session) -> list[str]:
    stream = session.stream
    hops = as_hops(View(MU_AND_BETA).signal(stream), stream.hop)[
        np.flatnonzero(stream.age > 5)[::7]
    ]
    levels = np.median(hops.std(axis=2), axis=0)
    odd = np.abs(np.log(levels / np.median(levels))) > np.log(_ODD_LEVEL)
    return [stream.channels[row] for row in np.flatnonzero(odd)]
