"""The demo's drive: the real loop at full speed, in the practice's flat, told as a story."""

from collections.abc import Callable, Sequence
from pathlib import Path

from mudrive.controller import Controller
from mudrive.errors import MudriveError
from mudrive.signal.names import STOP, is_rest
from mudrive.simulation.flat import NavigatingChair
from mudrive.sources.simulated import SimulatedSource
from mudrive.status import ASLEEP, AWAKE, TRAVELLING, WAKING, Status
from mudrive.ui.printing import show

_QUESTIONS_TOLD = 4
_PATIENCE_S = 600.0  # guessed: several times what a trip takes


def tell_trips(model: Path, places: Sequence[str], seconds: float | None) -> None:
    """Without `seconds`, it ends at the first arrival."""
    chair = Controller(
        model, "sim", places=places, arm=True, fast=True, seconds=seconds or _PATIENCE_S
    )
    flat, story, last = NavigatingChair(places), _Story(chair), None
    with chair:
        for status in chair:
            if last:
                flat.drive(last.command, status.t - last.t)
                story.follow(last, status)
                if status.state == ASLEEP and flat.is_at(last.command) and not seconds:
                    return
            if flat.is_at(status.command):
                chair.arrived()
            last = status
    if not seconds:
        raise MudriveError(
            f"The simulated subject reached no place in {_PATIENCE_S:g} s, which it always should. "
            "Check the install with `mudrive doctor`."
        )


class _Story:
    def __init__(self, chair: Controller) -> None:
        assert isinstance(chair.source, SimulatedSource) and chair.wearer
        self._source, self._wearer = chair.source, chair.wearer
        self._questions = 0

    def follow(self, last: Status, status: Status) -> None:
        def tell(words: str) -> None:
            show(f"{status.t:6.0f} s  {words}")

        if status.state != last.state:
            self._tell_change(last, status, tell)
        elif status.prompt not in (None, last.prompt):
            self._questions += 1
            if self._questions <= _QUESTIONS_TOLD:
                task = self._source.task
                answer = "rests: no" if is_rest(task) else f"imagines {task}: yes"
                tell(f'The chair asks "{status.scene.words}" The subject {answer}.')
            elif self._questions == _QUESTIONS_TOLD + 1:
                tell("It goes on asking, until chance cannot explain the answers.")

    def _tell_change(self, last: Status, status: Status, tell: Callable[[str], None]) -> None:
        scene = status.scene
        if status.state == WAKING:
            self._questions = 0
            tell(f"The subject wants the {self._wearer.wanted}, and wakes the chair by imagery.")
        elif status.state == AWAKE and last.command == STOP:
            tell(f'After {self._questions} questions it is sure, and says "{scene.words}"')
        elif status.state == TRAVELLING:
            tell("It sets off, and finds its own way. The subject rests.")
        elif not status.armed:
            tell(f"The demo ends here: {status.reason}.")
        elif status.state == ASLEEP:
            tell(f"{scene.words or f'No trip: {scene.note}.'} The chair goes back to sleep.")
        else:
            tell(f"It stops, because {scene.note}.")
