"""Whether a model may be given an output at all."""

import logging

from mudrive.errors import MudriveError
from mudrive.model.card import ModelCard
from mudrive.model.verdict import STEPS, THERAPY

LIVE, REPLAYED, SIMULATED = "live", "replayed", "simulated"

_log = logging.getLogger("mudrive")


def check_permission(card: ModelCard, name: str, origin: str, use: str, allow_unfit: bool) -> None:
    """Refuse the model of this `name`, or say when it is only a test. `origin` is the signal's."""
    objection = None
    if use == THERAPY and not card.knows_rest:
        objection = (
            "It cannot tell imagery from rest, and would act on either. Train it again, from a "
            "recording that has the time between its tasks."
        )
    elif not card.verdict.fit_for[use]:
        objection = card.verdict.on(use)
        if not card.verdict.uses and use != STEPS:
            objection += " Train it again: it is from before each use was judged apart."
    elif card.simulated and origin == LIVE:
        objection = "It was trained on the simulated subject, and knows nothing of this wearer."
    if objection and not allow_unfit:
        raise MudriveError(
            f"{name} is refused an output. {objection} Run it without --output, or add "
            "--allow-unfit for a bench test."
        )
    care = "Keep it off the body." if use == THERAPY else "Keep its wheels off the ground."
    if origin != LIVE:
        _log.warning(
            "Bench test: the device will move on %s signal, and no wearer is in control. %s",
            origin,
            care,
        )
    elif objection:
        _log.warning("Bench test: the device will obey a model that is not fit for it. %s", care)
