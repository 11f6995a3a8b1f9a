"""The simulated subject as a source."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle

from mudrive.clock import Clock
from mudrive.hardware.boards import CYTON, SIMULATED
from mudrive.model.card import PROMPTED, ModelCard
from mudrive.signal.info import Marker, SignalInfo
from mudrive.signal.montage import motor_montage
from mudrive.signal.names import REST, is_rest
from mudrive.simulation.subject import SimulatedSubject
from mudrive.sources.source import Chunk, Pacer

# Before its first task it rests for longer, as a guard that was just armed asks.
_OPENING_REST_S, _REST_S = 6.0, 4.0


class SimulatedSource:
    """Rests until it is told to `imagine`, or takes turns at `tasks` (class: marker)."""

    wakes_each_hop = True
    has_leads = False

    def __init__(
        self,
        clock: Clock,
        channels: Sequence[str] = motor_montage(CYTON.channels),
        sfreq: float = CYTON.sfreq,
        tasks: Mapping[str, str] | None = None,
        task_s: float = 4.0,
        seed: int = 0,
    ) -> None:
        self.name = "the simulated subject"
        self.info = SignalInfo(sfreq, tuple(channels), SIMULATED)
        self.subject = SimulatedSubject(channels, sfreq, seed)
        self.task = REST
        self._pacer = Pacer(clock, sfreq)
        self._tasks = tasks or {}
        turns = [turn for task in self._tasks for turn in ((task, task_s), (REST, _REST_S))]
        self._turns = cycle(turns)
        self._left = _OPENING_REST_S * sfreq

    @classmethod
    def for_model(cls, clock: Clock, card: ModelCard) -> "SimulatedSource":
        """With a prompted model it takes no turns, but waits for a `SimulatedWearer`."""
        codes = {name: code for code, name in card.labels.items()}
        tasks = {name: codes.get(name, name) for name in card.classes if not is_rest(name)}
        turns = None if card.mode == PROMPTED else tasks
        return cls(clock, card.channels, card.sfreq, turns, card.task_s, seed=1)

    def imagine(self, task: str, classes: Iterable[str]) -> None:
        """Begin one of `classes`, and take no more turns of its own."""
        self._tasks, self.task = {}, task
        self.subject.imagine(task, [name for name in classes if not is_rest(name)])

    def open(self) -> None:
        pass

    def read(self, timeout: float) -> list[Chunk]:
        return [self._hop() for _ in range(self._pacer.samples_due(timeout) // self._pacer.hop)]

    def close(self) -> None:
        pass

    def _hop(self) -> Chunk:
        markers = []
        if self._tasks and self._left <= 0:
            self.task, seconds = next(self._turns)
            self._left += seconds * self.info.sfreq
            self.subject.imagine(self.task, list(self._tasks))
            markers = [Marker(0, self._tasks[self.task])] if self.task in self._tasks else []
        self._left -= self._pacer.hop
        return Chunk(self.subject.generate(self._pacer.hop), markers)
