"""Shows the edge loop on the practice page, where a virtual wheelchair is the device."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from mudrive.controller import Controller
from mudrive.model.card import CUED, PROMPTED
from mudrive.model.verdict import PLACES
from mudrive.policies.dialogue.choosing import CHOOSING
from mudrive.policies.self_paced import SelfPacedPolicy
from mudrive.reasons import Code, for_screens
from mudrive.signal.names import STOP, is_rest
from mudrive.simulation.room import CHAIR_RADIUS
from mudrive.sources.simulated import SimulatedSource
from mudrive.status import ASLEEP, AWAKE, TRAVELLING, WAKE, WAKING, Scene, Status
from mudrive.ui.web.courses import Course, DoorCourse, FlatCourse
from mudrive.ui.web.loop_link import PAGE_KEYS
from mudrive.ui.web.server import Page

Bar = dict[str, Any]
_CUE_LABELS = {CUED: "Cue", PROMPTED: "Wake"}


class PracticeView:
    """Give it every status."""

    def __init__(self, page: Page, chair: Controller) -> None:
        card, source = chair.card, chair.source
        self._page, self._card, self._source = page, card, source
        self._policy, self._commands = chair.policy, chair.commands
        self._probabilities: Mapping[str, float] = {}
        self._has_places = chair.policy.use == PLACES
        self.course: Course = (
            FlatCourse(chair.policy.motions, chair.arrived)
            if self._has_places
            else DoorCourse(lambda: page.voice.tone("hit"))  # words would hold up the next prompt
        )
        verdict = card.verdict.uses.get(chair.policy.use) or card.verdict.summary
        self._last: Status | None = None
        self._fixed = {
            "room": asdict(self.course.room) | {"chair_radius": CHAIR_RADIUS},
            "keys": PAGE_KEYS,
            "cue_label": _CUE_LABELS.get(card.mode, ""),
            "verdict": verdict.partition(". ")[0].rstrip(".") + ".",
            "simulated": isinstance(source, SimulatedSource),
        }

    def __call__(self, status: Status) -> None:
        self._probabilities = status.probabilities or (
            {} if status.trouble else self._probabilities
        )
        if self._last:
            self.course.follow(self._last, status)
        self._last = status
        self._page.state = self._fixed | {
            **self.course.state(),
            "acting": status.command != STOP,
            "t": status.t,
            "armed": status.armed,
            "command": status.command,
            "reason": "" if status.reason_code == Code.ENDED else for_screens(status.reason),
            "bars": self._bars(status.scene),
            "prompt": self._prompt(status),
            "imagined": self._source.task if isinstance(self._source, SimulatedSource) else None,
        }

    def _bars(self, scene: Scene) -> list[Bar]:
        """Each shows the very figure that its threshold applies to."""
        card = self._card
        if scene.state == TRAVELLING:
            return [_bar("stopping by imagery", scene.progress.get(STOP, 0.0), (1.0, "stops"))]
        if self._has_places:
            progress = scene.progress or dict.fromkeys(self._policy.motions, 0.0)
            return [_bar(place, value) for place, value in progress.items()]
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
        is_choosing = self._has_places and scene.state == WAKING
        heading = "Choosing" if is_choosing else scene.state.capitalize()
        if scene.state not in (ASLEEP, TRAVELLING) and scene.options:
            heading += ": NOW" if is_open else ": get ready"
        lines = _option_lines(scene, self._has_places)
        return {"open": is_open, "heading": heading, "words": scene.words, "lines": lines}


def _bar(label: str, value: float, *marks: tuple[float, str]) -> Bar:
    return {"label": label, "value": value, "marks": marks}


def _option_lines(scene: Scene, has_places: bool) -> list[str]:
    if scene.state == ASLEEP:
        ways = [f"imagine {' or '.join(scene.options)}"] * bool(scene.options) + ["press C"]
        return [f"To wake it, {', or '.join(ways)}.", "" if scene.words else scene.note or ""]
    if scene.state == TRAVELLING:
        [task] = scene.options
        return ["To keep going: REST", f"To stop: clench your jaw, or imagine {task.upper()}"]
    if has_places and scene.options:
        [task] = scene.options
        why_stopped = [f"It stopped: {scene.note}"] if scene.state == AWAKE else []
        return [f"Yes: imagine {task.upper()}", "No: REST", *why_stopped]
    if scene.state == WAKING:
        return ["Rest." if is_rest(name) else f"Imagine {name}." for name in scene.options]
    lines = [f"{' or '.join(ways)}: {name.upper()}" for name, ways in scene.options.items()]
    return lines + ["anything else: REST"] * bool(lines)
