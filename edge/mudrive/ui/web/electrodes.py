"""Watches the electrodes for a page: each one's state, trace, spectrum and place on the head."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mudrive.hardware.boards import rail_microvolts
from mudrive.signal.arrays import Floats
from mudrive.signal.info import GAP_S, SignalInfo
from mudrive.signal.montage import scalp_position
from mudrive.signal.profile import SignalProfile
from mudrive.signal.quality import REMEDIES, Quality, electrode_quality, impedance_state
from mudrive.sources.source import Chunk

REFRESH_S = 0.2
_TRACE_S, _JUDGED_S = 4, 2
_HIGHEST_HZ = 62
_POOR_CONTACT = {
    "state": "poor",
    "remedy": "Its impedance is high: part the hair, add gel, and measure again.",
}


class ElectrodeMonitor:
    """`names` has an entry for each input, which is empty for one that is left out.

    With a model's `profile`, the inputs are its channels, and are also judged against its day.
    `ohms` are the inputs' impedances, once they have been measured.
    """

    def __init__(
        self, info: SignalInfo, names: Sequence[str], profile: SignalProfile | None = None
    ) -> None:
        self.names, self._profile = list(names), profile
        self.ohms: Sequence[float] = ()
        self.hertz = list(range(1, min(_HIGHEST_HZ, int(info.sfreq / 2))))
        self._sfreq, self._rail = info.sfreq, rail_microvolts(info.board, info.gain)
        self._recent = np.zeros((len(names), 0))

    def take(self, chunk: Chunk) -> None:
        parts = [chunk.samples] if chunk.missing_s >= GAP_S else [self._recent, chunk.samples]
        self._recent = np.hstack(parts)[:, -round(_TRACE_S * self._sfreq) :]

    def qualities(self) -> dict[int, Quality]:
        """By row, for the inputs in use. It is empty until a second of signal has come."""
        rows = [row for row, name in enumerate(self.names) if name.strip()]
        if not rows or self._recent.shape[1] < self._sfreq:
            return {}
        judged = self._recent[rows, -round(_JUDGED_S * self._sfreq) :]
        return dict(
            zip(
                rows, electrode_quality(judged, self._sfreq, self._rail, self._profile), strict=True
            )
        )

    def faults(self) -> dict[str, str]:
        """The name and state of each electrode whose signal is not good."""
        found = self.qualities().items()
        return {self.names[row].strip(): each.state for row, each in found if each.state != "good"}

    def describe(self) -> list[dict[str, Any]]:
        if not (qualities := self.qualities()):
            return []
        signal = np.nan_to_num(self._recent, posinf=0, neginf=0)
        traces, spectra = self._traces(signal), self._spectra(signal)
        described: list[dict[str, Any]] = [{"name": "", "trace": trace} for trace in traces]
        for row, quality in qualities.items():
            described[row] |= {
                "name": self.names[row].strip(),
                "state": quality.state,
                "rms": round(quality.rms) if math.isfinite(quality.rms) else 0,
                "remedy": REMEDIES.get(quality.state, ""),
                "position": scalp_position(self.names[row]),
                "spectrum": spectra[row],
            }
            if quality.state == "good" and self.ohms and impedance_state(self.ohms[row]) == "poor":
                described[row] |= _POOR_CONTACT
        return described

    def _traces(self, signal: Floats) -> list[list[float]]:
        """Means over 20 ms shrink a trace, and cancel most of the mains."""
        step = max(1, round(self._sfreq / 50))
        whole = signal[:, signal.shape[1] % step :]
        traces = whole.reshape(len(whole), -1, step).mean(axis=2)
        return (traces - np.median(traces, axis=1, keepdims=True)).round().tolist()

    def _spectra(self, signal: Floats) -> list[list[float]]:
        """log10 of µV²/Hz at `hertz`, by Welch's method with segments of one second."""
        length = int(self._sfreq)
        segments = np.lib.stride_tricks.sliding_window_view(signal, length, axis=1)
        segments = segments[:, :: length // 2]
        taper = np.hanning(length)
        tapered = (segments - segments.mean(axis=2, keepdims=True)) * taper
        power = (np.abs(np.fft.rfft(tapered)) ** 2).mean(axis=1) * 2 / (length * (taper @ taper))
        return np.log10(power[:, self.hertz] + 1e-6).round(2).tolist()


def describe_impedance(ohms: float) -> str:
    return f"{ohms / 1000:.0f} kΩ, {impedance_state(ohms)}" if math.isfinite(ohms) else "no contact"
