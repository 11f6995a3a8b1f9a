"""The report's account of a self-paced model's threshold."""

from functools import partial
from typing import Any

from mudrive_train.modes.mode import Section
from mudrive_train.modes.self_paced.thresholds import RULES, Tuning

_RESTS = {
    "outside": "outside the tasks",
    "spliced": "in all pauses joined into one rest",
    "idle": "in idle signal",
}


def threshold_section(tuning: Tuning) -> Section:
    chosen, expected = tuning.by_rule[RULES.index(tuning.rule)], tuning.expected
    levels = ", ".join(f"{rule.enter:.2f}" for rule in tuning.fold_rules)
    explanation = (
        "A lower threshold catches more, and errs more. The model's threshold, "
        f"{tuning.rule.enter:.2f}, aims at a budget of {tuning.budget:g} false a minute. It was "
        "chosen on this very signal, so its own figures (the stars) tend to be too good. The "
        "verdict instead scores each part of the recording with a threshold that the other parts "
        f"chose ({levels}). Where the two columns differ, expect the second.\n"
        + _against_budget(tuning)
    )
    table = [
        ("", "at the chosen threshold", "expected"),
        ("commands caught", f"{chosen.hit_rate:.0%}", f"{expected.hit_rate:.0%}"),
    ]
    for kind, name in _rests(tuning).items():
        own, later = getattr(chosen, kind), getattr(expected, kind)
        title = f"false a minute {name} ({own.minutes:.1f} minutes)"
        table.append((title, f"{own.per_minute:.1f}", f"{later.per_minute:.1f}"))
    draw = partial(_draw, tuning)
    return Section("Hits against false commands", explanation, table, draw, (9.6, 3.4))


def _against_budget(tuning: Tuning) -> str:
    """Judged on the table's own figures, as it rounds them."""
    columns = {
        "is expected to exceed": tuning.expected,
        "exceeded": tuning.by_rule[RULES.index(tuning.rule)],
    }
    for verb, tally in columns.items():
        rates = {name: getattr(tally, kind).per_minute for kind, name in _rests(tuning).items()}
        over = {name: rate for name, rate in rates.items() if round(rate, 1) > tuning.budget}
        if over:
            where = "; ".join(f"{rate:.1f} a minute {name}" for name, rate in over.items())
            return f"It {verb} that budget: {where}."
    return "It kept to that budget in every kind of rest below."


def _rests(tuning: Tuning) -> dict[str, str]:
    return {kind: name for kind, name in _RESTS.items() if getattr(tuning.expected, kind).minutes}


def _draw(tuning: Tuning, figure: Any) -> None:
    hits, false = figure.subplots(1, 2, sharex=True)
    levels, chosen = [rule.enter for rule in RULES], [RULES.index(tuning.rule)]
    style = {"marker": "*", "markersize": 14, "markevery": chosen, "clip_on": False}
    hits.plot(levels, [100 * tally.hit_rate for tally in tuning.by_rule], color="black", **style)
    hits.set(xlabel="threshold", ylabel="commands caught, %", ylim=(0, 103))
    for kind, name in _rests(tuning).items():
        rates = [getattr(tally, kind).per_minute for tally in tuning.by_rule]
        false.plot(levels, rates, label=name, **style)
    false.axhline(tuning.budget, color="grey", linestyle=":", label="the budget")
    false.set(xlabel="threshold", ylabel="false commands a minute", ylim=(0, None))
    figure.legend(loc="outside upper right", ncols=4, fontsize=9)
