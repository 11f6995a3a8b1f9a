"""Cues for a live LSL signal: from marker streams, and from a trigger row of its own."""

import logging
import queue
import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from mudrive.signal import roles
from mudrive.signal.arrays import Floats
from mudrive.signal.info import TWIN_S, Marker
from mudrive.signal.names import marker_code
from mudrive.sources.lsl_streams import CONNECT_S, channels_of, load_pylsl, role_of

Stamped = tuple[float, str]

_log = logging.getLogger("mudrive")
_LOOK_EVERY_S = 0.5  # guessed
# A marker further than this from the signal's stamps is on another clock.
_SAME_CLOCK_S = 2.0  # guessed
# A run of this many samples is a rest if they are zero, and too long for a cue if they are not.
_RUN_SAMPLES = 5  # guessed


class MarkerStreams:
    """The marker stream `name`, or else every one on the computer that sends the `signal`.

    Those `in_sight` are connected at once, so that no cue is missed. Others may start, stop and
    start again at any time, and threads look after that, since connecting can block.
    """

    def __init__(self, signal: Any, name: str | None, in_sight: list[Any]) -> None:
        self._signal, self._name = signal, name
        self._arrived: queue.SimpleQueue[Stamped] = queue.SimpleQueue()
        self._closed = threading.Event()
        self._listeners: dict[str, threading.Thread] = {}
        for connected in self._connect(in_sight):
            connected.wait(CONNECT_S)
        self._watcher = threading.Thread(target=self._watch, name="lsl markers", daemon=True)
        self._watcher.start()

    def take(self) -> list[Stamped]:
        """The (stamp, code) of each marker since the last call, on the signal's clock."""
        return [self._arrived.get() for _ in range(self._arrived.qsize())]

    def close(self) -> None:
        self._closed.set()
        self._watcher.join(CONNECT_S)
        for listener in list(self._listeners.values()):
            listener.join(CONNECT_S)

    def _watch(self) -> None:
        resolver = load_pylsl().ContinuousResolver(forget_after=2.0)
        while not self._closed.wait(_LOOK_EVERY_S):
            self._connect(resolver.results())

    def _connect(self, streams: list[Any]) -> list[threading.Event]:
        """Start to listen to each new stream. Its event is set once it is heard."""
        self._listeners = {uid: each for uid, each in self._listeners.items() if each.is_alive()}
        events = []
        for stream in filter(self._is_wanted, streams):
            if stream.uid() not in self._listeners:
                events.append(threading.Event())
                listener = threading.Thread(
                    target=self._listen, args=(stream, events[-1]), daemon=True
                )
                listener.start()
                self._listeners[stream.uid()] = listener
        return events

    def _is_wanted(self, stream: Any) -> bool:
        if stream.uid() == self._signal.uid():
            return False
        if self._name:
            return bool(stream.name() == self._name)
        # Commands from mudrive's own LSL output must not come back as cues.
        is_near = stream.hostname() == self._signal.hostname()
        is_own = stream.source_id().startswith("mudrive-")
        return is_near and not is_own and (role_of(stream) == roles.MARKERS or _may_be_cues(stream))

    def _listen(self, stream: Any, connected: threading.Event) -> None:
        pylsl = load_pylsl()
        with suppress(RuntimeError, TimeoutError):  # the stream has gone
            inlet = pylsl.StreamInlet(stream, recover=False)
            inlet.open_stream(CONNECT_S)
            channels = channels_of(inlet.info(CONNECT_S))
            column = roles.best_cue_row(channels, roles.find_roles(channels)) or 0
            offset = 0.0
            if stream.hostname() != self._signal.hostname():
                signal = pylsl.StreamInlet(self._signal, 1, recover=False)
                offset = inlet.time_correction(CONNECT_S) - signal.time_correction(CONNECT_S)
            connected.set()
            cues = self._values(inlet, column, offset)
            if not self._name and _may_be_cues(stream):
                cues = pulses_in(cues, stream.name())
            else:
                _log.info("Taking cues from the LSL stream %s.", stream.name())
            for cue in _onsets_in(cues) if stream.nominal_srate() > 0 else cues:
                self._arrived.put(cue)
            inlet.close_stream()
            self._closed.wait()  # so that a stream that was given up is not connected again

    def _values(self, inlet: Any, column: int, offset: float) -> Iterator[Stamped]:
        while not self._closed.is_set():
            with suppress(UnicodeDecodeError):
                sample, stamp = inlet.pull_sample(_LOOK_EVERY_S)
                if sample and (code := marker_code(sample[column])):
                    yield stamp + offset, code


