"""Says plainly whether a model is fit to drive, and what to try next."""

from collections import Counter

import numpy as np

from mudrive.model.card import SIMULATED_NOTE, Verdict
from mudrive.signal.names import is_rest, listing
from mudrive_train.dataset.session import Session
from mudrive_train.evaluation.findings import Findings, Scores
from mudrive_train.pipeline.base import MU_AND_BETA
from mudrive_train.pipeline.view import View, as_hops

_SIGNIFICANT = 0.01
_ENOUGH_TRIALS = 40
_ODD_LEVEL = 3.0


def verdict(scores: Scores, bars: Findings, session: Session) -> Verdict:
    """`bars` is the mode's own judgement of the scores."""
    above_chance = bool(scores["p_value"] < _SIGNIFICANT)
    faults = bars.faults if above_chance else ["it is not clearly above chance"]
    advice = _advice(session) + bars.advice
    if faults:
        advice.append(
            "Imagine how the movement feels, not how it looks, and practise with feedback."
        )
    headline = (
        f"Not fit to drive: {' and '.join(faults)}." if faults else "Fit to drive, supervised."
    )
    summary = [headline, *bars.notes, *[SIMULATED_NOTE] * session.simulated]
    return Verdict(not faults, above_chance, " ".join(summary), advice, scores)


def _advice(session: Session) -> list[str]:
    advice = []
    if session.dead_channels:
        advice.append(f"Reseat the dead or railed electrodes: {listing(session.dead_channels)}.")
    if odd := _odd_channels(session):
        advice.append(f"Check the electrodes {listing(odd)}: their level is far from the others'.")
    counts = Counter(trial.label for trial in session.trials if not is_rest(trial.label))
    if (fewest := min(counts.values())) < _ENOUGH_TRIALS:
        advice.append(f"Record more trials: {_ENOUGH_TRIALS} of each task, where one has {fewest}.")
    if all(any(side in name.lower() for name in counts) for side in ("left", "right")):
        advice.append("Try both hands against both feet: it is usually easier than left and right.")
    return advice


def _odd_channels(session: Session) -> list[str]:
    stream = session.stream
    hops = as_hops(View(MU_AND_BETA).signal(stream), stream.hop)[
        np.flatnonzero(stream.age > 5)[::7]
    ]
    levels = np.median(hops.std(axis=2), axis=0)
    odd = np.abs(np.log(levels / np.median(levels))) > np.log(_ODD_LEVEL)
    return [stream.channels[row] for row in np.flatnonzero(odd)]
