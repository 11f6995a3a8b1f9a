"""Cues that the labels leave out, but that ask for something all the same."""

from collections import Counter
from collections.abc import Mapping
from itertools import pairwise

from mudrive.recording.markers import is_cue
from mudrive.signal.names import is_rest
from mudrive_train.readers.recording import Recording

# Guessed: a marker that comes between this share of all labelled cues is a part of every trial.
_PART_OF_EVERY_TRIAL = 0.85
_FEWEST = 3


def other_cue_codes(recording: Recording, labels: Mapping[str, str]) -> set[str]:
    """Another task's cues come only between some of the labelled ones, as the order is shuffled.

    A fixation cross or an end tone comes between all of them, and begins nothing of its own.
    """
    between: Counter[str] = Counter()
    gaps = 0
    for stretch in recording.stretches:
        codes = [event.code for event in stretch.events]
        labelled = [index for index, code in enumerate(codes) if code in labels]
        for first, last in pairwise(labelled):
            between.update(set(codes[first + 1 : last]))
            gaps += 1
    least = max(_FEWEST, gaps / 10)
    return {
        code
        for code, count in between.items()
        if is_rest(code) or (is_cue(code) and least <= count < _PART_OF_EVERY_TRIAL * gaps)
    }
