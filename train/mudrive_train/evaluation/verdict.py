"""Says plainly what a model is fit for, and what to try next."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from mudrive.model.card import CUED, PROMPTED, SIMULATED_NOTE
from mudrive.model.criteria import SIGNIFICANT
from mudrive.model.verdict import PLACES, STEPS, THERAPY, USES, Verdict
from mudrive.signal.arrays import Floats
from mudrive.signal.names import is_rest, listing
from mudrive_train.dataset.examples import Examples
from mudrive_train.dataset.session import Session
from mudrive_train.evaluation.checks.classes import check_classes
from mudrive_train.evaluation.checks.order import check_order
from mudrive_train.evaluation.findings import Findings, Scores
from mudrive_train.pipeline.base import MU_AND_BETA
from mudrive_train.pipeline.view import View, as_hops

_ENOUGH_TRIALS = 30
_ODD_LEVEL = 3.0
_MIN_IDLE_S = 20.0


_FIT = {THERAPY: "for therapy", PLACES: "for going to places", STEPS: "to drive"}
_ANSWER_RATE = "The wearer's answers carry about {:.1f} bits a minute; a sure yes or no is one bit."
_FIT_IN_MODE = {(CUED, STEPS): "to act on cues in `run`", (PROMPTED, STEPS): "to drive in steps"}


def verdict(
    mode: str, scores: Scores, bars: Mapping[str, Findings], checks: Findings, simulated: bool
) -> Verdict:
    """`bars` judges each use of the mode, the main one first. `checks` holds for them all."""
    above_chance = bool(scores["p_value"] < SIGNIFICANT)
    sentences: dict[str, str] = {}
    fit_for, advice = dict.fromkeys(USES, False), list(checks.advice)
    for use, found in bars.items():
        is_luck = use != THERAPY and not above_chance
        faults = checks.faults + (["it is not clearly above chance"] if is_luck else found.faults)
        name = _FIT_IN_MODE.get((mode, use), _FIT[use])
        # What bars every use is said once.
        shown = faults if not (sentences and checks.faults) else ["for the same reason"]
        headline = f"Not fit {name}: {'; '.join(shown)}." if faults else f"Fit {name}, supervised."
        sentences[use], fit_for[use] = " ".join([headline, *found.notes]), not faults
        advice += found.advice
    if not any(fit_for.values()) and not checks.faults:
        advice.append(
            "Imagine how the movement feels, not how it looks, and practise with feedback."
        )
    uses = dict(sorted(sentences.items(), key=lambda item: not fit_for[item[0]]))
    bits = (scores.get(THERAPY) or {}).get("bits_per_minute")
    rate = [_ANSWER_RATE.format(bits)] if bits else []
    summary = " ".join([*uses.values(), *rate, *checks.notes, *[SIMULATED_NOTE] * simulated])
    return Verdict(fit_for[STEPS], above_chance, summary, advice, scores, fit_for, bits, uses)


def check_calibration(
    session: Session, examples: Examples, held_out: Floats, has_room: bool
) -> Findings:
    """What holds in every mode. Only a wearer who `has_room` to improve is told how to."""
    return (
        check_classes(session)
        + check_order(session, examples.windows.sliding, (examples, held_out))
        + Findings(advice=_repairs(session) + (_improvements(session) if has_room else []))
        + check_rest_measured(session)
    )


def check_rest_measured(session: Session) -> Findings:
    if session.idle.sum() >= session.stream.hops(_MIN_IDLE_S):
        return Findings()
    return Findings(
        notes=["Rest was not measured, apart from the pauses between cues."],
        advice=[
            "To learn whether it keeps still, record a few minutes of doing nothing, and add that "
            "file with --idle FILE. `mudrive record` includes such rest by default."
        ],
    )


def _repairs(session: Session) -> list[str]:
    advice = []
    if session.dead_channels:
        advice.append(f"Reseat the dead or railed electrodes: {listing(session.dead_channels)}.")
    if odd := _odd_channels(session):
        advice.append(f"Check the electrodes {listing(odd)}: their level is far from the others'.")
    if session.clench and not session.clench.usable:
        advice.append(session.clench.summary)
    return advice


def _improvements(session: Session) -> list[str]:
    advice = []
    counts = Counter(trial.label for trial in session.trials if not is_rest(trial.label))
    name, fewest = counts.most_common()[-1]
    if fewest < _ENOUGH_TRIALS:
        advice.append(
            f"Record more trials. A task does best with {_ENOUGH_TRIALS} or more, and {name} has "
            f"only {fewest}."
        )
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
