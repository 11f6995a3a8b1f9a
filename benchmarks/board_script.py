"""What people write without mudrive: BrainFlow reads a Cyton, scipy filters, and MNE decodes.

`python -m benchmarks.board_script PIPELINE.pickle BOARD_PORT OUTPUT_PORT`. It polls once a hop,
which is the least that it can do, and has no signal checks and no guard.
"""

import pickle
import sys
import time
from importlib.resources import files
from pathlib import Path

import serial
from brainflow import board_shim

from benchmarks.streaming_peer import StreamingPeer

_CYTON, _HOP_S = 0, 0.1


def main(pipeline: Path, board_port: str, output_port: str) -> None:
    board_shim.files = lambda _: files("brainflow")  # its loader fails on Python 3.11
    board_shim.BoardShim.disable_board_logger()
    peer, output = StreamingPeer(*pickle.loads(pipeline.read_bytes())), serial.Serial(output_port)
    parameters = board_shim.BrainFlowInputParams()
    parameters.serial_port = board_port
    board = board_shim.BoardShim(_CYTON, parameters)
    rows = board.get_eeg_channels(_CYTON)
    board.prepare_session()
    board.start_stream(2500)
    while True:
        time.sleep(_HOP_S)
        if (block := board.get_board_data()[rows]).size:
            output.write(b"%d\n" % peer.push(block).argmax())


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
