"""Keeps eyes, movement and muscle out of a model, or says that it could not."""

from typing import NamedTuple

from mudrive.signal.montage import scalp_position
from mudrive.signal.names import listing
from mudrive_train.dataset.session import Session
from mudrive_train.evaluation.checks.artifacts import (
    BANDS,
    EYES,
    MUSCLE,
    Artifact,
    Contrast,
    contrasts,
    find_artifacts,
)
from mudrive_train.evaluation.findings import Findings

_BAND_OF = {EYES: BANDS["slow"], MUSCLE: BANDS["muscle"]}
_REMEDIES = {
    EYES: "Record again with the eyes on one spot, the body still, and the leads taped down.",
    MUSCLE: "Record again with the jaw, face and neck relaxed, and only imagine the movement.",
}
# The hand and foot areas: from C3 to C4, with the rows before and behind them.
_MOTOR_RIGHT = 0.45  # derived from `scalp_position`
_MOTOR_FRONT = 0.25  # derived from `scalp_position`


class Screened(NamedTuple):
    """`session` is what to train on. `contrasts` covers `channels`, which are all that it had."""

    session: Session
    findings: Findings
    contrasts: list[Contrast]
    channels: list[str]


def screen(session: Session, window: tuple[float, float], duration: float) -> Screened:
    """Channels that an artifact reaches are left out, unless the user or the model needs them."""
    channels, every = session.stream.channels, contrasts(session, window, duration)
    artifacts = find_artifacts(every)
    if not artifacts:
        return Screened(session, Findings(), every, channels)
    reached = {row for artifact in artifacts for row in artifact.rows}
    kept = [row for row in range(len(channels)) if row not in reached]
    strongest = {each.kind: each for each in sorted(artifacts, key=lambda each: each.times)}
    notes = [_evidence(artifact, channels) for artifact in strongest.values()]
    advice = [_REMEDIES[kind] for kind in strongest]
    if _can_do_without(channels, reached):
        if not session.channels_given:
            notes.append(
                f"So the model leaves out {listing(channels[r] for r in sorted(reached))}."
            )
            return Screened(session.with_rows(kept), Findings([], notes, advice), every, channels)
        advice.insert(0, f"Train with --channels {','.join(channels[row] for row in kept)}.")
    faults = [f"its score may come from {kind}, and not from imagery" for kind in strongest]
    return Screened(session, Findings(faults, notes, advice), every, channels)


def _evidence(artifact: Artifact, channels: list[str]) -> str:
    (low, high), contrast = _BAND_OF[artifact.kind], artifact.contrast
    return (
        f"At {channels[artifact.rows[0]]}, power at {low}-{high} Hz is {artifact.times:.1f} times "
        f"as high in {contrast.louder} as in {contrast.quieter}, which points to {artifact.kind}; "
        f"it reaches {listing((channels[row] for row in artifact.rows), 8)}."
    )


def _can_do_without(channels: list[str], rows: set[int]) -> bool:
    places = [scalp_position(channels[row]) for row in rows]
    if None in places and 2 * len(rows) > len(channels):
        return False
    motor = (abs(x) <= _MOTOR_RIGHT and abs(y) <= _MOTOR_FRONT for x, y in filter(None, places))
    return len(channels) - len(rows) >= 2 and not any(motor)
