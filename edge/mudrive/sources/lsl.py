"""Any amplifier's Lab Streaming Layer stream."""

from contextlib import suppress
from typing import Any

import numpy as np

from mudrive.clock import Clock
from mudrive.errors import MudriveError
from mudrive.recording.stamps import contradicts, measure_pace
from mudrive.signal import roles
from mudrive.signal.arrays import Floats
from mudrive.signal.info import GAP_S, SignalInfo
from mudrive.signal.names import listing, parse_pairs
from mudrive.signal.units import check_microvolts, check_sfreq, known_scale, microvolt_scales
from mudrive.sources.hop_waiter import HopWaiter
from mudrive.sources.lsl_markers import LiveCues, MarkerStreams
from mudrive.sources.lsl_streams import CONNECT_S, channels_of, load_pylsl, look_around, role_of
from mudrive.sources.source import Chunk, SourceLost, split_at_losses

_SETTINGS = ("markers", "unit", "sfreq")
_FIRST_SEARCHES = 4  # guessed
_BUFFER_S = 30
_SAMPLES_AT_ONCE = 1024
_NUMBER_TYPES = {1: "f4", 2: "f8", 4: "i4", 5: "i2", 6: "i1", 7: "i8"}
# The seconds of signal after which the stream's rate and unit are checked.
_CHECK_AFTER_S = (2, 8)  # guessed


class LslSource:
    """`spec` is the stream's name, then any of `,markers=NAME`, `,unit=mV` and `,sfreq=250`.

    The stream must be there when this is made, since it tells the channels and the rate. A stream
    that is opened again must come from the same computer, as a neighbour's may have the same name.
    """

    wakes_each_hop = True

    def __init__(
        self,
        spec: str,
        clock: Clock,
        sfreq: float | None = None,
        unit: str | None = None,
        gain: int | None = None,
        scale: float | None = None,
    ) -> None:
        self._stream_name, settings = _parse(spec)
        self.name, self._clock = f"lsl:{self._stream_name}", clock
        self._host: str | None = None
        self._inlet: Any = None
        self._found, described = self._find(_FIRST_SEARCHES)
        self._host, self._layout = self._found.hostname(), _layout(described)
        stated, channels = self._layout
        rate = sfreq or _number(settings.get("sfreq")) or stated
        check_sfreq(rate or None)
        if not rate:
            raise MudriveError(f"{self.name} states no rate. Give it, like {self.name},sfreq=250.")
        found = roles.find_roles(channels)
        self._rows, names = roles.pick_eeg(channels, found, self.name)
        self._cue_row = roles.best_cue_row(channels, found)
        units, unit = [channels[row].unit for row in self._rows], unit or settings.get("unit")
        self._scales = microvolt_scales(units, unit, None, rate, self.name, scale)
        self._unit_is_known = bool(unit or scale) or all(map(known_scale, units))
        self.info = SignalInfo(rate, names, gain=gain, inputs=tuple(row + 1 for row in self._rows))
        self._marker_name = settings.get("markers")
        self._marker_streams: MarkerStreams | None = None

    def open(self) -> None:
        found, self._found = self._found, None
        if found is None:
            found, described = self._find(1)
            if _layout(described) != self._layout:
                raise MudriveError(
                    f"{self.name} has come back with other channels or another rate."
                )
        self._marker_streams = MarkerStreams(found, self._marker_name, self._in_sight)
        inlet = load_pylsl().StreamInlet(found, _BUFFER_S, recover=False)
        try:
            inlet.open_stream(CONNECT_S)
        except (RuntimeError, TimeoutError) as error:
            self.close()
            raise self._no_answer() from error
        shape = (_SAMPLES_AT_ONCE, found.channel_count())
        self._inlet, self._buffer = inlet, np.zeros(shape, _NUMBER_TYPES[found.channel_format()])
        self._cues, self._losses = LiveCues(self.info.sfreq), _Losses(self.info.sfreq)
        self._waiter = HopWaiter(self._fetch, self.info.sfreq, self._clock)
        self._checks = list(_CHECK_AFTER_S)
        self._first: list[tuple[Floats, Floats]] = []

    def read(self, timeout: float) -> list[Chunk]:
        return self._waiter.read(timeout)

    def close(self) -> None:
        if self._marker_streams:
            self._marker_streams.close()
        if self._inlet:
            with suppress(RuntimeError):
                self._inlet.close_stream()
        self._inlet = self._marker_streams = None

    def _find(self, searches: int) -> tuple[Any, Any]:
        """The one stream of that name, as it is announced and as it describes itself in full."""
        for _ in range(searches):
            self._in_sight = look_around()
            streams = [s for s in self._in_sight if role_of(s) not in (roles.MARKERS, roles.TEXT)]
            named = [stream for stream in streams if stream.name() == self._stream_name]
            if named := [stream for stream in named if self._host in (None, stream.hostname())]:
                break
        else:
            raise MudriveError(
                f"No LSL stream of signal is named {self._stream_name!r}. The ones in sight are: "
                f"{listing(stream.name() for stream in streams)}. Start the stream first, and let "
                "LSL through the firewall."
            )
        named = _without_side_streams(named)
        if len(named) > 1:
            raise MudriveError(
                f"{len(named)} LSL streams are named {self._stream_name!r}, on "
                f"{listing(stream.hostname() for stream in named)}. Give yours a name of its own, "
                "so that nobody else's signal can move the device."
            )
        try:
            return named[0], load_pylsl().StreamInlet(named[0], 1, recover=False).info(CONNECT_S)
        except (RuntimeError, TimeoutError) as error:
            raise self._no_answer() from error

    def _no_answer(self) -> MudriveError:
        return MudriveError(
            f"{self.name} is announced but does not answer. Start it again, and let LSL through "
            "the firewall."
        )

    def _fetch(self) -> list[Chunk]:
        chunks = []
        while True:
            try:
                stamps = np.array(self._inlet.pull_chunk(0.0, _SAMPLES_AT_ONCE, self._buffer)[1])
            except RuntimeError as error:
                raise SourceLost(f"the stream {self._stream_name} ended") from error
            if len(stamps):
                chunks += self._chunks(self._buffer[: len(stamps)].T, stamps)
            if len(stamps) < _SAMPLES_AT_ONCE:
                return chunks

    def _chunks(self, values: np.ndarray, stamps: Floats) -> list[Chunk]:
        assert self._marker_streams
        samples = values[self._rows] * self._scales
        if self._checks:
            self._check(samples, stamps)
        levels = None if self._cue_row is None else values[self._cue_row]
        markers = self._cues.place(stamps, self._marker_streams.take(), levels)
        return split_at_losses(samples, markers, self._losses.before(stamps))

    def _check(self, samples: Floats, stamps: Floats) -> None:
        """A stream only claims its rate and unit. The first seconds of signal show them."""
        self._first.append((samples, stamps))
        rate = self.info.sfreq
        if sum(len(each) for _, each in self._first) < self._checks[0] * rate:
            return
        samples, stamps = (np.hstack(parts) for parts in zip(*self._first, strict=True))
        del self._checks[0]
        self._first = self._first if self._checks else []
        pace = measure_pace(stamps)
        if pace and contradicts(pace, rate):
            raise MudriveError(
                f"{self.name} is taken to run at {rate:g} Hz, but its time stamps show "
                f"{pace.sfreq:g} Hz. Correct the stream, or use {self.name},sfreq={pace.sfreq:g}."
            )
        if not self._unit_is_known:
            check_microvolts(samples, rate, self.name, f"{self.name},unit=V")


