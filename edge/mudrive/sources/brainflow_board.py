"""Any board that BrainFlow knows."""

import importlib.resources
import re
from contextlib import closing, suppress
from typing import Any

import numpy as np

from mudrive.clock import Clock
from mudrive.errors import MudriveError
from mudrive.hardware import boards
from mudrive.signal.info import Marker, SignalInfo
from mudrive.signal.names import listing, marker_code, numbered_channels
from mudrive.sources import cyton_commands
from mudrive.sources.cyton_dongle import COMMAND_GAP_S, Dongle, no_board
from mudrive.sources.hop_waiter import HopWaiter
from mudrive.sources.source import Chunk, PacketCounter, SourceLost

INSTRUCTIONS = "https://brainflow.readthedocs.io/en/stable/BuildBrainFlow.html"
_KNOWN = {0: boards.CYTON, 2: boards.DAISY, -1: boards.SYNTHETIC}
_KNOWN |= {1: boards.GANGLION, 46: boards.GANGLION}
_WIFI_CYTONS = (5, 6)
_PIEEG = 56
_BUFFER_S = 60


def load_brainflow() -> Any:
    """BrainFlow's `board_shim` module, with its native library proven to load."""
    try:
        from brainflow import board_shim

        # Its loader names a module where Python 3.11 wants a package, then needs pkg_resources.
        board_shim.files = lambda _: importlib.resources.files("brainflow")
        board_shim.BoardShim.disable_board_logger()
    except (ImportError, OSError) as error:
        raise MudriveError(
            f"BrainFlow's libraries do not load here ({error}). Its wheel has none for a Raspberry "
            f"Pi: use cyton:PORT or daisy:PORT, which need none, or build it: {INSTRUCTIONS}"
        ) from error
    return board_shim


def _shim_class(brainflow: Any) -> Any:
    class OwningShim(brainflow.BoardShim):
        """BrainFlow's own ends any session with the same board and address when it is collected."""

        owns_session = False

        def release_own_session(self) -> None:
            owned, self.owns_session = self.owns_session, False
            if owned and self.is_prepared():
                self.release_session()

        __del__ = release_own_session

    return OwningShim


