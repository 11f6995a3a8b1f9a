"""What every output provides."""

from typing import Protocol


class Output(Protocol):
    """`send` is called at each change and as a heartbeat, always from one thread."""

    name: str

    def open(self) -> None:
        """Raise a MudriveError that says why, if it cannot be used."""

    def send(self, command: str) -> None: ...

    def close(self) -> None: ...