class _Losses:
    """Finds lost signal from the stamps.

    Most programs stamp samples as they send them, so only a long gap means anything. Stamps that
    have kept to an even grid for a second also show a single lost sample.
    """

    def __init__(self, sfreq: float) -> None:
        self._sfreq, self._on_grid = sfreq, 0
        self._last: float | None = None

    def before(self, stamps: Floats) -> Floats:
        last = stamps[0] - 1 / self._sfreq if self._last is None else self._last
        lost = np.diff(stamps, prepend=last) * self._sfreq - 1
        is_even = np.abs(lost - lost.round()).max() < 0.02 and lost.min() > -0.5
        trusted = is_even and self._on_grid >= self._sfreq
        self._on_grid, self._last = (self._on_grid + len(stamps)) * is_even, stamps[-1]
        seconds = np.abs(lost) / self._sfreq
        return np.where(seconds >= (0.5 / self._sfreq if trusted else GAP_S), seconds, 0)


def _without_side_streams(named: list[Any]) -> list[Any]:
    """muse-lsl gives a headset's EEG, pulse and motion one name. Only their types differ."""
    hosts = {stream.hostname() for stream in named if role_of(stream) == roles.EEG}
    return [each for each in named if role_of(each) == roles.EEG or each.hostname() not in hosts]


def _parse(spec: str) -> tuple[str, dict[str, str]]:
    name, _, rest = spec.partition(",")
    if "=" not in rest:
        return spec, {}
    settings = parse_pairs(rest, "--source", f"lsl:{name},markers=Cues,unit=mV")
    if unknown := set(settings) - set(_SETTINGS):
        raise MudriveError(f"lsl: has no setting {listing(unknown)}. It has {listing(_SETTINGS)}.")
    return name, settings


def _number(text: str | None) -> float | None:
    try:
        return float(text) if text else None
    except ValueError:
        raise MudriveError(f"sfreq={text} is no rate. Give samples a second, like 250.") from None


def _layout(described: Any) -> tuple[float, list[roles.Channel]]:
    return described.nominal_srate(), channels_of(described)
