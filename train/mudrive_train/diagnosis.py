"""The verdict on a model for other recordings, with the likely cause and cure of a poor one."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path

from mudrive.model.card import ModelCard
from mudrive.model.criteria import SIGNIFICANT
from mudrive.model.decoder import Decoder
from mudrive.model.verdict import STEPS, Verdict
from mudrive.signal.leads import exchanged_rows
from mudrive.signal.montage import mirrored_pairs
from mudrive.signal.names import listing
from mudrive.signal.quality import REMEDIES, recording_quality
from mudrive_train.dataset.session import Session
from mudrive_train.evaluation.checks.screening import screen
from mudrive_train.evaluation.checks.size import check_scale
from mudrive_train.evaluation.cures import Cures
from mudrive_train.evaluation.findings import Findings, Scores
from mudrive_train.evaluation.verdict import check_rest_measured, verdict
from mudrive_train.methods.lcd_csp import motor_rows
from mudrive_train.modes import MODES

Pairs = list[tuple[int, int]]
# Undoing a real swap makes a score this many times less likely to be luck.
_SWAP_ODDS = 1000.0
_FEW_TRIALS = 12


def judge_recordings(
    decoder: Decoder,
    session: Session,
    duration: float | None,
    scores: Scores,
    seen: Sequence[str],
    model: Path,
) -> Verdict:
    """`seen` names the recordings that the model was trained on."""
    card, mode = decoder.card, MODES[decoder.card.mode]

    def rescore(changed: Session) -> float:
        return mode.p_value(decoder.afresh(), changed, duration)

    if not session.trials:
        summary = "Not shown fit for any use: these files hold no cues, so only rest was scored."
        return Verdict(summary=summary)
    bars = mode.uses(scores)
    failed = bool(bars[STEPS].faults) or scores["p_value"] >= SIGNIFICANT
    cure = Cures(card, session, model)
    checks = check_scale(card, session)
    suspects: list[int] = []
    if not checks.faults:  # at another scale, every electrode would seem noisy or faint
        electrodes, suspects = _check_electrodes(card, session, failed, cure)
        checks += electrodes
    swap: Pairs = []
    if failed and not checks.faults and card.verdict.above_chance:
        swap = _find_swap(session, suspects, scores, rescore)
    if swap or (failed and suspects):
        checks += _swap_findings(card, swap, suspects, cure)
    elif failed and not (checks.notes or checks.faults):
        checks += _without_a_cause(session, cure)
    if seen:
        checks += Findings([f"the model was trained on {listing(seen)}, so the score is no test"])
    window = (card.window[0], card.window[1])
    checks += screen(session, window, card.duration or window[1]).findings
    checks += check_rest_measured(session)
    judged = verdict(mode.name, scores, bars, checks, session.simulated)
    if judged.fit_for != card.verdict.fit_for:
        fit = listing(use for use, is_fit in card.verdict.fit_for.items() if is_fit)
        why = (
            "This goes by these files alone. The uses that training called it fit for, from its "
            f"own recordings, are: {fit}. `run` and `exercise` go by those."
        )
        judged = replace(judged, summary=f"{judged.summary} {why}")
    # The scores stand beside the verdict in what `evaluate` gives.
    return replace(judged, scores={})


def _check_electrodes(
    card: ModelCard, session: Session, failed: bool, cure: Cures
) -> tuple[Findings, list[int]]:
    """What is wrong with single electrodes, and the rows that look as if they were swapped."""
    found = recording_quality(session.stretches, card.sfreq, session.rail, card.signal)
    suspects = [row for row, each in enumerate(found) if each.state == "swapped"]
    pairs = zip(card.channels, found, strict=True)
    bad = {name: each for name, each in pairs if each.state not in ("good", "swapped")}
    if not bad:
        return Findings(), suspects
    states = {
        each.state: listing(n for n in bad if bad[n].state == each.state) for each in bad.values()
    }
    words = {"flat": "dead (flat)", "railed": "dead (railed)", "mains": "noisy with mains"}
    what = "; ".join(f"{names}: {words.get(state, state)}" for state, names in states.items())
    stopping = [name for name, each in bad.items() if each.stops]
    advice = [f"Mend {names}. {REMEDIES[state]}" for state, names in states.items()]
    if (failed or stopping) and len(card.channels) - len(bad) >= 2:
        advice.append(f"Or train without {listing(bad)}: {cure.without(list(bad))}")
    faults = [f"`run` would not move with {listing(stopping)} like this"] * bool(stopping)
    note = f"The likely cause is the electrodes ({what})." if failed else f"Electrodes: {what}."
    return Findings(faults, [note], advice), suspects


def _find_swap(
    session: Session, suspects: list[int], scores: Scores, rescore: Callable[[Session], float]
) -> Pairs:
    """The exchange of leads, if any, that brings the score back."""
    best, limit = [], scores["p_value"] / _SWAP_ODDS
    for pairs in _likely_swaps(session, suspects):
        rows = exchanged_rows(len(session.stream.channels), tuple(pairs))
        if (p_value := rescore(session.with_rows(rows))) < limit:
            best, limit = pairs, p_value
    return best


def _likely_swaps(session: Session, suspects: list[int]) -> Iterator[Pairs]:
    """Any two of C3, Cz and C4, two that look swapped, and the cap's left for its right."""
    single = {*combinations(motor_rows(session.stream), 2), *combinations(suspects[:3], 2)}
    yield from ([pair] for pair in sorted(single))
    if len(mirrored := list(mirrored_pairs(session.stream.channels))) > 1:
        yield mirrored


def _swap_findings(card: ModelCard, swap: Pairs, suspects: list[int], cure: Cures) -> Findings:
    if swap:
        leads = listing(f"{card.channels[one]} with {card.channels[other]}" for one, other in swap)
        note = f"The likely cause is swapped leads: exchanging {leads} brings the score back."
    else:
        leads = listing(card.channels[row] for row in suspects)
        note = f"The likely cause is swapped leads: {leads} behave as others did in training."
    advice = (
        f"Put the leads back as they were in training ({leads}). Or keep them as they are, and "
        f"train on these files alone: {cure.on_today()}"
    )
    return Findings(notes=[note], advice=[advice])


def _without_a_cause(session: Session, cure: Cures) -> Findings:
    if (count := len(session.trials)) < _FEW_TRIALS:
        return Findings(advice=[f"Record more trials: {count} are too few to judge by."])
    return Findings(
        notes=["No electrode looks dead, noisy or swapped."],
        advice=[f"Check where the cap sits, and let the model learn this day: {cure.with_today()}"],
    )
