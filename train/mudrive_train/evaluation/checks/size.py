"""Names signal that is not the size of EEG, or not the size that a model was trained on."""

import logging
from collections.abc import Iterator

import numpy as np

from mudrive.model.card import ModelCard
from mudrive.signal.arrays import Floats
from mudrive.signal.names import listing
from mudrive.signal.profile import learn_profile
from mudrive.signal.scale import TUNING, WrongScale
from mudrive.signal.units import LOUDEST_RHYTHMS_UV, QUIETEST_RHYTHMS_UV
from mudrive_train.dataset.session import Session
from mudrive_train.evaluation.findings import Findings

_log = logging.getLogger("mudrive")
_STANDARD_SLACK = 0.05  # guessed; how near to 1 the spread of every z-scored channel is


def check_size(session: Session) -> Findings:
    """For training. The model may still be right for its own files, so this is no fault."""
    levels, odd = {}, []
    for origin, stretches in _runs(session):
        if profile := learn_profile(stretches, session.stream.sfreq):
            levels[origin] = level = float(np.median(profile.middle))
            if _is_standardised(stretches):
                odd.append(f"every channel of {origin} has a spread of 1, as after z-scoring")
            elif not QUIETEST_RHYTHMS_UV <= level <= LOUDEST_RHYTHMS_UV:
                odd.append(f"{origin} has {level:.2g} uV at 5-25 Hz, where EEG has 1 to 30")
    if odd:
        _log.warning("This is not the size of EEG in microvolts: %s.", listing(odd, 3))
        return Findings(
            notes=["The signal is not the size of EEG, so a headset's will not match it."],
            advice=[
                "Train on the signal as it was recorded, in microvolts. If a file's unit or gain "
                "is wrong, give --unit, or the factor with --scale."
            ],
        )
    ranked = sorted(levels, key=levels.__getitem__)
    if ranked and (times := levels[ranked[-1]] / levels[ranked[0]]) >= TUNING.stopping:
        _log.warning("%s is %.0f times the size of %s.", ranked[-1], times, ranked[0])
        return Findings(
            notes=[f"The recordings differ in size by {times:.0f} times: check units and gain."],
            advice=["Bring the recordings to one size, with `mudrive convert IN OUT --scale N`."],
        )
    return Findings()


def check_scale(card: ModelCard, session: Session) -> Findings:
    """For scoring: each recording against the model."""
    wrong: dict[str, WrongScale] = {
        origin: scale
        for origin, stretches in _runs(session)
        if (scale := card.wrong_scale(stretches))
    }
    if not wrong:
        return Findings()
    origin = max(wrong, key=lambda each: wrong[each].stops)
    scale, others = wrong[origin], [each for each in wrong if each != origin]
    notes = [f"The size is wrong in {listing(others, 3)} too."] * bool(others)
    if scale.stops:
        return Findings([f"in {origin}, {scale.words}"], notes, [scale.remedy])
    return Findings([], [f"In {origin}, {scale.words}.", *notes], [scale.remedy])


def _runs(session: Session) -> Iterator[tuple[str, list[Floats]]]:
    runs = session.hop_runs[session.stream.starts.clip(max=len(session.hop_runs) - 1)]
    pairs = list(zip(runs.tolist(), session.stretches, strict=True))
    for run, origin in enumerate(session.origins):
        if stretches := [stretch for each, stretch in pairs if each == run]:
            yield origin, stretches


def _is_standardised(stretches: list[Floats]) -> bool:
    rows = (np.concatenate([each[row] for each in stretches]) for row in range(len(stretches[0])))
    return all(abs(np.nanstd(row) - 1) < _STANDARD_SLACK for row in rows)
