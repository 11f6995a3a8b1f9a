"""Files that are each one trial, of the class in their name."""

import re
from dataclasses import replace
from pathlib import Path

from mudrive.errors import MudriveError
from mudrive.signal.names import listing, marker_code
from mudrive_train.readers.recording import Recording, TimedEvent


def as_one_trial(recording: Recording, path: Path, classes: str) -> Recording:
    """The cue is at the first sample. The class is in the file's name, or else in its folder's."""
    if recording.epoched:
        raise MudriveError(f"{path} holds epochs, which bring their own cues.")
    names = [marker_code(name) for name in classes.split(",") if name.strip()]
    for text in (path.stem, path.resolve().parent.name):
        # "left hand" beats "left", which is part of it.
        found = [name for name in names if _pattern(name).search(text)]
        found = [n for n in found if not any(n != m and _pattern(n).search(m) for m in found)]
        if len(found) == 1:
            break
    else:
        raise MudriveError(
            f"The name of {path}, or of its folder, must hold exactly one of the classes "
            f"{listing(names)}. Rename it, or correct --trial-files."
        )
    numbers = "".join(re.findall(r"\d+", _pattern(found[0]).sub("", path.stem)))
    trial = recording.with_timed_events([TimedEvent(recording.stretches[0].times[0], found[0])])
    decisions = replace(recording.decisions, cue_sources=("the file's name",))
    return replace(trial, trial_number=int(numbers) if numbers else None, decisions=decisions)


def _pattern(name: str) -> re.Pattern[str]:
    """The name as a whole word, in any case and with any separators: `S1_LeftHand_03`."""
    words = r"[\W_]*".join(map(re.escape, re.split(r"[\s_-]+", name)))
    if name.isdecimal():
        return re.compile(rf"(?<!\d){words}(?!\d)")
    return re.compile(rf"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))(?i:{words})(?![a-z])")
