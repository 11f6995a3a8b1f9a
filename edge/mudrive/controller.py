"""The one way to open, run and close the loop."""

import logging
import math
import os
import threading
from collections import deque
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from itertools import cycle
from pathlib import Path
from types import TracebackType
from typing import Any, Self

from mudrive.clock import Clock, VirtualClock
from mudrive.errors import MudriveError
from mudrive.loop import Limits, Loop, Observers
from mudrive.model.decoder import Decoder
from mudrive.model.verdict import PLACES, STEPS
from mudrive.outputs import make_output
from mudrive.outputs.dispatcher import Dispatcher
from mudrive.outputs.motions import MOTIONS, command_map
from mudrive.policies.dialogue.asking import PAUSE_S
from mudrive.policies.dialogue.trip import TRIP_S
from mudrive.policies.for_model import ACTION_S, Names, policy_for
from mudrive.policies.policy import Policy
from mudrive.reasons import Code, Reason
from mudrive.safety.guard import NO_DOSE_LIMIT, Dose
from mudrive.safety.permission import LIVE, REPLAYED, SIMULATED, check_permission
from mudrive.safety.requests import End, Event, Obstacle, Report, Request
from mudrive.safety.signals import EXIT_WITHIN_S, ending_on_signals, unwinding_on_signals
from mudrive.safety.watchdog import systemd_watchdog
from mudrive.sessions.lead_watch import LeadWatch
from mudrive.signal.names import REST, STOP, listing
from mudrive.simulation.wearer import Wearer
from mudrive.sources import is_live, make_source
from mudrive.sources.simulated import SimulatedSource
from mudrive.sources.source import Source
from mudrive.status import ACT, Status
from mudrive.wiring import Pins, Wiring

_log = logging.getLogger("mudrive")


