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
    gap, as the decoder counts them. `fetch` may keep samples back until it has the `wanted`
    number, if it says in `held` how many it has.
    """

    def __init__(self, fetch: Callable[[], list[Chunk]], sfreq: float, clock: Clock) -> None:
        self._fetch, self._sfreq, self._clock = fetch, sfreq, clock
        self._hop, self._fetched_at = hop_size(sfreq), clock.now()
        self.wanted = self._hop
        self.held = self._filled = 0

    def read(self, timeout: float, hops: int = 1) -> list[Chunk]:
        """What has come by the time that `hops` are complete, a loss shows, or `timeout` is up."""
        now = self._clock.now()
        deadline, ready = now + timeout, False
        self.wanted = hops * self._hop - self._filled
        chunks: list[Chunk] = []
        while not ready:
            due = self._fetched_at + (self.wanted - self.held) / self._sfreq + _MARGIN_S
            if ready := due >= deadline:
                due = deadline
            if due > now:
                self._clock.sleep(due - now)
            now = self._fetched_at = self._clock.now()
            for chunk in self._fetch():
                count = chunk.samples.shape[1]
                before = 0 if chunk.missing_s >= GAP_S else self._filled
                self._filled, self.wanted = (before + count) % self._hop, self.wanted - count
                ready = ready or self.wanted <= 0 or chunk.missing_s > 0
                chunks.append(chunk)
        return chunks