class BrainFlowSource:
    """`address` is a serial port, a Bluetooth address or an IPv4 address, as the board needs."""

    wakes_each_hop = True

    def __init__(self, board: str, address: str, clock: Clock, gain: int | None = None) -> None:
        self.name = f"brainflow:{board}"
        self._brainflow, self._clock, self._address = load_brainflow(), clock, address
        self._id = self._find_id(board)
        self._layout = self._brainflow.BoardShim.get_board_descr(self._id) if self._id >= -1 else {}
        if "eeg_channels" not in self._layout:
            raise MudriveError(
                f"BrainFlow's {board} is no EEG board. For a file, use replay:FILE.csv."
            )
        self._known = _KNOWN.get(self._id)
        self._has_dongle = self._known in (boards.CYTON, boards.DAISY)
        if self._has_dongle:
            boards.microvolts_per_count(gain := gain or boards.DEFAULT_GAIN)
        elif gain:
            raise MudriveError(f"--gain is for a Cyton, and {board} is none. Leave it out.")
        elif self._id in _WIFI_CYTONS:
            gain = boards.DEFAULT_GAIN  # which tells the health check where the rails are
        # BrainFlow's channel names are constants that say nothing of the wiring.
        channels = numbered_channels(len(self._layout["eeg_channels"]))
        name = self._known.name if self._known else self._brainflow.BoardIds(self._id).name.lower()
        self.info = SignalInfo(float(self._layout["sampling_rate"]), channels, name, gain)
        self.caveats = self._caveats()
        self._shim: Any = None
        self._waiter: HopWaiter
        self._counter: PacketCounter | None = None

    def open(self) -> None:
        self._counter = PacketCounter(self._known) if self._known else None
        self._shim = self._shim or _shim_class(self._brainflow)(self._id, self._parameters())
        commands = self._greet()
        try:
            self._shim.prepare_session()
            self._shim.owns_session = True
            self._configure(commands)
            self._shim.start_stream(round(_BUFFER_S * self.info.sfreq))
        except self._brainflow.BrainFlowError as error:
            self.close()
            raise MudriveError(
                f"{self.name} did not start ({error}). Check that it is on and that no other "
                "program uses it, and give its port as brainflow:BOARD:PORT."
            ) from error
        except MudriveError:
            self.close()
            raise
        self._waiter = HopWaiter(self._fetch, self.info.sfreq, self._clock)

    def read(self, timeout: float) -> list[Chunk]:
        return self._waiter.read(timeout)

    def _fetch(self) -> list[Chunk]:
        try:
            rows = self._shim.get_board_data()
        except self._brainflow.BrainFlowError as error:
            raise SourceLost(str(error)) from error
        if self._known == boards.GANGLION:
            rows = rows[:, rows[0] <= 200]  # higher numbers are impedance readings
        if not rows.shape[1]:
            return []
        samples, codes = rows[self._layout["eeg_channels"]], rows[self._layout["marker_channel"]]
        markers = [Marker(int(at), marker_code(codes[at])) for at in np.flatnonzero(codes)]
        if self._counter:
            return self._counter.split(rows[0], samples, markers)
        return [Chunk(samples, markers)]

    def close(self) -> None:
        # This also ends the reader thread, which spins on a port that has gone.
        if self._shim and self._shim.owns_session:
            with suppress(self._brainflow.BrainFlowError):
                self._shim.release_own_session()
            if self._has_dongle:
                self._clock.sleep(COMMAND_GAP_S)

    def _greet(self) -> list[str]:
        """The commands that a Cyton needs, given whether it has a Daisy on it.

        BrainFlow cannot ask: it waits a second for an answer, and the greeting takes longer.
        """
        if not (self._known and self._has_dongle and self._address):
            return []
        with closing(Dongle(self._address)) as dongle:
            try:
                return cyton_commands.for_channel_count(self._known, dongle.reset())
            except OSError as error:
                raise no_board(self._address, error) from error

    def _configure(self, commands: list[str]) -> None:
        """BrainFlow passes on the board's answers without reading them."""
        for command in commands:
            self._shim.config_board(command)
        if self._known and self.info.gain and self.info.gain != boards.DEFAULT_GAIN:
            command = "".join(cyton_commands.gains(self._known, self.info.gain))
            cyton_commands.check_confirmed(command, self._shim.config_board(command).encode())

    def _caveats(self) -> list[str]:
        """The safety checks that cannot work on this board, for `run` and `doctor` to say."""
        if self._known:
            return []
        caveats = [f"Lost packets cannot be seen on {self.name}, so they do not stop the device."]
        if not self.info.gain:
            caveats.append("Its rails are not known: a railed channel is seen only if it is flat.")
        if self._id == _PIEEG:
            caveats.append(
                "BrainFlow's PiEEG driver appears to read negative voltages as positive. Check "
                "its signal against a known one before you rely on it."
            )
        return caveats

    def _find_id(self, board: str) -> int:
        ids = {
            item.name.lower().removesuffix("_board"): item.value
            for item in self._brainflow.BoardIds
        }
        spelled = board.lower().replace("-", "_").removesuffix("_board")
        found = ({str(number): number for number in ids.values()}).get(board)
        found = (ids | {"daisy": 2}).get(spelled, found)
        if found is None:
            raise MudriveError(
                f"BrainFlow has no board {board!r}. It has {listing(sorted(ids), 99)}."
            )
        return found

    def _parameters(self) -> Any:
        parameters = self._brainflow.BrainFlowInputParams()
        if re.fullmatch(r"(\w\w:){5}\w\w", self._address):
            parameters.mac_address = self._address
        elif host := re.fullmatch(r"(\d+(?:\.\d+){3})(?::(\d+))?", self._address):
            parameters.ip_address, parameters.ip_port = host[1], int(host[2] or 6789)
        else:
            parameters.serial_port = self._address
        return parameters
