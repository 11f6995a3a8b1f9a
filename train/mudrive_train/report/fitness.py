"""The report's opening: what the model is fit for, in words for a helper."""

from mudrive.model.card import CUED, ModelCard
from mudrive.model.verdict import PLACES, STEPS, THERAPY, USES, Verdict
from mudrive_train.modes.mode import Table

_MEANINGS = {
    THERAPY: "a device responds when the wearer imagines the movement that was cued",
    PLACES: "the wearer chooses a place by answering questions, and a robot drives there",
    STEPS: "the wearer commands each move",
}
_NOT_JUDGED = "This needs a model that was trained with `--mode prompted`."


def headline(card: ModelCard) -> str:
    fit = [_name(use, card) for use in USES if card.verdict.fit_for[use]]
    if not fit:
        return "Not fit for any use yet. Do not let this model move a device."
    uses = " and for ".join(filter(None, [", for ".join(fit[:-1]), fit[-1]]))
    simulated = " But it learnt from simulated signal, and is for no real wearer." * card.simulated
    return f"Fit for {uses}, with a helper at hand.{simulated}"


def uses_table(card: ModelCard) -> Table:
    """What it can do comes first."""
    verdict = card.verdict
    rows = [
        (
            f"{_name(use, card).capitalize()}: {_MEANINGS[use]}",
            "Yes" if verdict.fit_for[use] else "No",
            verdict.uses.get(use, _NOT_JUDGED),
        )
        for use in dict.fromkeys([*verdict.uses, *USES])
    ]
    return [("Use", "Fit?", "Why"), *rows]


def remarks(verdict: Verdict) -> str:
    """The rest of the summary, which holds for every use."""
    rest = verdict.summary
    for sentence in verdict.uses.values():
        rest = rest.replace(sentence, "", 1)
    return rest.strip()


def _name(use: str, card: ModelCard) -> str:
    steps = "choosing a move at each cue" if card.mode == CUED else "driving move by move"
    return {THERAPY: "therapy", PLACES: "going to places", STEPS: steps}[use]
