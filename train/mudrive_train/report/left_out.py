"""Names each trial that was cued, and that the figures do not rest on."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from mudrive.signal.names import is_rest, listing
from mudrive_train.dataset.session import LeftOut, Session
from mudrive_train.modes.mode import Assessment, Section

_TITLE = "Trials that were left out"
_NO_WINDOW = "its window lacks signal, or a channel is flat in it"
_NOT_HEARD = "only from the judgement against rest: bad or missing signal hid much of it"


def left_out_section(assessment: Assessment[Any], session: Session) -> Section:
    left_out = sorted(
        [*session.left_out, *_unusable(assessment, session)],
        key=lambda each: (each.run, each.reason, each.onset),
    )
    total, unlabelled = len(session.trials) + len(session.left_out), ""
    if others := Counter(cue.label for cue in session.other_cues):
        counts = listing(f"{count} of {code}" for code, count in others.items())
        unlabelled = f" The labels give no class to other cues: {counts}."
    if not left_out:
        return Section(_TITLE, f"None of the {total}.{unlabelled}")
    rows = [
        (
            Path(session.origins[run]).name,
            reason,
            ", ".join(f"{each.label} at {each.onset:.1f} s" for each in trials),
        )
        for (run, reason), trials in groupby(left_out, lambda each: (each.run, each.reason))
    ]
    explanation = f"{len(left_out)} of {total}, each with the time of its cue.{unlabelled}"
    return Section(_TITLE, explanation, [("file", "why", "trials"), *rows])


def _unusable(assessment: Assessment[Any], session: Session) -> Iterator[LeftOut]:
    windows, judged = assessment.examples.windows, assessment.trials
    ends, learnt = session.window_ends(assessment.card.window[1], windows.length), set(windows.ends)
    heard = {trial.number for trial in judged.trials} if judged else range(len(ends))
    for number, trial in enumerate(session.trials):
        if not windows.sliding and ends[number] not in learnt:
            yield LeftOut(trial.run, trial.onset, trial.label, _NO_WINDOW)
        elif number not in heard and not is_rest(trial.label):
            yield LeftOut(trial.run, trial.onset, trial.label, _NOT_HEARD)
