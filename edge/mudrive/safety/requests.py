"""What people and switches ask of the loop, and the keys that ask it."""

from collections.abc import Callable, Iterable
from enum import Enum
from typing import NamedTuple

from mudrive.reasons import Reason


class Request(Enum):
    """`CUE` starts a cued model's trial, and a prompted model's wake-up."""

    ARM = "arm"
    DISARM = "disarm"
    EMERGENCY = "stop"
    CUE = "cue"
    QUIT = "finish"


class Hold(NamedTuple):
    """A condition, such as an open switch, that keeps the guard disarmed while it is active."""

    reason: Reason
    active: bool


class Obstacle(NamedTuple):
    """Each `sensor` speaks for itself, so that one cannot clear what another sees."""

    command: str
    present: bool
    sensor: str = "pin"


class Fault(NamedTuple):
    """Disarm, and say why."""

    reason: Reason


class Heard(NamedTuple):
    """A voice has played all of this question's options, or else its go signal."""

    question: int
    is_go_signal: bool


class Report(NamedTuple):
    """The robot has arrived, or has given up. `command` is None if it does not say which trip."""

    has_arrived: bool
    command: str | None = None


class End(NamedTuple):
    words: str


Event = Request | Hold | Obstacle | Fault | Heard | Report | End
Control = Callable[[], Iterable[Event]]

ESCAPE = "\x1b"
# One table for the terminal and the pages. Caps Lock must not take a stop away, but a capital A
# does not arm, since it is also the last byte of the up arrow.
KEYS = {
    "a": Request.ARM,
    **dict.fromkeys((" ", ESCAPE), Request.EMERGENCY),
    **dict.fromkeys("dD", Request.DISARM),
    **dict.fromkeys("cC", Request.CUE),
    **dict.fromkeys("qQ", Request.QUIT),
}


def requests_typed(typed: str) -> list[Request]:
    """Keys that arrive together with a stop cannot undo it, and what follows Esc is no key."""
    before, escape, _ = typed.partition(ESCAPE)
    requests = [KEYS[key] for key in before + escape if key in KEYS]
    stopping = Request.EMERGENCY in requests or Request.DISARM in requests
    return [request for request in requests if not (stopping and request is Request.ARM)]
