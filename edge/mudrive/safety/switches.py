"""What the switches on a Pi's pins mean. Each one joins its pin to ground when it is closed."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Protocol

from mudrive.hardware.pins import LatchedInput
from mudrive.reasons import EMERGENCY_STOP, Code, Reason
from mudrive.safety.requests import Control, Event, Hold, Obstacle, Request

SWITCH_OPEN = Reason(Code.ARM_SWITCH, "not armed: the arm switch is open")
# Contacts bounce for some tens of milliseconds, and a jolt can open them for as long.
STEADY_OPEN_S = 0.2
STEADY_CLOSED_S = 0.05


class Contact(Protocol):
    def take_changes(self) -> tuple[bool, bool]:
        """Whether it was closed, and whether it was open, at any time since the last call."""


class ArmSwitch:
    """Opening disarms at once. It arms only when it has been steadily open, then steadily closed.

    So one that is closed at start-up arms nothing, and nor does a bounce.
    """

    def __init__(self, contact: Contact, now: Callable[[], float]) -> None:
        self._contact, self._now = contact, now
        self._seen_closed_at, self._closed_since = -math.inf, math.inf
        self._holding = self._was_steadily_open = False

    def __call__(self) -> Iterator[Event]:
        now, (closed, opened) = self._now(), self._contact.take_changes()
        if closed:
            self._seen_closed_at = now
        self._closed_since = math.inf if opened else min(self._closed_since, now)
        if opened:
            self._holding = True
            self._was_steadily_open |= now - self._seen_closed_at >= STEADY_OPEN_S
            yield Hold(SWITCH_OPEN, True)
        elif self._holding and now - self._closed_since >= STEADY_CLOSED_S:
            yield Hold(SWITCH_OPEN, False)
            if self._was_steadily_open:
                yield Request.ARM
            self._holding = self._was_steadily_open = False


def emergency_stop(contact: Contact) -> Control:
    """It is normally closed, so a cut wire stops too."""

    def poll() -> Iterator[Event]:
        _, opened = contact.take_changes()
        if opened:
            yield Request.EMERGENCY
        yield Hold(EMERGENCY_STOP, opened)

    return poll


def obstacle_sensor(contact: Contact, command: str) -> Control:
    """It is closed while the way is clear, so a cut wire reads as an obstacle."""
    return lambda: [Obstacle(command, contact.take_changes()[1])]


class CueButton:
    """One cue for each press, however long it is held and however it bounces."""

    def __init__(self, contact: Contact, now: Callable[[], float]) -> None:
        self._contact, self._now = contact, now
        self._seen_closed_at = -math.inf
        self._released = False

    def __call__(self) -> Iterator[Event]:
        closed, _ = self._contact.take_changes()
        if closed:
            if self._released:
                yield Request.CUE
            self._seen_closed_at, self._released = self._now(), False
        else:
            self._released = self._now() - self._seen_closed_at >= STEADY_OPEN_S


@contextmanager
def pin_switches(
    now: Callable[[], float],
    arm: int | None,
    emergency: int | None,
    cue: int | None,
    obstacles: Mapping[str, int],
) -> Iterator[list[Control]]:
    """The emergency stop comes last, so that it overrules all that was asked in the same poll."""
    with ExitStack() as stack:

        def contact(pin: int) -> Contact:
            return stack.enter_context(LatchedInput(pin))

        controls = [obstacle_sensor(contact(pin), command) for command, pin in obstacles.items()]
        if arm is not None:
            controls.append(ArmSwitch(contact(arm), now))
        if cue is not None:
            controls.append(CueButton(contact(cue), now))
        if emergency is not None:
            controls.append(emergency_stop(contact(emergency)))
        yield controls
