"""Markers that became classes without `--labels`, and may be no task at all."""

import re
import shlex
from collections import Counter

import numpy as np

from mudrive.signal.names import is_rest, listing
from mudrive_train.dataset.session import Session
from mudrive_train.evaluation.findings import Findings

_TASK_WORDS = re.compile(
    r"left|right|hands?|fists?|feet|foot|legs?|arms?|fingers?|wrists?|elbows?|tongue|grasp|grip"
    r"|forwards?|back(ward)?s?|up|down|walk|push|pull|imagery"
)
_OTHER_WORDS = re.compile(
    r"breaks?|pause|buttons?|btn|click|key(press)?|press(ed)?|response|start|begin|end|stop|done"
    r"|fixation|cross|baseline|blinks?|eyes?|beep|cue|ready|prepare|feedback|trial|run|block"
    r"|session|experiment|recording|artifact|artefact|noise|idle|relax|none|nothing|neutral|iti"
    r"|wait|blank|marker|event|trigger|stim(ulus)?|comment|impedance|calibration|sync"
)
_MAX_COUNT_RATIO = 1.7  # guessed


def check_classes(session: Session) -> Findings:
    counts = Counter(trial.label for trial in session.trials if not is_rest(trial.label))
    doubtful = [] if session.labels_given else _doubtful(counts, session.task_s is not None)
    if not doubtful:
        return Findings()
    sure = [name for name in sorted(counts) if name not in doubtful]
    pairs = [f"{name}={name}" for name in sure]
    if len(pairs) < 2:
        pairs += [f"{name}=CLASS" for name in doubtful]
    trials = listing(f"{name} ({count} trials)" for name, count in sorted(counts.items()))
    return Findings(
        [f"{listing(doubtful)} may be no task, yet would be sent to the device"],
        [f"No --labels were given, so each of these markers became a command: {trials}."],
        [
            f"Say what the markers mean, like --labels {shlex.quote(','.join(pairs))}. A marker "
            "that is left out is ignored, and the class `rest` keeps the device still."
        ],
    )


def _doubtful(counts: Counter[str], recorded_here: bool) -> list[str]:
    """`mudrive record` cues only what the user named, so any plain word is a task in its files."""
    words = {name: re.findall(r"[a-z]+", _split_case(name).lower()) for name in counts}
    known = {name for name in counts if any(map(_TASK_WORDS.fullmatch, words[name]))}
    usual = np.median([counts[name] for name in known or counts] or [1])

    def in_doubt(name: str) -> bool:
        if any(map(_OTHER_WORDS.fullmatch, words[name])):
            # `left_cue` is a task, unless `left` or `left_end` is there too.
            sides = set(filter(_TASK_WORDS.fullmatch, words[name]))
            twin = any(sides <= set(words[other]) for other in counts if other != name)
            return name not in known or twin
        if name in known:
            return False
        odd_count = not 1 / _MAX_COUNT_RATIO < counts[name] / usual < _MAX_COUNT_RATIO
        return odd_count or (not recorded_here and bool(known or re.search(r"\d", name)))

    return [name for name in sorted(counts) if in_doubt(name)]


def _split_case(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
