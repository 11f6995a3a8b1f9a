"""The checks behind `mudrive doctor --source`: the link, and each electrode."""

import math
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress

import numpy as np

from mudrive.clock import Clock
from mudrive.commands.findings import FAIL, OK, WARN, Finding, judge
from mudrive.commands.lead_check import examine_leads, seconds_for_leads
from mudrive.errors import MudriveError
from mudrive.hardware.boards import rail_microvolts
from mudrive.loop import TICK_S, Limits
from mudrive.model.card import ModelCard
from mudrive.model.decoder import Decoder
from mudrive.signal.quality import REMEDIES, electrode_quality, impedance_state
from mudrive.sources.cyton import CytonSource
from mudrive.sources.source import Chunk, Source, SourceEnded

LISTEN_S = 3.0
_LSL_FIX = "Make the sending program push smaller chunks, and use a cable in place of Wi-Fi."
_RADIO_FIX = "Put the dongle on an extension lead near the board, away from Wi-Fi and USB 3."
_LATENCY_FIXES = {
    "win32": "In Device Manager, open the port's Advanced settings and set Latency Timer to 1.",
    "darwin": "Plug the dongle into the Mac and not into a hub, and close other programs.",
    "linux": "Install firmware_notes/pi/99-openbci-dongle.rules, and plug the dongle in again.",
}


def latency_fix() -> str:
    return _LATENCY_FIXES.get(sys.platform, _LATENCY_FIXES["linux"])


def examine_source(
    source: Source, clock: Clock, card: ModelCard | None, decoder: Decoder | None = None
) -> Iterator[Finding]:
    """With the `decoder` of that card, it listens for longer, and checks the leads too."""
    info = source.info
    rows = list(range(len(info.channels)))
    if card:
        rows = card.find_rows(info.channels, info.sfreq, source.name, info.inputs)
    leads_s = seconds_for_leads(decoder, source, rows) if decoder else 0.0
    with closing(source):
        source.open()
        chunks, arrivals = _listen(source, clock, LISTEN_S)
        later, _ = _listen(source, clock, leads_s - LISTEN_S if chunks else 0)
    count = sum(chunk.samples.shape[1] for chunk in chunks)
    if count < info.sfreq:
        yield Finding("source", FAIL, f"only {count} samples came", "Check the headset's battery.")
        return
    detail = f"{source.name}: {len(info.channels)} channels at {info.sfreq:g} Hz"
    yield Finding("source", OK, detail)
    for caveat in getattr(source, "caveats", ()):
        yield Finding("board", WARN, caveat)
    networked = source.name.startswith("lsl:")
    longest = float(np.diff(arrivals).max())
    detail = f"the longest wait for samples was {longest * 1000:.0f} ms"
    yield judge(
        "bursts",
        longest < Limits().longest_wait_s,
        detail,
        _LSL_FIX if networked else latency_fix(),
    )
    lost = round(sum(chunk.missing_s for chunk in chunks) * info.sfreq)
    fix = _LSL_FIX if networked else _RADIO_FIX
    yield judge("packets", not lost, f"{lost} samples lost, {count} received", fix)
    names = card.channels if card else info.channels
    # A board's first sample can be invalid.
    recent = np.hstack([chunk.samples for chunk in chunks])[rows, 1:][:, -round(2 * info.sfreq) :]
    if scale := card and card.wrong_scale([recent]):
        yield Finding("scale", FAIL if scale.stops else WARN, scale.words, scale.remedy)
        recent = recent / scale.factor
    rail = rail_microvolts(info.board, info.gain)
    qualities = electrode_quality(recent, info.sfreq, rail, card.signal if card else None)
    for name, quality in zip(names, qualities, strict=True):
        detail, fix = f"{quality.state}, {quality.rms:.1f} uV", REMEDIES.get(quality.state, "")
        severity = FAIL if card and quality.stops else WARN
        yield judge(f"signal {name}", quality.state == "good", detail, fix, severity)
    if decoder:
        yield examine_leads(decoder, rows, chunks + later)
    if isinstance(source, CytonSource):
        yield from _impedances(source, names, rows)


def _listen(source: Source, clock: Clock, seconds: float) -> tuple[list[Chunk], list[float]]:
    chunks: list[Chunk] = []
    arrivals, end = [], clock.now() + seconds
    with suppress(SourceEnded):
        while clock.now() < end:
            if new := source.read(TICK_S):
                chunks += new
                arrivals.append(clock.now())
        arrivals.append(clock.now())
    return chunks, arrivals


def _impedances(source: CytonSource, names: Sequence[str], rows: list[int]) -> Iterator[Finding]:
    try:
        measured = source.impedances()
    except MudriveError as error:
        yield Finding("impedance", WARN, "not measured", str(error))
        return
    fix = "Part the hair, add gel or press the electrode on. If all are poor, check the bias lead."
    for name, ohms in zip(names, (measured[row] for row in rows), strict=True):
        state = impedance_state(ohms)
        detail = f"{state}, " + ("no contact" if math.isnan(ohms) else f"{ohms / 1000:.0f} kOhm")
        yield judge(f"impedance {name}", state != "poor", detail, fix, WARN)
