"""The Cyton's byte stream: 0xA0, a counter, eight 24-bit values, six spare bytes, 0xC0 to 0xC6."""

import numpy as np

from mudrive.hardware.boards import CYTON_GAINS, DAISY, Board, microvolts_per_count
from mudrive.sources.source import Chunk, PacketCounter

PACKET_BYTES = 33
_START = 0xA0
_CHANNEL_LETTERS = "12345678QWERTYUI"


def gain_commands(board: Board, gain: int) -> list[str]:
    """For each channel: powered, this gain, normal input, in the bias, on SRB2, off SRB1."""
    return [
        f"x{name}0{CYTON_GAINS.index(gain)}0110X" for name in _CHANNEL_LETTERS[: board.channels]
    ]


class PacketParser:
    """Finds packets in bytes that arrive in any grouping, with noise and holes among them."""

    def __init__(self, board: Board, gain: int) -> None:
        self._daisy = board == DAISY
        self._scale = microvolts_per_count(gain)
        self._counter = PacketCounter(board)
        self._pending = b""
        self._upper_half: bytes | None = None

    def feed(self, received: bytes) -> list[Chunk]:
        rows = [row for packet in self._packets(received) if (row := self._row(packet))]
        if not rows:
            return []
        table = np.frombuffer(b"".join(rows), dtype=np.uint8).reshape(len(rows), -1)
        unsigned = table[:, 1:].reshape(len(rows), -1, 3) @ np.array([1 << 16, 1 << 8, 1])
        counts = (unsigned ^ (1 << 23)) - (1 << 23)
        return self._counter.split(table[:, 0].astype(np.float64), counts.T * self._scale)

    def _packets(self, received: bytes) -> list[bytes]:
        data, at, packets = self._pending + received, 0, []
        while (at := data.find(_START, at)) >= 0 and at + PACKET_BYTES <= len(data):
            whole = 0xC0 <= data[at + PACKET_BYTES - 1] <= 0xC6
            if whole:
                packets.append(data[at + 1 : at + 26])
            at += PACKET_BYTES if whole else 1
        self._pending = data[at:] if at >= 0 else b""
        return packets

    def _row(self, packet: bytes) -> bytes | None:
        """A Daisy sends channels 9-16 with an even count, then 1-8. A lone half is dropped."""
        if not self._daisy:
            return packet
        upper, self._upper_half = self._upper_half, None if packet[0] % 2 else packet
        if upper and packet[0] == upper[0] + 1:
            return upper[:1] + packet[1:] + upper[1:]
        return None
