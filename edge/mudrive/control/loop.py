"""The edge loop: source, interpreter, guard, outputs."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from mudrive.clock import Clock
from mudrive.control.guard import WARMING_UP, Decision, Guard
from mudrive.control.interpreter import ACTION_S, Interpreter, Reading
from mudrive.errors import MudriveError
from mudrive.hardware.boards import rail_microvolts
from mudrive.model.decoder import Decoder
from mudrive.outputs.dispatcher import Dispatcher
from mudrive.signal.info import GAP_S
from mudrive.signal.names import STOP
from mudrive.sources.source import Chunk, Source, SourceEnded, SourceLost

TICK_S = 0.025
LOST_AFTER_S = 2.0
RETRY_S = 1.0


class Request(Enum):
    ARM = auto()
    DISARM = auto()
    EMERGENCY = auto()
    EMERGENCY_OVER = auto()
    CUE = auto()
    QUIT = auto()


Control = Callable[[], Iterable[Request]]


class Status(NamedTuple):
    """One line of `run`'s output. `armed` and `trouble` are for displays."""

    t: float
    probabilities: dict[str, float] | None
    intent: str | None
    command: str
    reason: str | None
    armed: bool
    trouble: str | None


@dataclass(frozen=True)
class Limits:
    stale_s: float = 0.3
    longest_s: float = 10.0
    action_s: float = ACTION_S

    @property
    def longest_wait_s(self) -> float:
        """The last sample is seen up to a tick late, and so is the silence after it."""
        return self.stale_s - 2 * TICK_S


@dataclass
class Hooks:
    """What the loop asks each tick, and whom it tells."""

    controls: list[Control] = field(default_factory=list)
    on_status: list[Callable[[Status], None]] = field(default_factory=list)
    on_chunk: list[Callable[[Chunk], None]] = field(default_factory=list)


class Loop:
    """`source` must be open. `commands` renames classes for the outputs."""

    def __init__(
        self,
        decoder: Decoder,
        source: Source,
        outputs: Dispatcher,
        clock: Clock,
        hooks: Hooks,
        limits: Limits | None = None,
        commands: Mapping[str, str] | None = None,
    ) -> None:
        card, info, limits = decoder.card, source.info, limits or Limits()
        self._card, self._source, self._outputs = card, source, outputs
        self._clock, self._hooks, self._commands = clock, hooks, commands or {}
        self._rows = np.array(card.find_rows(info.channels, info.sfreq, source.name, info.inputs))
        self._cues = {*card.cues, *card.classes, "cue"}
        rail = rail_microvolts(info.board, info.gain)
        self._interpreter = Interpreter(decoder, rail, limits.action_s)
        self._lost_after_s = max(LOST_AFTER_S, 2 * limits.stale_s)
        window_s = card.window_hops * card.hop / card.sfreq
        self.guard = Guard(clock.now, limits.longest_wait_s, window_s, limits.longest_s)
        self._reading = Reading(0, None, None, WARMING_UP)
        self._decision = self.guard.decide(None, WARMING_UP)
        self._retry_at: float | None = None
        self._opened_at = clock.now()
        self._ending: str | None = None

    def end(self, reason: str) -> None:
        """Safe to call from a signal handler."""
        self._ending = self._ending or reason

    def run(self, seconds: float | None = None) -> None:
        """Until the source ends, `end` is called or `seconds` of signal have passed."""
        try:
            self._decide()  # arming at start-up is no event to report
            while not self._ending:
                self.step()
                if seconds and self._interpreter.samples_seen >= seconds * self._card.sfreq:
                    self.end("time is up")
        except BaseException as error:
            self._ending = f"error: {error or type(error).__name__}"
            raise
        finally:
            self._outputs.post(STOP)
            self.guard.fault(self._ending or "ended")
            with suppress(OSError):
                self._tell(None, None, Decision(STOP, self._ending))

    def step(self) -> None:
        """Wait for signal for at most a tick, and act on what came."""
        chunks = self._read()
        self._poll_controls()
        if failure := self._outputs.take_failure():
            self.guard.fault(failure)
        if self._retry_at is not None and self.guard.armed:
            self.guard.fault("source lost")
        if chunks:
            self.guard.received(sum(chunk.samples.shape[1] for chunk in chunks) / self._card.sfreq)
        for chunk in chunks:
            self._take(chunk)
        earlier = self._decision
        if self._decide() != earlier:
            self._tell(None, self._reading.intent, self._decision)

    def _read(self) -> Sequence[Chunk]:
        if self._retry_at is not None:
            self._reconnect()
            return ()
        try:
            chunks = self._source.read(TICK_S)
            silent_s = min(self.guard.silent_s, self._clock.now() - self._opened_at)
            if not chunks and silent_s > self._lost_after_s:
                raise SourceLost("the board went silent")
            return chunks
        except SourceEnded:
            self.end("source ended")
        except SourceLost as error:
            self.guard.fault(f"source lost: {error}")
            self._decide()  # closing a dead port can take a second
            self._tell(None, None, self._decision)
            self._source.close()
            self._retry_at = self._clock.now() + RETRY_S
        return ()

    def _reconnect(self) -> None:
        assert self._retry_at is not None
        self._clock.sleep(TICK_S)
        if self._clock.now() < self._retry_at:
            return
        try:
            self._source.open()
        except MudriveError:
            self._retry_at = self._clock.now() + RETRY_S
            return
        # Requests made while the source was away must not arm it now.
        self._poll_controls()
        self.guard.fault("not armed: the source was lost, and is back")
        self._interpreter.restart()
        self._reading = Reading(self._reading.sample, None, None, WARMING_UP)
        self._retry_at, self._opened_at = None, self._clock.now()

    def _poll_controls(self) -> None:
        for control in self._hooks.controls:
            for request in control():
                self._obey(request)

    def _obey(self, request: Request) -> None:
        if request is Request.ARM:
            self.guard.arm()
        elif request is Request.DISARM:
            self.guard.disarm()
        elif request is Request.CUE:
            self._interpreter.cue(self._interpreter.samples_seen)
        elif request is Request.QUIT:
            self.end("quit")
        else:
            self.guard.set_emergency(request is Request.EMERGENCY)

    def _take(self, chunk: Chunk) -> None:
        if chunk.missing_s >= GAP_S:
            self._interpreter.restart()
        if chunk.missing_s:
            self._interpreter.report("lost packets")
            self._reading = self._reading._replace(intent=None, trouble="lost packets")
        for sample, code in chunk.markers:
            if code in self._cues:
                self._interpreter.cue(self._interpreter.samples_seen + sample)
        for reading in self._interpreter.push(chunk.samples.take(self._rows, axis=0)):
            self._reading = reading
            self._tell(reading.probabilities, reading.intent, self._decide())
        for hook in self._hooks.on_chunk:
            hook(chunk)

    def _decide(self) -> Decision:
        decision = self.guard.decide(self._reading.intent, self._reading.trouble)
        if not decision.reason:
            command = self._commands.get(decision.command, decision.command)
            decision = Decision(command, "the intent is to stop" if command == STOP else None)
        self._decision = decision
        self._outputs.post(STOP if self._ending else decision.command)
        return decision

    def _tell(
        self, probabilities: list[float] | None, intent: str | None, decision: Decision
    ) -> None:
        named = dict(zip(self._card.classes, probabilities, strict=True)) if probabilities else None
        seconds = self._interpreter.samples_seen / self._card.sfreq
        status = Status(seconds, named, intent, *decision, self.guard.armed, self._reading.trouble)
        for hook in self._hooks.on_status:
            hook(status)