def _may_be_cues(stream: Any) -> bool:
    """The OpenBCI GUI types its marker stream EEG, and gives it the board's rate."""
    return bool(stream.channel_count() == 1 and role_of(stream) == roles.EEG)


def pulses_in(values: Iterator[Stamped], name: str) -> Iterator[Stamped]:
    """Short pulses out of a rest at zero, each once it is over. It ends at anything longer."""
    zeros, pulse, is_told = 0, [], False
    for stamp, code in values:
        if code != "0":
            pulse.append((stamp, code))
        elif not pulse:
            zeros += 1
        else:
            if zeros >= _RUN_SAMPLES:
                if not is_told:
                    _log.info("Taking cues from the LSL stream %s.", name)
                is_told = True
                yield from (*pulse, (stamp, code))
            zeros, pulse = 1, []
        if len(pulse) >= _RUN_SAMPLES:
            _log.warning(
                "The LSL stream %s looks like signal, so no cues are taken from it. If it does "
                "hold cues, add ,markers=%s to --source.",
                name,
                name,
            )
            return


def _onsets_in(values: Iterator[Stamped]) -> Iterator[Stamped]:
    """A stream with a rate holds its value, and holds zero between cues."""
    held = "0"
    for stamp, code in values:
        if code not in (held, "0"):
            yield stamp, code
        held = code


class LiveCues:
    """Puts each cue on its sample. One that comes after its sample goes on the next one."""

    def __init__(self, sfreq: float) -> None:
        self._half_sample = 0.5 / sfreq
        self._waiting: list[Stamped] = []
        self._latest: Stamped = (-np.inf, "")
        self._resting: float | None = None
        self._level = 0.0

    def place(
        self, stamps: Floats, arrived: list[Stamped], levels: np.ndarray | None
    ) -> list[Marker]:
        """`levels` is the signal's own trigger row, if it has one."""
        first, last = stamps[0], stamps[-1]
        for stamp, code in arrived:
            is_near = first - _SAME_CLOCK_S < stamp < last + _SAME_CLOCK_S
            self._waiting.append((stamp if is_near else last, code))
        if levels is not None:
            self._waiting += self._triggered(stamps, np.nan_to_num(levels.astype(float)))
        self._waiting.sort()
        markers = []
        while self._waiting and self._waiting[0][0] - self._half_sample <= last:
            stamp, code = self._waiting.pop(0)
            if code != self._latest[1] or abs(stamp - self._latest[0]) > TWIN_S:
                markers.append(Marker(int(np.argmax(stamps >= stamp - self._half_sample)), code))
                self._latest = (stamp, code)
        return markers

    def _triggered(self, stamps: Floats, levels: Floats) -> list[Stamped]:
        """The row is taken to rest at its first value."""
        if self._resting is None:
            self._resting = self._level = levels[0]
        changes = np.flatnonzero(np.diff(levels, prepend=self._level))
        self._level = levels[-1]
        return [
            (stamps[at], marker_code(_less_idle_lines(levels[at], self._resting)))
            for at in changes
            if levels[at] not in (0, self._resting)
        ]


def _less_idle_lines(level: float, resting: float) -> float:
    lines = int(resting) if resting > 3 and resting % 1 == 0 else 0
    return level - lines if int(level) & lines == lines else level
