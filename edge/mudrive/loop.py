"""One turn after another: source, interpreter, guard, outputs. `Controller` opens and closes it."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from mudrive.clock import Clock
from mudrive.hardware.boards import rail_microvolts
from mudrive.model.decoder import Decoder
from mudrive.model.verdict import PLACES
from mudrive.outputs.dispatcher import Dispatcher
from mudrive.outputs.motions import sharing_a_line
from mudrive.policies.interpreter import Interpreter, Reading
from mudrive.policies.policy import MOST_HOPS_AT_ONCE, Policy
from mudrive.reasons import EMERGENCY_STOP, NO_INTENT, WARMING_UP, Code, Reason
from mudrive.safety.guard import (
    BACKLOG,
    NEEDS_REST,
    NO_DOSE_LIMIT,
    PAST_LIMIT,
    Decision,
    Dose,
    Guard,
    GuardLimits,
)
from mudrive.safety.requests import (
    Control,
    End,
    Event,
    Fault,
    Heard,
    Hold,
    Obstacle,
    Report,
    Request,
)
from mudrive.signal.info import GAP_S
from mudrive.signal.names import STOP
from mudrive.sources.link import LOST_AFTER_S, Link
from mudrive.sources.source import Chunk, GatheringSource, Source, SourceEnded
from mudrive.status import ASLEEP, Status

TICK_S = 0.025
# With nothing to stop, the loop sleeps until the next hop, and at most for this long.
DOZE_S = 0.13

_LOST_PACKETS = Reason(Code.LOST_PACKETS, "lost packets")
_SOURCE_IS_BACK = Reason(Code.NOT_ARMED, "not armed: the source was lost, and is back")
_WANTS_TO_STOP = Reason(Code.NO_INTENT, "the intent is to stop")


@dataclass(frozen=True)
class Limits:
    stale_s: float = 0.3
    longest_s: float = 10.0
    dose: Dose = NO_DOSE_LIMIT

    @property
    def longest_wait_s(self) -> float:
        """The last sample is seen up to a tick late, and so is the silence after it."""
        return self.stale_s - 2 * TICK_S


@dataclass
class Observers:
    """What the loop asks each tick, and whom it tells."""

    controls: list[Control] = field(default_factory=list)
    on_status: list[Callable[[Status], None]] = field(default_factory=list)
    on_chunk: list[Callable[[Chunk], None]] = field(default_factory=list)
    after_statuses: list[Callable[[], object]] = field(default_factory=list)  # those of one turn
    show_each_hop: bool = False  # someone is watching, so hops are never left to gather
    has_arm_switch: bool = False


class Loop:
    """`source` must be open. `commands` renames intents for the outputs.

    `policy` replaces the one that the model's mode asks for.
    """

    def __init__(
        self,
        decoder: Decoder,
        source: Source,
        outputs: Dispatcher,
        clock: Clock,
        observers: Observers,
        limits: Limits | None = None,
        commands: Mapping[str, str] | None = None,
        policy: Policy | None = None,
    ) -> None:
        card, info, limits = decoder.card, source.info, limits or Limits()
        self._card, self._outputs = card, outputs
        self._observers = observers
        rows = card.find_rows(info.channels, info.sfreq, source.name, info.inputs, announce=False)
        self._rows = None if rows == list(range(len(info.channels))) else np.array(rows)
        self._link = Link(source, clock, max(LOST_AFTER_S, 2 * limits.stale_s))
        self._lost: str | None = None
        self._can_doze = getattr(source, "wakes_each_hop", False)
        self._gathering = source if isinstance(source, GatheringSource) else None
        self._held_samples = 0
        self._hop_s, self._unwatched_s = card.hop / card.sfreq, 0.0
        self._interpreter = Interpreter(decoder, rail_microvolts(info.board, info.gain), policy)
        self.policy = self._interpreter.policy
        self._commands = {name: name for name in self.policy.intents} | dict(commands or {})
        window_s = card.window_hops * card.hop / card.sfreq
        guarding = GuardLimits(
            limits.longest_wait_s, window_s, limits.longest_s, self.policy.rest_s, limits.dose
        )
        self.guard = Guard(clock.now, guarding)
        self._armings = self._lapses = 0
        self._reading = Reading(None, None, WARMING_UP)
        self._decision = Decision(STOP, None)
        self._told: tuple[Decision, object] | None = None
        self._is_telling = False
        self.ending: Reason | None = None

    @property
    def seconds(self) -> float:
        """Of signal so far."""
        return self._interpreter.samples_seen / self._card.sfreq

    def begin(self, arm: bool) -> None:
        self._poll_controls()
        if arm:
            self._obey(Request.ARM)
        self._decide()
        self._told = (self._decision, self.policy.scene)  # how it starts is no event

    def end(self, words: str) -> None:
        self.ending = self.ending or Reason(Code.ENDED, words)

    def finish(self, reason: Reason) -> None:
        """Stop, and say why. It takes no more steps."""
        self._outputs.post(STOP)
        self.guard.fault(reason)
        self._follow_guard()
        self._decision = Decision(STOP, reason)
        with suppress(OSError):
            self._tell(None)
            self._end_telling()

    def step(self) -> None:
        """Wait for signal, for at most a tick while the device moves, and act on what came."""
        chunks = self._read()
        # Polled before the link is looked at, so that a request made during a loss cannot arm.
        self._poll_controls()
        if self._link.lost != self._lost:
            self._follow_link()
        if failure := self._outputs.take_failure():
            self.guard.fault(Reason(Code.OUTPUT_FAILED, failure))
        if (arrived := self._count_arrived(chunks)) > 0:
            self.guard.received(arrived / self._card.sfreq, self._unwatched_s)
            self._follow_guard()
        for chunk in chunks:
            self._take(chunk)
        self._decide()
        if (self._decision, self.policy.scene) != self._told:
            self._tell(None)
        if self._is_telling:
            self._end_telling()
        if self.policy.done:
            self.end("it is finished")

    def _read(self) -> Sequence[Chunk]:
        is_still = self._decision.command == STOP
        if self._gathering:
            hops = self._hops_to_gather() if is_still else 1
            self._gathering.gather_hops, self._unwatched_s = hops, (hops - 1) * self._hop_s
        try:
            dozes = is_still and self._can_doze
            return self._link.read(DOZE_S + self._unwatched_s if dozes else TICK_S)
        except SourceEnded:
            self.end("source ended")
            return ()

    def _hops_to_gather(self) -> int:
        """A rest that the guard waits for and an arm switch are timed by looking at each hop."""
        is_timing = self._observers.has_arm_switch and not self.guard.armed
        is_timing |= self._decision.reason in (NEEDS_REST, PAST_LIMIT)
        if is_timing or self._observers.show_each_hop:
            return 1
        return min(self.policy.spare_hops, MOST_HOPS_AT_ONCE) or 1

    def _count_arrived(self, chunks: Sequence[Chunk]) -> int:
        """Samples count for the guard when they come, even if the source keeps them back."""
        count = -self._held_samples
        self._held_samples = self._gathering.held_samples if self._gathering else 0
        for chunk in chunks:
            count += chunk.samples.shape[1]
        return count + self._held_samples

    def _follow_link(self) -> None:
        lost = self._lost = self._link.lost
        self.guard.hold(Reason(Code.SOURCE_LOST, f"source lost: {lost}"), bool(lost))
        self.guard.fault(_SOURCE_IS_BACK)

    def _poll_controls(self) -> None:
        for control in self._observers.controls:
            for event in control():
                self._obey(event)

    def _obey(self, event: Event) -> None:
        if isinstance(event, Hold):
            self.guard.hold(*event)
        elif isinstance(event, Obstacle):
            # Nobody knows here which way a trip is heading, so any obstacle stops it.
            every = self._commands.values() if self.policy.use == PLACES else None
            for command in every or sharing_a_line(event.command, self._commands):
                self.guard.obstacle(command, event.present, f"{event.sensor} {event.command}")
        elif isinstance(event, Fault):
            self._fault(event.reason)
        elif isinstance(event, Heard):
            assert self.policy.ears
            self.policy.ears.note(*event)
        elif isinstance(event, Report):
            # A report that comes late must not end the next trip.
            if event.command in (None, self._decision.command):
                self.policy.report(event.has_arrived)
                self._drop_ended_intent()
        elif isinstance(event, End):
            self.end(event.words)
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
            self.policy.cue(self._interpreter.samples_seen)

    def _drop_ended_intent(self) -> None:
        if self.policy.scene.state == ASLEEP:
            self._reading = self._reading._replace(intent=None)

    def _fault(self, reason: Reason | None) -> None:
        """Once it is disarmed, the first reason stands."""
        if reason and self.guard.armed:
            self.guard.fault(reason)

    def _follow_guard(self) -> None:
        """Whatever disarms, arms or delays the loop also ends the intent that was under way."""
        guard = self.guard
        if guard.armings != self._armings:
            self._armings = guard.armings
            self.policy.reset(guard.armed)
            self._reading = Reading(None, None, self._reading.trouble)
        if guard.lapses != self._lapses:
            self._lapses = guard.lapses
            self._report(guard.lapse or BACKLOG)

    def _report(self, trouble: Reason) -> None:
        self._interpreter.report(trouble)
        self._reading = Reading(None, None, trouble)

    def _take(self, chunk: Chunk) -> None:
        if chunk.missing_s >= GAP_S:
            self._interpreter.restart()
        if chunk.missing_s:
            self._interpreter.splice()
            self._report(_LOST_PACKETS)
        for sample, code in chunk.markers:
            self.policy.marker(self._interpreter.samples_seen + sample, code)
        samples = chunk.samples if self._rows is None else chunk.samples.take(self._rows, axis=0)
        for reading in self._interpreter.push(samples):
            self._reading = reading
            self._decide()
            self._tell(reading.probabilities)
        for observer in self._observers.on_chunk:
            observer(chunk)

    def _decide(self) -> None:
        self._fault(self.policy.halt)
        self._follow_guard()
        _, intent, trouble, resting, _ = self._reading
        command = intent and self._commands.get(intent, intent)
        decision = self.guard.decide(None if command == STOP else command, trouble, resting)
        if command == STOP and decision.reason == NO_INTENT:
            decision = Decision(STOP, _WANTS_TO_STOP)
        if decision.reason and command not in (None, STOP):
            self.policy.refused(decision.reason)
        self._decision = decision
        self._outputs.post(STOP if self.ending else decision.command)
        self._follow_guard()

    def _tell(self, probabilities: list[float] | None) -> None:
        named = dict(zip(self._card.classes, probabilities, strict=True)) if probabilities else None
        reading = self._reading
        self._told = (self._decision, scene := self.policy.scene)
        status = Status(
            self.seconds,
            named,
            reading.intent,
            *self._decision,
            self.guard.armed,
            reading.trouble,
            scene,
        )
        self._is_telling = True
        for observer in self._observers.on_status:
            observer(status)

    def _end_telling(self) -> None:
        self._is_telling = False
        for observer in self._observers.after_statuses:
            observer()
