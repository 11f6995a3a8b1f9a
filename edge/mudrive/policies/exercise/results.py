"""What an exercise showed, and today's verdict."""

import math
from collections.abc import Sequence
from statistics import median
from typing import Any, NamedTuple

from mudrive.model.criteria import Criterion, faults_in
from mudrive.model.verdict import THERAPY
from mudrive.signal.names import REST, listing

# All are guessed. A missed trigger costs one repetition, so the hit rate has no bar of its own.
_UNCLEAR = "it does not trigger clearly more often on imagery than at rest"
_CRITERIA = (
    Criterion("p_value", _UNCLEAR, at_most=0.05),
    Criterion("margin", _UNCLEAR, at_least=0.1),
)
_WEAK = 0.4
_RESTLESS = 0.3
_MAX_SPOILT = 0.15


class Outcome(NamedTuple):
    """`cue` is a task or rest. `latency_s` is None unless it triggered."""

    cue: str
    latency_s: float | None
    spoilt: bool = False


def summarise(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    """A task that bad signal spoilt counts as missed. A spoilt rest cue proves nothing."""
    tasks = [each for each in outcomes if each.cue != REST]
    rests = [each for each in outcomes if each.cue == REST and (each.latency_s or not each.spoilt)]
    latencies = [each.latency_s for each in tasks if each.latency_s]
    scores = {
        "n_trials": len(tasks),
        "n_rest_cues": len(rests),
        "n_spoilt": sum(each.spoilt for each in outcomes),
        "hit_rate": _share(tasks),
        "false_rate": _share(rests),
        "median_latency_s": round(median(latencies), 2) if latencies else None,
        "hit_rate_by_task": {
            name: _share([each for each in tasks if each.cue == name])
            for name in sorted({each.cue for each in tasks})
        },
        "p_value": _fisher(tasks, rests),
    }
    return scores | {"verdict": _verdict(scores)}


def therapy_faults(scores: dict[str, Any]) -> list[str]:
    """What a day and a model are both held to."""
    return faults_in(scores | {"margin": scores["hit_rate"] - scores["false_rate"]}, _CRITERIA)


def _share(outcomes: Sequence[Outcome]) -> float | None:
    return sum(bool(each.latency_s) for each in outcomes) / len(outcomes) if outcomes else None


def _fisher(tasks: Sequence[Outcome], rests: Sequence[Outcome]) -> float:
    """The chance that the tasks get this many of the triggers, if the cue makes no difference."""
    hits, false = (sum(bool(each.latency_s) for each in group) for group in (tasks, rests))
    ways = sum(
        math.comb(len(tasks), count) * math.comb(len(rests), hits + false - count)
        for count in range(hits, hits + false + 1)
    )
    return ways / math.comb(len(tasks) + len(rests), hits + false)


def _verdict(scores: dict[str, Any]) -> dict[str, Any]:
    hits, false, count = scores["hit_rate"], scores["false_rate"], scores["n_trials"]
    if hits is None or false is None:
        summary = "No verdict today: it takes at least one task and one rest cue with good signal."
        return {
            "fit_to_drive": False,
            "fit_for": {THERAPY: False},
            "summary": summary,
            "advice": ["Exercise for longer."],
        }
    faults, advice = therapy_faults(scores), []
    if faults and hits - false >= _WEAK:
        faults = ["so few trials cannot tell it from luck"]
        advice.append("Give more --trials; ten of each task are enough for most wearers.")
    if weak := [name for name, share in scores["hit_rate_by_task"].items() if share < _WEAK]:
        advice.append(
            f"{listing(weak)} came through weakly. Check that the cap sits as it did in the "
            "calibration. A higher --false-rate catches more."
        )
    if false > _RESTLESS:
        advice.append("Many rest cues triggered. Check the electrodes, or lower --false-rate.")
    if scores["n_spoilt"] > _MAX_SPOILT * (count + scores["n_rest_cues"]):
        advice.append(f"Bad signal spoilt {scores['n_spoilt']} trials. Run `mudrive doctor`.")
    headline = f"Not fit today: {' and '.join(faults)}." if faults else "Fit today, supervised."
    delay = f", after {scores['median_latency_s']:.1f} s" if scores["median_latency_s"] else ""
    summary = (
        f"{headline} It caught {hits:.0%} of {count} tasks{delay}, and triggered on {false:.0%} of "
        f"{scores['n_rest_cues']} rest cues."
    )
    return {
        "fit_to_drive": not faults,
        "fit_for": {THERAPY: not faults},
        "summary": summary,
        "advice": advice,
    }
