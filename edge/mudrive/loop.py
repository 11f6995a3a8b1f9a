"""The edge loop: source, interpreter, guard, outputs."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from mudrive.clock import Clock
from mudrive.hardware.boards import rail_microvolts
from mudrive.model.decoder import Decoder
from mudrive.outputs.dispatcher import Dispatcher
from mudrive.policies.interpreter import Interpreter, Reading
from mudrive.policies.policy import Intent
from mudrive.safety.guard import NO_INTENT, WARMING_UP, Decision, Guard, Timing
from mudrive.safety.requests import EMERGENCY_STOP, Control, Event, Hold, Obstacle, Request
from mudrive.signal.info import GAP_S
from mudrive.signal.names import STOP
from mudrive.sources.link import LOST_AFTER_S, Link
from mudrive.sources.source import Chunk, Source, SourceEnded
from mudrive.status import Status

TICK_S = 0.025
# With nothing to stop, the loop sleeps until the next hop, and at most for this long.
DOZE_S = 0.13


@dataclass(frozen=True)
class Limits:
    stale_s: float = 0.3
    longest_s: float = 10.0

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
    """`source` must be open. `commands` renames intents for the outputs.

    `intent` replaces the one that the model's mode asks for.
    """

    def __init__(
        self,
        decoder: Decoder,
        source: Source,
        outputs: Dispatcher,
        clock: Clock,
        hooks: Hooks,
        limits: Limits | None = None,
        commands: Mapping[str, str] | None = None,
        intent: Intent | None = None,
    ) -> None:
        card, info, limits = decoder.card, source.info, limits or Limits()
        self._card, self._outputs = card, outputs
        self._hooks, self._commands = hooks, commands or {}
        rows = card.find_rows(info.channels, info.sfreq, source.name, info.inputs)
        self._rows = None if rows == list(range(len(info.channels))) else np.array(rows)
        self._link = Link(source, clock, max(LOST_AFTER_S, 2 * limits.stale_s))
        self._lost: str | None = None
        self._can_doze = getattr(source, "wakes_each_hop", False)
        self._interpreter = Interpreter(decoder, rail_microvolts(info.board, info.gain), intent)
        self.intent = self._interpreter.intent
        window_s = card.window_hops * card.hop / card.sfreq
        timing = Timing(limits.longest_wait_s, window_s, limits.longest_s, self.intent.rest_s)
        self.guard = Guard(clock.now, timing)
        self._armings = self._lapses = 0
        self._reading = Reading(None, None, WARMING_UP)
        self._decision = Decision(STOP, None)
        self._told: tuple[Decision, object] | None = None
        self._ending: str | None = None

    def end(self, reason: str) -> None:
        """Safe to call from a signal handler."""
        self._ending = self._ending or reason

    def run(self, seconds: float | None = None, arm: bool = False) -> None:
        """Until the source ends, `end` is called or `seconds` of signal have passed."""
        try:
            self._poll_controls()
            if arm:
                self._obey(Request.ARM)
            self._decide()
            self._told = (self._decision, self.intent.scene)  # how it starts is no event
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
            self._follow_guard()
            self._decision = Decision(STOP, self._ending)
            with suppress(OSError):
                self._tell(None)

    def step(self) -> None:
        """Wait for signal for at most a tick, and act on what came."""
        chunks = self._read()
        # Polled before the link is looked at, so that a request made during a loss cannot arm.
        self._poll_controls()
        self._follow_link()
        if failure := self._outputs.take_failure():
            self.guard.fault(failure)
        if chunks:
            self.guard.received(sum(chunk.samples.shape[1] for chunk in chunks) / self._card.sfreq)
            self._follow_guard()
        for chunk in chunks:
            self._take(chunk)
        self._decide()
        if (self._decision, self.intent.scene) != self._told:
            self._tell(None)

    def _read(self) -> Sequence[Chunk]:
        dozing = self._can_doze and self._decision.command == STOP
        try:
            return self._link.read(DOZE_S if dozing else TICK_S)
        except SourceEnded:
            self.end("source ended")
            return ()

    def _follow_link(self) -> None:
        if self._link.lost != self._lost:
            self.guard.hold(f"source lost: {self._link.lost or self._lost}", bool(self._link.lost))
            self.guard.fault("not armed: the source was lost, and is back")
            self._lost = self._link.lost

    def _poll_controls(self) -> None:
        for control in self._hooks.controls:
            for event in control():
                self._obey(event)

    def _obey(self, event: Event) -> None:
        if isinstance(event, Hold):
            self.guard.hold(*event)
        elif isinstance(event, Obstacle):
            self.guard.obstacle(*event)
        elif event is Request.ARM:
            self.guard.arm()
        elif event is Request.DISARM:
            self.guard.disarm()
        elif event is Request.EMERGENCY:
            self.guard.fault(EMERGENCY_STOP)
        elif event is Request.QUIT:
            self.end("quit")
        self._follow_guard()
        if event is Request.CUE:
            self.intent.cue(self._interpreter.samples_seen)

    def _follow_guard(self) -> None:
        """Whatever disarms, arms or delays the loop also ends the intent that was under way."""
        guard = self.guard
        if guard.armings != self._armings:
            self._armings = guard.armings
            self.intent.reset(guard.armed)
            self._reading = Reading(None, None, self._reading.trouble)
        if guard.lapses != self._lapses:
            self._lapses = guard.lapses
            self._report(guard.lapse or "late signal")

    def _report(self, trouble: str) -> None:
        self._interpreter.report(trouble)
        self._reading = Reading(None, None, trouble)

    def _take(self, chunk: Chunk) -> None:
        if chunk.missing_s >= GAP_S:
            self._interpreter.restart()
        if chunk.missing_s:
            self._interpreter.splice()
            self._report("lost packets")
        for sample, code in chunk.markers:
            self.intent.marker(self._interpreter.samples_seen + sample, code)
        samples = chunk.samples if self._rows is None else chunk.samples.take(self._rows, axis=0)
        for reading in self._interpreter.push(samples):
            self._reading = reading
            self._decide()
            self._tell(reading.probabilities)
        for hook in self._hooks.on_chunk:
            hook(chunk)

    def _decide(self) -> None:
        self._follow_guard()
        _, intent, trouble, resting = self._reading
        command = intent and self._commands.get(intent, intent)
        decision = self.guard.decide(None if command == STOP else command, trouble, resting)
        if command == STOP and decision.reason == NO_INTENT:
            decision = Decision(STOP, "the intent is to stop")
        self._decision = decision
        self._outputs.post(STOP if self._ending else decision.command)
        self._follow_guard()

    def _tell(self, probabilities: list[float] | None) -> None:
        named = dict(zip(self._card.classes, probabilities, strict=True)) if probabilities else None
        seconds, reading = self._interpreter.samples_seen / self._card.sfreq, self._reading
        self._told = (self._decision, scene := self.intent.scene)
        status = Status(
            seconds,
            named,
            reading.intent,
            *self._decision,
            self.guard.armed,
            reading.trouble,
            scene,
        )
        for hook in self._hooks.on_status:
            hook(status)
