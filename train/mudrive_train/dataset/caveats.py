"""What sets a recording apart from a wearer's own, undisturbed signal."""

import logging
from collections.abc import Sequence

from mudrive.hardware import boards
from mudrive.signal.names import listing
from mudrive_train.readers.recording import Recording

SIMULATED, REPLAYED, WITH_DEVICE = "simulated", "replayed", "with a device"
WHY_NOT_LEARNT = {
    SIMULATED: "A model would learn a signal that is not the wearer's.",
    REPLAYED: "The wearer was not there to follow its cues.",
    WITH_DEVICE: "A model would learn the device's own movement or pulses, and set itself off.",
}

_log = logging.getLogger("mudrive")


def caveats_of(recording: Recording) -> list[str]:
    """A recording of format 1 shows only whether it was simulated."""
    made = recording.info.provenance
    holds = {
        SIMULATED: recording.info.board == boards.SIMULATED,
        REPLAYED: made and made.signal == REPLAYED,
        WITH_DEVICE: made and made.device,
    }
    return [caveat for caveat in holds if holds[caveat]]


def objections(recordings: Sequence[Recording], for_real_model: bool = False) -> dict[str, str]:
    """For each caveat that speaks against learning some of these recordings, which ones and why.

    Nothing speaks against simulated recordings by themselves, unless `for_real_model`.
    """
    found = {}
    for caveat, why in WHY_NOT_LEARNT.items():
        names = [each.origin for each in recordings if caveat in caveats_of(each)]
        is_harmless = caveat == SIMULATED and len(names) == len(recordings) and not for_real_model
        if names and not is_harmless:
            made = "made " if caveat == WITH_DEVICE else ""
            verb = "was" if len(names) == 1 else "were"
            found[caveat] = f"{listing(names)} {verb} {made}{caveat}. {why}"
    return found


def warn_of_caveats(recordings: Sequence[Recording]) -> None:
    for objection in objections(recordings).values():
        _log.warning("%s Leave such recordings out of a model that is to be used.", objection)
