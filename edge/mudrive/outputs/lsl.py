"""Commands as a Lab Streaming Layer stream of strings."""

import time
from collections.abc import Sequence
from typing import Any

from mudrive.errors import MudriveError, missing_extra

_DRAIN_S = 0.1


class LslOutput:
    def __init__(self, stream: str, commands: Sequence[str]) -> None:
        self.name = f"lsl:{stream}"
        self._stream = stream
        self._outlet: Any = None

    def open(self) -> None:
        try:
            import pylsl

            info = pylsl.StreamInfo(
                self._stream, "Markers", 1, 0, "string", f"mudrive-{self._stream}"
            )
            self._outlet = pylsl.StreamOutlet(info, max_buffered=1)
        except ImportError:
            raise missing_extra("LSL", "lsl") from None
        except RuntimeError as error:
            raise MudriveError(
                f"LSL did not start ({error}). It needs liblsl, which pylsl's wheel for a "
                "Raspberry Pi lacks: build it from github.com/sccn/liblsl, and set PYLSL_LIB to it."
            ) from error

    def send(self, command: str) -> None:
        self._outlet.push_sample([command])

    def close(self) -> None:
        time.sleep(_DRAIN_S)  # liblsl drops what it has not sent yet, which is the last stop
        self._outlet = None
