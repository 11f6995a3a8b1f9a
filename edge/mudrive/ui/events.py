"""Changes of state and reasons for stopping, as lines for stderr and so for the journal."""

from collections.abc import Callable

from mudrive.reasons import NO_INTENT, NOT_ARMED, Code
from mudrive.signal.names import STOP
from mudrive.status import ASLEEP, TRAVELLING, Status
from mudrive.ui.printing import printable

# A loose electrode can come and go at every hop, and would fill the journal.
_REPEAT_AFTER_S = 10.0
# An exercise's state, which would read like the line that says that all is well.
_HEADINGS = {"ready": "Get ready"}


class EventLog:
    """Give it every status. It calls `write` with one line for each thing that changed."""

    def __init__(self, write: Callable[[str], None]) -> None:
        self._write = write
        self._armed = False
        self._state: str | None = None
        self._command = STOP
        self._reason: str | None = None
        self._said_at: dict[str, float] = {}
        self._explained = False

    def __call__(self, status: Status) -> None:
        scene, reason = status.scene, status.reason
        if reason != self._reason and getattr(reason, "code", None) is Code.ENDED:
            self._say(status, f"Stopped and closed: {reason}.")
            return
        if status.armed != self._armed:
            cause = str(reason).removeprefix(f"{NOT_ARMED}: ")
            self._say(status, "Armed." if status.armed else f"Disarmed: {cause}.")
        if scene.state != self._state and scene.state:
            detail = scene.note or ("" if scene.state == ASLEEP else ", ".join(scene.options))
            why = detail and f": {detail}"
            self._say(status, f"{_HEADINGS.get(scene.state) or scene.state.capitalize()}{why}.")
        if status.command != self._command:
            self._say(status, self._change_of_command(status))
        elif reason != self._reason and reason and status.armed >= self._armed:
            self._explain(status, reason)
        self._armed, self._state = status.armed, scene.state
        self._command, self._reason = status.command, reason

    def _change_of_command(self, status: Status) -> str:
        if status.command != STOP:
            return f"Moving: {status.command}."
        if status.reason != NO_INTENT:
            return f"Stopped: {status.reason}."
        # Nothing is wrong. A change of state has just been told, and says why.
        is_explained = self._state == TRAVELLING or status.scene.state == ASLEEP
        return "Stopped." if is_explained else f"Finished: {self._command}."

    def _explain(self, status: Status, reason: str) -> None:
        """Why it cannot move, or that it can again."""
        if reason == NO_INTENT:
            if self._explained:
                self._say(status, "Ready.")
            self._explained = False
            return
        recent = {text: at for text, at in self._said_at.items() if status.t - at < _REPEAT_AFTER_S}
        if reason not in recent:
            self._said_at, self._explained = recent | {reason: status.t}, True
            self._say(status, "Not armed." if reason == NOT_ARMED else f"Keeping still: {reason}.")

    def _say(self, status: Status, text: str) -> None:
        self._write(f"{status.t:.1f} s: {printable(text)}\n")
