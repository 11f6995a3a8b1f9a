"""The markers that a format itself defines as something other than a cue."""

import re
from collections.abc import Collection

from mudrive.recording.markers import is_note

# What MNE and EEGLAB write where two pieces of signal were joined.
JOINS = ("boundary", "EDGE boundary", "BAD boundary")
# Ends a marked span in a CSV, whose markers have no length.
END_OF_BAD = "BAD end"

_BAD = re.compile(r"BAD.*|[Bb]ad([\W_].*)?")
_NEW_SEGMENT = re.compile(r"New Segment.*")
_NEVER_A_CUE = re.compile(
    r"(Response|SyncStatus|Optic|Scanner|DC Correction|Time 0)/.*"  # BrainVision
    r"|OVTK_StimulationId_(?!Label|Number|Target|NonTarget).*"  # OpenViBE
    r"|OVTK_GDF_(Start|End|Cross|Feedback|Beep|Correct|Incorrect|Artifact|Rejection).*"
    r"|/muse/.*"  # Muse's own detections and connection notes
    r"|(?i:record(ing)? (start|end|stop|pause|resume)\w*)"  # EDF+'s standard texts
)


def is_break(code: str) -> bool:
    return code in JOINS or bool(_NEW_SEGMENT.fullmatch(code))


def marks_bad_signal(code: str) -> bool:
    return bool(_BAD.fullmatch(code)) and code not in (*JOINS, END_OF_BAD)


def bookkeeping_among(codes: Collection[str]) -> frozenset[str]:
    """A BrainVision comment is a cue only where there are no stimuli, as in MNE's exports."""
    has_stimuli = any(code.startswith("Stimulus/") for code in codes)
    return frozenset(
        code
        for code in codes
        if is_break(code)
        or is_note(code)
        or _BAD.fullmatch(code)
        or _NEVER_A_CUE.fullmatch(code)
        or (has_stimuli and code.startswith("Comment/"))
    )
