"""Waits for a live board's next hop with one wake-up."""

from collections.abc import Callable

from mudrive.clock import Clock
from mudrive.signal.arrays import hop_size
from mudrive.signal.info import GAP_S
from mudrive.sources.source import Chunk

# Packets come a little unevenly, and waking too soon costs a second wake-up.
_MARGIN_S = 0.002  # guessed


class HopWaiter:
    """Sleeps until a hop's last sample is due: on a battery, wake-ups cost more than arithmetic.

    `fetch` gives what has arrived, without waiting. Hops are counted from the start and from each
    gap, as the decoder counts them.
    """

    def __init__(self, fetch: Callable[[], list[Chunk]], sfreq: float, clock: Clock) -> None:
        self._fetch, self._sfreq, self._clock = fetch, sfreq, clock
        self._hop, self._filled, self._fetched_at = hop_size(sfreq), 0, clock.now()

    def read(self, timeout: float) -> list[Chunk]:
        """What has come by the time that a hop is complete, a loss shows, or `timeout` is up."""
        now = self._clock.now()
        deadline, ready = now + timeout, False
        chunks: list[Chunk] = []
        while not ready:
            due = self._fetched_at + (self._hop - self._filled) / self._sfreq + _MARGIN_S
            ready = due >= deadline
            if (wait := min(due, deadline) - now) > 0:
                self._clock.sleep(wait)
            now = self._fetched_at = self._clock.now()
            for chunk in self._fetch():
                before = 0 if chunk.missing_s >= GAP_S else self._filled
                hops, self._filled = divmod(before + chunk.samples.shape[1], self._hop)
                ready = ready or hops > 0 or chunk.missing_s > 0
                chunks.append(chunk)
        return chunks
