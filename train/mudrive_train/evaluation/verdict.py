"""Says plainly whether a model is fit to drive, and what to try next."""

from collections import Counter
from typing import Any

import numpy as np

from mudrive.model.card import Verdict
from mudrive.signal.names import is_rest, listing
from mudrive_train.dataset.session import Session
from mudrive_train.pipeline.base import MU_AND_BETA
from mudrive_train.pipeline.view import View, as_hops

_SIGNIFICANT = 0.01
_LEAST_KAPPA, _LEAST_ACCURACY = 0.5, 0.75
_LEAST_HITS, _MOST_WRONG, _MOST_FALSE = 0.6, 0.15, 2.0
_ENOUGH_TRIALS = 40
_ODD_LEVEL = 3.0


def cued_verdict(scores: dict[str, Any], session: Session) -> Verdict:
    low, high = scores["accuracy_interval"]
    expected = (
        f"Expect {scores['accuracy']:.0%} of trials right ({low:.0%} to {high:.0%}), where chance "
        f"is {scores['chance']:.0%}; kappa {scores['kappa']:.2f}."
    )
    faults = {
        f"under {_LEAST_ACCURACY:.0%} of trials are right": scores["accuracy"] < _LEAST_ACCURACY,
        f"kappa is under {_LEAST_KAPPA}": scores["kappa"] < _LEAST_KAPPA,
    }
    return _verdict(scores, faults, expected, _advice(session), session.simulated)


def self_paced_verdict(scores: dict[str, Any], session: Session, blocked: float) -> Verdict:
    hits, false = scores["hit_rate_interval"], scores["false_per_minute_interval"]
    expected = (
        f"Expect {scores['hit_rate']:.0%} of commands caught ({hits[0]:.0%} to {hits[1]:.0%}), "
        f"{scores['wrong_rate']:.0%} wrong, and {scores['false_per_minute']:.1f} false commands a "
        f"minute ({false[0]:.1f} to {false[1]:.1f})"
    )
    if delay := scores["median_latency_interval_s"]:
        expected += f", with a delay of {scores['median_latency_s']:.1f} s"
        expected += f" ({delay[0]:.1f} to {delay[1]:.1f})"
    faults = {
        f"it catches under {_LEAST_HITS:.0%} of commands": scores["hit_rate"] < _LEAST_HITS,
        f"over {_MOST_WRONG:.0%} of commands come out wrong": scores["wrong_rate"] > _MOST_WRONG,
        f"it gives over {_MOST_FALSE:g} false commands a minute": (
            scores["false_per_minute"] > _MOST_FALSE
        ),
    }
    advice = _advice(session)
    if blocked > 0.1:
        advice.append(f"Artifacts blocked {blocked:.0%} of the time. Relax the jaw, and sit still.")
    if scores["idle_minutes"] < 3:
        advice.append("Record a few minutes of rest too, to measure false commands more closely.")
    return _verdict(scores, faults, expected + ".", advice, session.simulated)


def _verdict(
    scores: dict[str, Any],
    faults: dict[str, bool],
    expected: str,
    advice: list[str],
    simulated: bool,
) -> Verdict:
    above_chance = bool(scores["p_value"] < _SIGNIFICANT)
    found = [fault for fault, present in faults.items() if present]
    if not above_chance:
        found = ["it is not clearly above chance"]
    if found:
        advice.append(
            "Imagine how the movement feels, not how it looks, and practise with feedback."
        )
    headline = f"Not fit to drive: {' and '.join(found)}." if found else "Fit to drive, supervised."
    if simulated:
        expected += " The signal was simulated, so this says nothing of a real person."
    return Verdict(not found, above_chance, f"{headline} {expected}", advice, scores)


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
