"""What the calibration says of tomorrow."""

import numpy as np

from mudrive.signal.arrays import Floats
from mudrive_train.dataset.examples import Examples
from mudrive_train.dataset.session import Session
from mudrive_train.evaluation.findings import Findings
from mudrive_train.evaluation.intervals import share_interval

_MIN_ACCURACY = 0.75  # guessed


def check_days(session: Session, examples: Examples, held_out: Floats) -> Findings:
    hops = examples.windows.ends - 1
    cued = ~session.idle[hops]
    days, folds = session.hop_days[hops][cued], examples.folds[cued]
    right = (np.array(examples.classes)[held_out.argmax(axis=1)] == examples.labels)[cued]
    every = np.unique(session.trial_days)
    unseen = [day for day in every if len(set(folds[days == day])) == 1]
    if len(every) < 2 or not unseen:
        return Findings(
            notes=["Another day was not measured, and is usually worse."],
            advice=["Record on another day, and check this model on it with `mudrive evaluate`."],
        )
    unit = "windows" if examples.windows.sliding else "trials"
    shares = ", ".join(f"{right[days == day].mean():.0%}" for day in unseen)
    if len(unseen) == len(every):
        note = (
            f"Each of the {len(every)} days was scored by a model trained on the other days alone "
            f"({shares} of {unit} right), so this is what to expect tomorrow."
        )
        return Findings(notes=[note])
    note = (
        f"Most trials are from one day. For tomorrow, go by the other days, each scored by a model "
        f"that had not seen it: {shares} of {unit} were right, against {right.mean():.0%} in all."
    )
    later = right[np.isin(days, unseen)]
    # Sliding windows overlap, and are far less often right than the commands that they add up to.
    fails = unit == "trials" and share_interval(int(later.sum()), len(later))[1] < _MIN_ACCURACY
    return Findings(["it does not hold on another day"] * fails, [note])