class Controller:
    """Decodes a signal, and sends commands to `outputs` while it is safe to.

    The loop turns only while it is iterated, so a caller that hangs or raises leaves the device
    stopped. It starts disarmed. `arm`, `disarm`, `cue`, `obstacle`, `arrived` and `end` may be
    called from any thread, and take effect at the next turn.

    >>> with Controller("me.onnx", "sim", ["udp:127.0.0.1:5005"]) as chair:  # doctest: +SKIP
    ...     chair.arm()
    ...     for status in chair:
    ...         print(status.t, status.command, status.reason)

    Parameters
    ----------
    model : path or bytes
    source : str, as `--source` takes it
    outputs : list of texts as `--output` takes them, and of objects with `send(command)`
        An object may also have `open` and `close`. Its `send` is called on a thread of its own,
        at each change and ten times a second, and must return within 0.15 s.

    The keywords up to `scale` are the options of `mudrive run`. Those after it, and all the
    attributes, are for mudrive's own commands and may change.
    """

    def __init__(
        self,
        model: str | os.PathLike[str] | bytes | Decoder,
        source: str | Source,
        outputs: Iterable[Any] | None = None,
        *,
        map: str | Mapping[str, str] | None = None,
        arm: bool = False,
        allow_unfit: bool = False,
        fast: bool = False,
        seconds: float | None = None,
        stale_ms: float = 300,
        max_command_s: float | None = None,
        action_s: float = ACTION_S,
        motions: Names | None = None,
        places: Names | None = None,
        trip_s: float = TRIP_S,
        pause_s: float = PAUSE_S,
        arm_pin: int | None = None,
        estop_pin: int | None = None,
        cue_pin: int | None = None,
        obstacle_pins: Pins = None,
        buzzer_pin: int | None = None,
        light_pins: Pins = None,
        sound: str | None = None,
        log: str | os.PathLike[str] | None = None,
        log_mb: float = 200.0,
        adapt: bool = True,
        gain: int | None = None,
        sfreq: float | None = None,
        unit: str | None = None,
        scale: float | None = None,
        policy: Policy | None = None,
        clock: Clock | None = None,
        save: Path | None = None,
        dose: Dose = NO_DOSE_LIMIT,
    ) -> None:
        _check_ranges(
            seconds=(1 if seconds in (None, math.inf) else seconds, 0.1, math.inf),
            stale_ms=(stale_ms, 200, 5000),
            max_command_s=(1 if max_command_s is None else max_command_s, 0.1, math.inf),
            trip_s=(trip_s, 1, 3600),
            action_s=(action_s, 0.1, math.inf),
            pause_s=(pause_s, 1, 30),
            log_mb=(log_mb, 0.1, math.inf),
        )
        origin = _origin_of(source)
        if fast and origin == LIVE:
            raise MudriveError("--fast is for replay: and sim. A board keeps its own pace.")
        self._decoder = model if isinstance(model, Decoder) else Decoder(model, adapt=adapt)
        self.card = card = self._decoder.card
        self.policy = policy or policy_for(card, action_s, motions, pause_s, places, trip_s)
        self.commands = command_map(self.policy.intents, map)

        specs = [outputs] if isinstance(outputs, str) or hasattr(outputs, "send") else outputs
        self._sent = sorted(set(self.commands.values()) - {STOP})
        devices = [make_output(spec, self._sent) for spec in specs or ()]
        if devices:
            check_permission(card, self._decoder.origin, origin, self.policy.use, allow_unfit)
        self._outputs, self._has_device = Dispatcher(devices, wait=fast), bool(devices)
        switches = (arm_pin, estop_pin, cue_pin)
        self._wiring = Wiring(
            devices,
            self._sent,
            switches,
            obstacle_pins,
            buzzer_pin,
            light_pins,
            sound,
            self.policy.use == PLACES,
        )

        self._clock = clock or (VirtualClock() if fast else Clock())
        if isinstance(source, str):
            source = make_source(source, self._clock, card, gain, sfreq, unit, scale)
        self.source, info = source, source.info
        self.rows = card.find_rows(info.channels, info.sfreq, source.name, info.inputs)

        self.fast, self.ending = fast, threading.Event()
        self._arm, self._seconds, self._save = arm, seconds or math.inf, save
        self._log_to, self._log_mb = Path(log) if log else None, log_mb
        longest_s = max([Limits.longest_s, *(each + 1 for each in self.policy.long_moves.values())])
        self._limits = Limits(stale_ms / 1000, max_command_s or longest_s, dose)
        self._requests: deque[Event] = deque()
        self._statuses: deque[Status] = deque()
        self.observers = Observers([self._take_requests], [self._statuses.append])
        # With no device and no prompts, the probabilities are most likely someone's feedback.
        self.observers.show_each_hop = not devices and not self.policy.ears
        self.wearer = self._simulated_wearer()
        self.leads = self._watch_leads()
        self._loop: Loop | None = None
        self._stack: ExitStack | None = None
        self._is_finished = False
        self._say_what_to_expect()

    def arm(self) -> None:
        """Allow it to move, once the wearer has been seen to rest."""
        self._requests.append(Request.ARM)

    def disarm(self) -> None:
        """Stop, and stay stopped until it is armed again."""
        self._requests.append(Request.DISARM)

    def cue(self) -> None:
        """Start a cued model's trial, or a prompted model's wake-up."""
        self._requests.append(Request.CUE)

    def obstacle(self, command: str, present: bool = True) -> None:
        """Refuse this command, until the same call says that the way is clear."""
        if command not in (*self._sent, *self.commands, *MOTIONS):
            raise MudriveError(
                f"No obstacle can block {command!r}. The commands are {listing(self._sent)}."
            )
        self._requests.append(Obstacle(command, bool(present), "program"))

    def arrived(self, succeeded: bool = True) -> None:
        """End the trip under way: the robot is there, or else it has given up."""
        self._requests.append(Report(succeeded))

    def end(self, words: str = "the program ended it") -> None:
        """Stop, and end the iteration."""
        self._requests.append(End(words))
        self.ending.set()

    def run(self) -> None:
        """Iterate to the end, as the commands do: Ctrl+C and SIGTERM end it without an error."""
        statuses = iter(self)
        self._signals.enter_context(ending_on_signals(self.end, EXIT_WITHIN_S))
        for _ in statuses:
            pass

    def __enter__(self) -> Self:
        """What is opened last is closed first: the outputs, before anything that can be slow."""
        if self._stack or self._is_finished:
            raise MudriveError("A Controller is opened only once. Make another.")
        with ExitStack() as stack:
            stack.enter_context(unwinding_on_signals())
            self._signals = stack.enter_context(ExitStack())
            stack.callback(self.source.close)
            files = stack.enter_context(ExitStack())
            wiring = self._wiring.attached(
                self.observers, self._clock, self.card, self.policy, self.fast
            )
            stack.enter_context(wiring)
            self.observers.controls += stack.enter_context(systemd_watchdog())
            stack.enter_context(self._outputs)
            self.source.open()
            self._keep_records(files)
            self._stack = stack.pop_all()
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        assert self._stack
        with self._stack:
            self._finish(error)

    def __iter__(self) -> Self:
        if not self._stack:
            raise MudriveError("Open the Controller first, like: with Controller(...) as chair:")
        return self

    def __next__(self) -> Status:
        """One status for each hop, for each change between hops, and for the end."""
        iter(self)
        try:
            while not self._statuses and not self._is_finished:
                self._turn()
        except BaseException as error:
            self._finish(error)
            raise
        if not self._statuses:
            raise StopIteration
        return self._statuses.popleft()

    def _turn(self) -> None:
        if not (loop := self._loop):
            # Its timers start now, however long the caller took after opening.
            parts = (self._decoder, self.source, self._outputs, self._clock, self.observers)
            self._loop = Loop(*parts, self._limits, self.commands, self.policy)
            self._loop.begin(self._arm)
        elif loop.ending:
            self._finish(None)
        else:
            loop.step()
            if loop.seconds >= self._seconds:
                loop.end("time is up")

    def _finish(self, error: BaseException | None) -> None:
        was_finished, self._is_finished = self._is_finished, True
        if self._loop and not was_finished:
            reason = self._loop.ending or Reason(Code.ENDED, "the program ended it")
            if error is not None:
                reason = Reason(Code.ERROR, f"error: {str(error) or type(error).__name__}")
            self._loop.finish(reason)

    def _take_requests(self) -> list[Event]:
        """The caller's, and then what the robot reports."""
        events: list[Event] = []
        while self._requests:
            events.append(self._requests.popleft())
        for reply in self._outputs.take_replies():
            events.append(Report(reply.has_arrived, reply.command))
        return events

    def _keep_records(self, files: ExitStack) -> None:
        """A run that writes no file does not load what would write one."""
        if self._log_to:
            from mudrive.sessions.keeping import keep_log

            keep_log(files, self.observers, self._log_to, self._log_mb, self.source.info, self.fast)
        if self._save or self.policy.sets_trials:
            from mudrive.sessions.keeping import Sitting

            sitting = Sitting(self.source, self._decoder, self.rows, self.policy, self._has_device)
            write = None
            if self._save:
                write = sitting.record(files, self._save, self.fast, self.end)
            self.markers = sitting.mark(files, self.observers, write, self._arm)

    def _watch_leads(self) -> LeadWatch:
        cues = (lambda: self.policy.cues) if self.policy.sets_trials else None
        watch = LeadWatch(self.card, self.rows, cues)
        if getattr(self.source, "has_leads", True):
            self.observers.controls.append(watch.control)
            self.observers.on_status.append(watch.on_status)
            self.observers.on_chunk.append(watch.on_chunk)
        return watch

    def _simulated_wearer(self) -> Wearer | None:
        source, classes = self.source, self.card.classes
        if not (isinstance(source, SimulatedSource) and self.policy.ears):
            return None
        source.imagine(REST, classes)
        route = cycle(self.policy.motions or [ACT])
        wearer = Wearer(
            lambda task: source.imagine(task or REST, classes), route, self.policy.use == PLACES
        )
        self.observers.on_status.append(wearer)
        return wearer

    def _say_what_to_expect(self) -> None:
        if isinstance(self.source, SimulatedSource):
            _log.info("This signal is simulated.")
            if not self.card.simulated:
                _log.warning(
                    "This model learnt a real person, so the simulated subject may never move it. "
                    "To try the wiring, use `mudrive pulse`. To see the model work, replay one of "
                    "that person's recordings."
                )
        for intent, seconds in self.policy.long_moves.items() if self.policy.use == STEPS else ():
            if not self._wiring.watches(self.commands[intent], self.commands):
                _log.warning(
                    "%s lasts %g s and has no obstacle input, so only a person can stop it short "
                    "of something in its way. On a real chair, give `run` --obstacle-pins.",
                    intent,
                    seconds,
                )
        for caveat in getattr(self.source, "caveats", ()):
            _log.warning(caveat)


def _origin_of(source: str | Source) -> str:
    if not isinstance(source, str):
        return LIVE  # which is trusted with least
    return LIVE if is_live(source) else SIMULATED if source == "sim" else REPLAYED


def _check_ranges(**options: tuple[Any, float, float]) -> None:
    for name, (value, low, high) in options.items():
        if not (math.isfinite(value) and low <= value <= high):
            allowed = f"from {low:g} to {high:g}" if high < math.inf else f"{low:g} or more"
            raise MudriveError(
                f"--{name.replace('_', '-')} must be finite and {allowed}, not {value}."
            )
