import numpy as np
import pytest

from mudrive.clock import VirtualClock
from mudrive.sources.hop_waiter import HopWaiter
from mudrive.sources.source import Chunk


class TimedBoard:
    """Samples come by a virtual clock, `rate` a second, in bursts `burst_s` apart."""

    def __init__(self, sfreq, rate, burst_s=0.001):
        self._clock, self._rate, self._burst_s = VirtualClock(), rate, burst_s
        self._start, self._sent = self._clock.now(), 0
        self.wakes, self.missing_s, self.silent = 0, 0.0, False
        self.read = HopWaiter(self._fetch, sfreq, self._clock).read

    @property
    def seconds(self):
        return self._clock.now() - self._start

    def _fetch(self):
        self.wakes += 1
        count = int(self.seconds // self._burst_s * self._burst_s * self._rate) - self._sent
        if self.silent or not count:
            return []
        missing_s, self.missing_s, self._sent = self.missing_s, 0.0, self._sent + count
        return [Chunk(np.zeros((1, count)), (), missing_s)]


@pytest.mark.parametrize("sfreq, hop", [(250.0, 25), (125.0, 12)])
@pytest.mark.parametrize(
    "speed, burst_s, wakes, late_s",
    [(0.995, 0.001, 1.05, 0.004), (1.005, 0.001, 1.05, 0.004), (1.005, 0.016, 2.5, 0.027)],
)
def test_it_wakes_once_a_hop_just_after_the_last_sample(sfreq, hop, speed, burst_s, wakes, late_s):
    board = TimedBoard(sfreq, speed * sfreq, burst_s)
    for index in range(1, 201):
        assert board.read(0.15)
        assert 0 <= board.seconds - index * hop / (speed * sfreq) < late_s + 1 / sfreq
    assert board.wakes <= 200 * wakes


def test_a_loss_is_given_out_at_once_and_a_gap_begins_a_new_hop():
    board = TimedBoard(250.0, 250.0)
    assert board.read(0.041)[0].samples.shape[1] == 10
    board.missing_s = 1.0
    [after_gap] = board.read(0.15)
    [rest] = board.read(0.15)
    assert after_gap.samples.shape[1] == 15 and rest.samples.shape[1] in (10, 11)


def test_silence_ends_at_the_timeout():
    board = TimedBoard(250.0, 250.0)
    board.silent = True
    assert not board.read(0.15) and board.seconds == pytest.approx(0.15)
