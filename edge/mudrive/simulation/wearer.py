"""A wearer who answers prompts, for the simulated subject and for replayed trials."""

from collections.abc import Callable, Iterable

from mudrive.signal.names import REST, STOP
from mudrive.status import ACT, ASLEEP, WAKE, Scene, Status

_TRY_S = 4.0
_TRY_EVERY_S = 9.0


class Wearer:
    """Imagines the class whose list holds what they want, and rests if none does.

    They want each motion of `route` in turn, and then nothing. `imagine` is called with a class at
    each go signal, and with None when it is time to relax.
    """

    def __init__(
        self,
        imagine: Callable[[str | None], None],
        route: Iterable[str],
        goes_to_places: bool = False,
    ) -> None:
        self._imagine, self._goes_to_places, self._is_on_trip = imagine, goes_to_places, False
        self.follow(route)
        self._prompt: int | None = None
        self._command = STOP
        self._tries = 0
        self._tried_at = -_TRY_EVERY_S
        self._is_trying = False

    def __call__(self, status: Status) -> None:
        self.hear(status.t, status.scene, status.command)

    def hear(self, seconds: float, scene: Scene, command: str) -> None:
        # A trip is wanted until it is over, since it may have to be asked for again after a stop.
        if command not in (STOP, self._command):
            self._is_on_trip = self._goes_to_places
            if not self._is_on_trip:
                self.move_on()
        elif self._is_on_trip and scene.state == ASLEEP:
            self._is_on_trip = False
            self.move_on()
        self._command = command
        goals = {self.wanted, WAKE, ACT} if self.wanted else set()
        fitting = [name for name, outcomes in scene.options.items() if goals.intersection(outcomes)]
        if scene.prompt != self._prompt:
            self._prompt, self._is_trying = scene.prompt, False
            is_answering = scene.prompt is not None and self.wanted
            self._imagine([*fitting, REST][0] if is_answering else None)
        elif self._is_trying and (scene.state != ASLEEP or seconds - self._tried_at >= _TRY_S):
            self._is_trying = False
            self._imagine(None)
        elif scene.state == ASLEEP and fitting and seconds - self._tried_at >= _TRY_EVERY_S:
            self._is_trying, self._tried_at, self._tries = True, seconds, self._tries + 1
            self._imagine(fitting[(self._tries - 1) % len(fitting)])

    def follow(self, route: Iterable[str]) -> None:
        self._route = iter(route)
        self.move_on()

    def move_on(self) -> None:
        self.wanted = next(self._route, None)
