"""Shows the edge loop on the practice page, where a virtual wheelchair is the device."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from mudrive.controller import Controller
from mudrive.model.card import CUED, PROMPTED
from mudrive.policies.dialogue.choosing import CHOOSING
from mudrive.policies.self_paced import SelfPacedPolicy
from mudrive.reasons import Code
from mudrive.signal.names import STOP, is_rest
from mudrive.simulation.room import CHAIR_RADIUS, Trip, VirtualChair
from mudrive.sources.simulated import SimulatedSource
from mudrive.status import ASLEEP, WAKE, WAKING, Scene, Status
from mudrive.ui.web.loop_link import PAGE_KEYS
from mudrive.ui.web.server import Page

Bar = dict[str, Any]
_GOAL_SHOWN_S = 8.0  # guessed
_CUE_LABELS = {CUED: "Cue", PROMPTED: "Wake"}


class PracticeView:
    """Give it every status. The chair moves by the signal's time, and only while it is armed."""

    def __init__(self, page: Page, chair: Controller) -> None:
        card, source = chair.card, chair.source
        self._page, self._card, self._source = page, card, source
        self._policy, self._commands = chair.policy, chair.commands
        self._probabilities: Mapping[str, float] = {}
        self.chair = VirtualChair()
        self._last: Status | None = None
        self._fixed = {
            "room": asdict(self.chair.room) | {"chair_radius": CHAIR_RADIUS},
            "keys": PAGE_KEYS,
            "cue_label": _CUE_LABELS.get(card.mode, ""),
            "verdict": card.verdict.summary.partition(". ")[0].rstrip(".") + ".",
            "simulated": isinstance(source, SimulatedSource),
        }

    def __call__(self, status: Status) -> None:
        self._probabilities = status.probabilities or (
            {} if status.trouble else self._probabilities
        )
        self._drive(status)
        self._page.state = self._fixed | {
            **self._trip(),
            "acting": status.command != STOP,
            "t": status.t,
            "armed": status.armed,
            "command": status.command,
            "reason": "" if status.reason_code == Code.ENDED else status.reason,
            "bars": self._bars(status.scene),
            "prompt": self._prompt(status),
            "imagined": self._source.task if isinstance(self._source, SimulatedSource) else None,
        }

    def _drive(self, status: Status) -> None:
        last, self._last, trips = self._last, status, len(self.chair.trips)
        if last and last.armed:
            self.chair.drive(last.command, status.t - last.t)
        if len(self.chair.trips) > trips:
            self._page.voice.tone("hit")  # words would hold up the next prompt

    def _trip(self) -> dict[str, Any]:
        chair = self.chair
        last = describe_trip(chair.trips[-1]) if chair.trips else ""
        has_arrived = last and chair.trip.seconds < _GOAL_SHOWN_S
        return {
            "chair": chair.pose._asdict() | {"touching": chair.touching},
            "trail": [(round(x, 2), round(y, 2)) for x, y in chair.trail],
            "goal": chair.goal,
            "trip": f"Through the door to the goal: {describe_trip(chair.trip)}.",
            "trips": last and f"Goals: {len(chair.trips)}. Last trip: {last}.",
            "arrival": f"★ Goal reached in {last}" if has_arrived else "",
        }

    def _bars(self, scene: Scene) -> list[Bar]:
        """Each shows the very figure that its threshold applies to."""
        card = self._card
        if card.mode == PROMPTED:
            progress = scene.progress or ({WAKE: 0.0} if scene.state == ASLEEP else {})
            return [
                _bar(name, value, (1.0, "awake") if name == WAKE else (CHOOSING.sure, "moves"))
                for name, value in progress.items()
            ]
        labels = {name: f"{name} → {self._commands.get(name, STOP)}" for name in card.classes}
        if isinstance(self._policy, SelfPacedPolicy) and card.intent:
            marks = (card.intent.enter, "starts"), (card.intent.leave, "ends")
            levels = zip(card.classes, self._policy.levels, strict=True)
            return [
                _bar(labels[name], level, *marks) for name, level in levels if not is_rest(name)
            ]
        gate = [
            _bar("imagery of any task", each, (1.0, "acts")) for each in scene.progress.values()
        ]
        return gate + [_bar(labels[name], self._probabilities.get(name, 0)) for name in labels]

    def _prompt(self, status: Status) -> dict[str, Any] | None:
        scene, is_open = status.scene, status.scene.prompt is not None
        if self._card.mode == CUED:
            lines = ["Imagine a task." if is_open else "Press C, then imagine a task."]
            return {"open": is_open, "heading": "NOW" if is_open else "Cued", "lines": lines}
        if scene.state is None:
            return None
        if not status.armed:
            return {"open": False, "heading": "Asleep", "lines": ["Arm it, and then wake it."]}
        heading, lines = scene.state.capitalize(), _option_lines(scene)
        if scene.state != ASLEEP and scene.options:
            heading += ": NOW" if is_open else ": get ready"
        return {"open": is_open, "heading": heading, "lines": lines}


def describe_trip(trip: Trip) -> str:
    minutes, seconds = divmod(int(trip.seconds), 60)
    return f"{minutes}:{seconds:02d}, {trip.bumps} {'bump' if trip.bumps == 1 else 'bumps'}"


def _bar(label: str, value: float, *marks: tuple[float, str]) -> Bar:
    return {"label": label, "value": value, "marks": marks}


def _option_lines(scene: Scene) -> list[str]:
    if scene.state == ASLEEP:
        ways = [f"imagine {' or '.join(scene.options)}"] * bool(scene.options) + ["press C"]
        return [f"To wake it, {', or '.join(ways)}.", scene.note or ""]
    if scene.state == WAKING:
        return ["Rest." if is_rest(name) else f"Imagine {name}." for name in scene.options]
    lines = [f"{' or '.join(ways)}: {name.upper()}" for name, ways in scene.options.items()]
    return lines + ["anything else: REST"] * bool(lines)
