"""`mudrive.Receiver`: a thread that hands frames to the protocol's rules as they arrive."""

import logging
import threading
from collections.abc import Iterable
from contextlib import closing, suppress
from typing import Self

from mudrive.clock import Clock
from mudrive.errors import MudriveError
from mudrive.outputs.frame import Frame, check_command, encode_reply
from mudrive.receivers.inlets import make_inlet
from mudrive.receivers.rules import ReceiverRules
from mudrive.signal.names import STOP

log = logging.getLogger(__name__)

# Bytes count as having waited unless the port was seen empty this recently. Guessed: a heartbeat.
_PROMPT_READ_S = 0.1
_LOOK_EVERY_S = _PROMPT_READ_S / 4
_REOPEN_S = 1.0  # as the outputs do


class Receiver:
    """Listens to `mudrive run` on `udp:HOST:PORT` or `serial:PORT`, and says what to do now.

        with Receiver("udp:127.0.0.1:9000") as receiver:
            while True:
                motors.send(receiver.command)
                time.sleep(0.02)

    `commands` lists what the device can do; any other is then a fault, which stops it.
    With `report_faults`, the sender is told that a move has failed if a fault keeps it from going.
    """

    def __init__(
        self, spec: str, *, commands: Iterable[str] | None = None, report_faults: bool = False
    ) -> None:
        if isinstance(commands, str):
            raise MudriveError(f"commands takes a list of names, such as [{commands!r}].")
        self._spec, self._inlet = spec, make_inlet(spec)
        self._commands = None if commands is None else frozenset(commands)
        for command in self._commands or ():
            check_command(command, "Leave it out of commands.")
        self._now = Clock().now
        self._rules = ReceiverRules(self._now, self._commands)
        self._report_faults = report_faults
        self._report: tuple[Frame, bool] | None = None
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None

    @property
    def command(self) -> str:
        """`stop`, unless a frame that meets the protocol's rules is still alive."""
        return self._rules.live_command or STOP

    @property
    def alive(self) -> bool:
        """Whether `command` is the sender's word, and not the result of silence or a fault."""
        return self._rules.live_command is not None

    @property
    def move(self) -> Frame | None:
        """What is under way, with its `command`. No two moves are equal. None means stop."""
        frame = self._rules.live_frame
        return frame if frame and frame.command != STOP else None

    def report(self, move: Frame, arrived: bool = True) -> None:
        """Tell the sender that this move has arrived, or failed. It cannot end any other."""
        if not isinstance(move, Frame):
            raise MudriveError(f"report takes the value that `move` had, not {move!r}.")
        if self._rules.live_frame in (move, None):
            self._report = (move, bool(arrived))

    def __enter__(self) -> Self:
        if self._thread:
            raise MudriveError(f"This receiver is already listening on {self._spec}.")
        opened_at = self._open()
        self._closing.clear()
        self._thread = threading.Thread(
            target=self._work, args=[opened_at], name=self._spec, daemon=True
        )
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        if self._thread:
            self._thread.join()
        self._thread = None

    def _open(self) -> float:
        """Starts afresh, as an Uno does when it is plugged in. Returns when the port was empty."""
        opened_at = self._now()
        self._inlet.open()
        self._rules = ReceiverRules(self._now, self._commands)
        return opened_at

    def _work(self, opened_at: float | None) -> None:
        while opened_at is not None:
            try:
                with closing(self._inlet):
                    return self._listen(empty_at=opened_at)
            except OSError as error:
                log.warning(
                    "Lost %s (%s). The command is stop until it is back.", self._spec, error
                )
            opened_at = self._reopen()

    def _reopen(self) -> float | None:
        while not self._closing.wait(_REOPEN_S):
            with suppress(MudriveError, OSError):
                return self._open()
        return None

    def _listen(self, empty_at: float) -> None:
        rules, inlet = self._rules, self._inlet
        take = rules.take_frame if inlet.keeps_frames_apart else rules.take_stream
        try:
            while not self._closing.is_set():
                looked_at = self._now()
                if (data := inlet.read()) is None:
                    empty_at = looked_at
                    inlet.wait(_LOOK_EVERY_S)
                else:
                    take(data, waited=self._now() - empty_at > _PROMPT_READ_S)
                    self._answer()
        finally:
            rules.fault()

    def _answer(self) -> None:
        """A report is repeated for as long as the sender is heard to go on with that move."""
        report, refused = self._report, self._rules.refused_move
        if report and (refused or report[0] == self.move):
            self._inlet.answer(encode_reply(*report))
        if refused and self._report_faults:
            self._inlet.answer(encode_reply(refused, has_arrived=False))
