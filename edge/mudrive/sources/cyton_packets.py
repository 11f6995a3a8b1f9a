"""The Cyton's byte stream: 0xA0, a counter, eight 24-bit values, six spare bytes, 0xC0 to 0xC6."""

from itertools import pairwise

import numpy as np

from mudrive.hardware.boards import DAISY, Board, microvolts_per_count
from mudrive.signal.arrays import Floats
from mudrive.sources.source import Chunk, PacketCounter

PACKET_BYTES = 33
_START = b"\xa0"
_ENDS = bytes(range(0xC0, 0xC7))
_LAPS = 2 * bytes(range(256))


class PacketParser:
    """Finds packets in bytes that arrive in any grouping, with noise and holes among them.

    Each step first tests whether all is in order, by slicing bytes, and only otherwise goes
    through the packets one by one.
    """

    def __init__(self, board: Board, gain: int) -> None:
        self._board, self._daisy = board, board == DAISY
        self._scale = microvolts_per_count(gain)
        self._laps = _LAPS[::2] if self._daisy else _LAPS
        self._halves = 2 if self._daisy else 1
        self._pending = self._lone_half = self._last_count = self._held = b""
        self.held_samples = 0

    def feed(self, received: bytes, gather: int = 0) -> list[Chunk]:
        """Samples that follow in order are held as bytes, until there are `gather` of them.

        A loss gives out all that is held at once, and so does a call that brings no sample.
        """
        new = self._whole_packets(self._pending + received)
        if self._daisy:
            new = self._whole_pairs(self._lone_half + new)
        data, size = self._held + new, self._halves * PACKET_BYTES
        counts = data[1::size]
        is_in_order = self._last_count + counts in self._laps
        if not data or (new and is_in_order and len(counts) < gather):
            self._held, self.held_samples = data, len(counts)
            return []
        before, self._last_count = self._last_count, counts[-1:]
        self._held, self.held_samples = b"", 0
        if is_in_order:
            return [Chunk(self._microvolts(data))]
        counter = PacketCounter(self._board, before[0] if before else None)
        return counter.split(np.array(list(counts), dtype=float), self._microvolts(data))

    def _microvolts(self, data: bytes) -> Floats:
        halves, size = self._halves, self._halves * PACKET_BYTES
        # Each 24-bit value is read as the top of a 32-bit one, so that the shift keeps its sign.
        # A Daisy's second packet has the first eight channels.
        shape, strides = (halves, 8, len(data) // size), (-PACKET_BYTES, 3, size)
        words = np.ndarray(shape, ">i4", data, size - PACKET_BYTES + 2, strides)
        return (words >> 8).reshape(8 * halves, -1) * self._scale

    def _whole_packets(self, data: bytes) -> bytes:
        end = len(data) - len(data) % PACKET_BYTES
        starts, ends = data[:end:PACKET_BYTES], data[PACKET_BYTES - 1 :: PACKET_BYTES]
        if not starts.strip(_START) and not ends.strip(_ENDS):
            self._pending = data[end:]
            return data[:end]
        at, packets = 0, []
        while (at := data.find(_START, at)) >= 0 and at + PACKET_BYTES <= len(data):
            whole = data[at + PACKET_BYTES - 1] in _ENDS
            if whole:
                packets.append(data[at : at + PACKET_BYTES])
            at += PACKET_BYTES if whole else 1
        self._pending = data[at:] if at >= 0 else b""
        return b"".join(packets)

    def _whole_pairs(self, data: bytes) -> bytes:
        """A Daisy sends channels 9-16 with an even count, then 1-8. A lone half is dropped."""
        counts, pair = data[1::PACKET_BYTES], 2 * PACKET_BYTES
        if counts and counts[0] % 2 == 0 and counts in _LAPS:
            end = len(data) - len(data) % pair
            self._lone_half = data[end:]
            return data[:end]
        self._lone_half = data[-PACKET_BYTES:] if counts and counts[-1] % 2 == 0 else b""
        return b"".join(
            data[index * PACKET_BYTES : index * PACKET_BYTES + pair]
            for index, (upper, lower) in enumerate(pairwise(counts))
            if upper % 2 == 0 and lower == upper + 1
        )
