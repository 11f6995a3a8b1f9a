"""What every output provides."""

from typing import Any, Protocol, runtime_checkable

from mudrive.errors import MudriveError
from mudrive.outputs.frame import Reply


class Output(Protocol):
    """`send` is called at each change and as a heartbeat, always from one thread."""

    name: str

    def open(self) -> None:
        """Raise a MudriveError that says why, if it cannot be used."""

    def send(self, command: str) -> None: ...

    def close(self) -> None: ...


@runtime_checkable
class TwoWayOutput(Output, Protocol):
    def read_reply(self) -> Reply | None:
        """What the device says of the move that was last sent. It never blocks."""


class OwnOutput:
    """A user's object with `send(command)`, whose `open` and `close` are optional."""

    def __init__(self, device: Any) -> None:
        if not callable(getattr(device, "send", None)):
            raise MudriveError(
                f"Cannot use {device!r} as an output. Give text like udp:127.0.0.1:5005, or an "
                "object with a method send(command)."
            )
        self.name, self.send = type(device).__name__, device.send
        self.open = getattr(device, "open", lambda: None)
        self.close = getattr(device, "close", lambda: None)
