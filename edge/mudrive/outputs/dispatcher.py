"""Gives each output a thread of its own, so that one that blocks delays no other's stop."""

import threading
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from types import TracebackType
from typing import NamedTuple, Self

from mudrive.clock import Clock
from mudrive.outputs.frame import Reply
from mudrive.outputs.output import Output, TwoWayOutput
from mudrive.signal.names import STOP

HEARTBEAT_S = 0.1
# A command that the loop has not renewed for this long turns into stop, by the next heartbeat.
RENEW_S = 0.2
BLOCKED_S = 0.15
_REOPEN_S = 1.0


class Posted(NamedTuple):
    command: str
    at: float
    move: int  # counts the changes of command, to tell two trips to one place apart


class Courier:
    """Repeats the newest command to one output. Older ones are never queued."""

    def __init__(self, output: Output, clock: Clock) -> None:
        self._output, self._clock = output, clock
        self._two_way = output if isinstance(output, TwoWayOutput) else None
        self._posted = Posted(STOP, clock.now(), move=0)
        self._sent_move = 0
        self._replies: deque[tuple[int, Reply]] = deque(maxlen=1)  # with the move that it ends
        self._busy_since: float | None = None
        self._failure: str | None = None
        self._broken_at: float | None = None
        self._closing = False
        self._sent_command: str | None = None
        self._sent = threading.Condition()
        # Released to wake the thread. Waiting on an Event costs as much as sending the frame.
        self._bell = threading.Lock()
        self._bell.acquire()
        self._thread = threading.Thread(target=self._work, name=output.name, daemon=True)

    def start(self) -> None:
        """The first frame is always a stop, which a receiver needs before it will move."""
        self._output.open()
        self._thread.start()
        self.wait_until_sent()

    def post(self, command: str) -> None:
        changed = command != self._posted.command
        if changed or command != STOP:  # a stop needs no renewing
            self._posted = Posted(command, self._clock.now(), self._posted.move + changed)
        if changed:
            self._ring()

    def wait_until_sent(self) -> None:
        """For at most as long as an output may block."""
        if self._sent_command != self._posted.command and not self._failure:
            with self._sent:
                self._sent.wait_for(lambda: self._sent_command == self._posted.command, BLOCKED_S)

    def take_failure(self) -> str | None:
        """Why the output is failing, or has failed since the last call."""
        busy_since, failure = self._busy_since, self._failure
        if failure and self._broken_at is None:
            self._failure = None
        if not failure and busy_since is not None and self._clock.now() - busy_since > BLOCKED_S:
            failure = "it is blocked"
        return failure and f"output {self._output.name} failed: {failure}"

    def take_reply(self) -> Reply | None:
        """How the device says that the posted move has ended, if it has."""
        if not self._replies:
            return None
        move, reply = self._replies.pop()
        return reply if move == self._posted.move else None

    def deliver(self) -> None:
        """One heartbeat. After a failure it reopens the output now and then, and sends stop."""
        now = self._clock.now()
        if self._broken_at is not None and now - self._broken_at < _REOPEN_S:
            return
        command, posted_at, move = self._posted
        self._busy_since = now
        try:
            if self._broken_at is not None:
                self._output.open()
            fresh = now - posted_at < RENEW_S and not self._failure
            self._send(command if fresh else STOP, move)
            self._broken_at = None
        except Exception as error:  # whatever an output raises, the device must stop
            self._broken_at, self._failure = now, str(error) or type(error).__name__
            with suppress(Exception):
                self._output.send(STOP)
            with suppress(Exception):
                self._output.close()
        finally:
            self._busy_since, self._sent_command = None, command

    def finish(self) -> None:
        self.post(STOP)
        self._closing = True
        self._ring()

    def join(self) -> None:
        if self._thread.is_alive():
            self._thread.join(timeout=1)

    def _ring(self) -> None:
        with suppress(RuntimeError):  # it has been rung already
            self._bell.release()

    def _send(self, command: str, move: int) -> None:
        is_new, self._sent_move = move != self._sent_move, move
        if not self._two_way or command == STOP:
            return self._output.send(command)
        if is_new and command == self._sent_command:
            # The stop between two moves was overtaken. Without it, they would pass for one.
            self._output.send(STOP)
        self._output.send(command)
        if reply := self._two_way.read_reply():
            self._replies.append((move, reply))

    def _work(self) -> None:
        while not self._closing:
            before = self._sent_command
            self.deliver()
            if self._sent_command != before:
                with self._sent:
                    self._sent.notify()
            self._bell.acquire(True, HEARTBEAT_S)
        self.deliver()
        with suppress(Exception):
            self._output.close()


class Dispatcher:
    """Opens all outputs, and stops them on leaving. `wait` lets a fast replay skip no command."""

    def __init__(
        self, outputs: Sequence[Output] = (), clock: Clock | None = None, wait: bool = False
    ) -> None:
        self.couriers = [Courier(output, clock or Clock()) for output in outputs]
        self._wait = wait

    def __enter__(self) -> Self:
        try:
            for courier in self.couriers:
                courier.start()
        except BaseException:
            self.__exit__(None, None, None)
            raise
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        for courier in self.couriers:
            courier.finish()
        for courier in self.couriers:
            courier.join()

    def post(self, command: str) -> None:
        for courier in self.couriers:
            courier.post(command)
        for courier in self.couriers if self._wait else ():
            courier.wait_until_sent()

    def take_replies(self) -> list[Reply]:
        replies = []
        for courier in self.couriers:
            if reply := courier.take_reply():
                replies.append(reply)
        return replies

    def take_failure(self) -> str | None:
        failure = None
        for courier in self.couriers:
            failure = courier.take_failure() or failure
        return failure
