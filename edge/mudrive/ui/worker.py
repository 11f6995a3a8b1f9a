"""A thread for feedback that may block or fail, so that neither reaches the loop."""

import logging
import threading
from collections import deque
from collections.abc import Callable

_log = logging.getLogger("mudrive")
_MAX_WAITING = 64


class Worker:
    """Does jobs in order. If they pile up, the oldest are dropped. It `warns` of a failure once."""

    def __init__(self, name: str, warns: bool = True) -> None:
        self._name = name
        self._jobs: deque[Callable[[], None]] = deque(maxlen=_MAX_WAITING)
        self._changed = threading.Condition()
        self._closing, self._warns = False, warns
        self._failure: str | None = None
        self.cancelled = threading.Event()
        self._thread = threading.Thread(target=self._work, name=name, daemon=True)
        self._thread.start()

    def add(self, job: Callable[[], None], urgent: bool = False) -> None:
        """An `urgent` job drops those that wait, and sets `cancelled` for the one under way."""
        with self._changed:
            if urgent:
                self._jobs.clear()
                self.cancelled.set()
            elif len(self._jobs) == _MAX_WAITING:
                self._failure = "it has fallen too far behind"
            self._jobs.append(job)
            self._changed.notify()

    def when_done(self, report: Callable[[str | None], None]) -> None:
        """After the jobs so far, `report` gets the latest failure since the last report."""

        def tell() -> None:
            failure, self._failure = self._failure, None
            report(failure)

        self.add(tell)

    def close(self, wait_s: float = 1.0) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify()
        self._thread.join(wait_s)
        self.add(lambda: None, urgent=True)
        self._thread.join(0.1)

    def _work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._jobs or self._closing)
                if not self._jobs:
                    return
                job = self._jobs.popleft()
                self.cancelled.clear()
            try:
                job()
            except Exception as error:  # whatever feedback raises, the loop goes on
                if self._warns:
                    _log.warning("The %s failed: %s", self._name, error)
                self._warns, self._failure = False, str(error) or type(error).__name__
