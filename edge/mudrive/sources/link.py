"""Keeps a source connected: notices that it is lost, and opens it again."""

from collections.abc import Sequence

from mudrive.clock import Clock
from mudrive.errors import MudriveError
from mudrive.signal.info import GAP_S
from mudrive.sources.source import Chunk, Source, SourceLost

LOST_AFTER_S = 2.0  # guessed
RETRY_S = 1.0  # guessed


class Link:
    """`source` must be open. `lost` says why it is away, and is None while it is there.

    The first chunk after an absence carries the time away as `missing_s`.
    """

    def __init__(self, source: Source, clock: Clock, lost_after_s: float = LOST_AFTER_S) -> None:
        self.lost: str | None = None
        self._source, self._clock, self._lost_after_s = source, clock, lost_after_s
        self._heard_at = self._expected_since = clock.now()
        self._retry_at: float | None = None
        self._was_away = False

    def read(self, timeout: float) -> Sequence[Chunk]:
        """As `Source.read`, but it never raises SourceLost. Opening can take a few seconds."""
        if self.lost:
            self._reconnect(timeout)
            return ()
        try:
            chunks = self._source.read(timeout)
        except SourceLost as error:
            # It is closed at the next call: that can take a second, and the stop comes first.
            self.lost = str(error) or "it failed"
            return ()
        now = self._clock.now()
        if chunks:
            if self._was_away:
                away_s = max(now - self._heard_at, 2 * GAP_S)
                chunks = [chunks[0]._replace(missing_s=away_s), *chunks[1:]]
            self._heard_at, self._expected_since, self._was_away = now, now, False
        elif now - self._expected_since > self._lost_after_s:
            self.lost = "the board went silent"
        return chunks

    def _reconnect(self, timeout: float) -> None:
        if self._retry_at is None:
            self._source.close()
            self._retry_at = self._clock.now() + RETRY_S
        self._clock.sleep(timeout)
        if self._clock.now() < self._retry_at:
            return
        try:
            self._source.open()
        except MudriveError:
            self._retry_at = self._clock.now() + RETRY_S
            return
        self.lost, self._retry_at, self._was_away = None, None, True
        self._expected_since = self._clock.now()
