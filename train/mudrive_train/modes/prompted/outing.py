"""One outing with a prompted model: wake it, ask for some motions, then rest. And its scores."""

from collections.abc import Sequence
from dataclasses import dataclass
from random import Random
from typing import Protocol

import numpy as np

from mudrive.policies.dialogue.steps import DEFAULT_MOTIONS
from mudrive.signal.names import STOP
from mudrive.simulation.wearer import Wearer
from mudrive.status import ASLEEP, AWAKE, Scene
from mudrive_train.evaluation.findings import Scores
from mudrive_train.evaluation.intervals import rate_interval, share_interval

# Guessed: how long a wearer keeps trying.
PATIENCE_TO_WAKE_S = 180.0
PATIENCE_FOR_A_MOTION_S = 120.0
ROUTE = DEFAULT_MOTIONS * 2
# An outing is good if all of the route's motions but one come out right.
GOOD_MOTIONS = len(ROUTE) - 1


class Chair(Protocol):
    """A wearer's signal joined to a dialogue."""

    hop_s: float

    def imagine(self, name: str | None) -> None:
        """Begin a trial of this class; None relaxes."""

    def idle(self, is_idle: bool) -> None:
        """Whether the time between trials is idle signal, or a calibration's pauses."""

    def step(self) -> tuple[Scene, str]:
        """One hop: where the dialogue stands, and the command."""


@dataclass
class Outing:
    """`winding_down` counts moves from when the wearer stopped until sleep; `unwanted`, after."""

    wake_s: float | None = None
    right: int = 0
    wrong: int = 0
    driving_s: float = 0.0
    winding_down: int = 0
    unwanted: int = 0
    asleep_s: float = 0.0
    prompting_s: float = 0.0

    @property
    def is_good(self) -> bool:
        return self.right >= GOOD_MOTIONS


def go_out(chair: Chair, random: Random, rest_s: float) -> Outing:
    route = random.sample(ROUTE, len(ROUTE))
    wearer, outing = Wearer(chair.imagine, route), Outing()
    now, scene, command = 0.0, Scene(), STOP

    def step() -> str | None:
        """Returns a motion that began."""
        nonlocal now, scene, command
        now, before = now + chair.hop_s, command
        scene, command = chair.step()
        wearer.hear(now, scene, command)
        return command if command not in (STOP, before) else None

    while now < PATIENCE_TO_WAKE_S and scene.state != AWAKE:
        step()
    if scene.state == AWAKE:
        outing.wake_s = now
        for wanted in route:
            asked_at, made = now, None
            while not made and now < asked_at + PATIENCE_FOR_A_MOTION_S:
                made = step()
            outing.right += made == wanted
            outing.wrong += made not in (None, wanted)
            if not made:
                wearer.move_on()
        outing.driving_s = now - outing.wake_s
    while wearer.wanted:
        wearer.move_on()
    chair.imagine(None)
    chair.idle(True)
    ends_at = now + rest_s
    while now < ends_at and scene.state != ASLEEP:
        outing.winding_down += bool(step())
    while now < ends_at:
        outing.unwanted += bool(step())
        outing.asleep_s += chair.hop_s
        outing.prompting_s += chair.hop_s * (scene.prompt is not None)
    return outing


def outing_scores(outings: Sequence[Outing]) -> Scores:
    """Outings reuse a small set of trials, so the intervals are narrower than the truth."""
    woke = [each for each in outings if each.wake_s]
    good = [each for each in woke if each.is_good]
    right, wrong = (sum(getattr(each, name) for each in woke) for name in ("right", "wrong"))
    unwanted, asleep_s, prompting_s = (
        sum(getattr(each, name) for each in outings)
        for name in ("unwanted", "asleep_s", "prompting_s")
    )
    hours, paces = max(asleep_s, 1) / 3600, [each.driving_s / each.right for each in good]
    return {
        "n_outings": len(outings),
        "wake_rate": len(woke) / max(len(outings), 1),
        "good_rate": len(good) / max(len(outings), 1),
        "median_wake_s": float(np.median([each.wake_s or 0 for each in woke])) if woke else None,
        "right_rate": right / (right + wrong) if right + wrong else None,
        "right_rate_interval": share_interval(right, right + wrong),
        "seconds_per_motion": float(np.median(paces)) if paces else None,
        "moves_before_sleep": sum(each.winding_down for each in woke) / max(len(woke), 1),
        "hours_asleep": asleep_s / 3600,
        "unwanted_per_hour": unwanted / hours,
        "unwanted_per_hour_interval": rate_interval(unwanted, hours),
        "prompting_share_of_rest": prompting_s / max(asleep_s, 1),
    }
