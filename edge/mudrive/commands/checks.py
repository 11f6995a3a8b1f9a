"""The checks behind `mudrive doctor`."""

import platform
import struct
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import NamedTuple

import numpy as np
from serial.tools.list_ports import comports

from mudrive.clock import Clock
from mudrive.control.interpreter import Interpreter
from mudrive.control.loop import TICK_S, Limits
from mudrive.errors import MudriveError
from mudrive.hardware.boards import rail_microvolts
from mudrive.model.card import ModelCard
from mudrive.model.decoder import Decoder
from mudrive.signal.names import listing
from mudrive.signal.quality import REMEDIES, electrode_quality
from mudrive.sources import make_source
from mudrive.sources.brainflow_board import load_brainflow
from mudrive.sources.source import Chunk, Source, SourceEnded, SourceLost
from mudrive.sources.subject import SimulatedSubject

OK, WARN, FAIL = "ok", "warn", "FAIL"
LISTEN_S = 3.0
USB_SERIAL = Path("/sys/bus/usb-serial/devices")
_LATENCY_FIX = "Install firmware_notes/pi/99-openbci-dongle.rules, and plug the dongle in again."


class Finding(NamedTuple):
    name: str
    state: str
    detail: str
    fix: str = ""


def _judge(name: str, good: bool, detail: str, fix: str, state: str = FAIL) -> Finding:
    return Finding(name, OK, detail) if good else Finding(name, state, detail, fix)


def examine(model: Path | None, source: str | None, gain: int | None) -> Iterator[Finding]:
    yield from _machine()
    yield from _ports()
    card = None
    try:
        if model:
            decoder = Decoder(model)
            card = decoder.card
            advice = " ".join(card.verdict.advice)
            yield _judge("model", card.verdict.fit_to_drive, card.verdict.summary, advice, WARN)
            yield _speed(decoder)
    except MudriveError as error:
        yield Finding("model", FAIL, str(error))
    try:
        if source:
            clock = Clock()
            yield from examine_source(make_source(source, clock, card, gain), clock, card)
    except (MudriveError, SourceLost) as error:
        yield Finding("source", FAIL, str(error))


def _machine() -> Iterator[Finding]:
    system = f"{platform.system()} {platform.machine()}, Python {platform.python_version()}"
    yield _judge("system", struct.calcsize("P") == 8, system, "Install a 64-bit operating system.")
    found = {
        name: _version(name) for name in ("numpy", "onnxruntime", "pyserial", "gpiozero", "pylsl")
    }
    detail = listing(f"{name} {number or 'not installed'}" for name, number in found.items())
    upgrade = "onnxruntime 1.21.0 crashes on a Pi 4: pip install --upgrade onnxruntime"
    yield _judge("libraries", found["onnxruntime"] != "1.21.0", detail, upgrade)
    try:
        load_brainflow()
        yield Finding("brainflow", OK, "its libraries load")
    except MudriveError as error:
        yield Finding("brainflow", WARN, "only brainflow: sources need it", str(error))


def _version(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        return None


def _ports() -> Iterator[Finding]:
    ports = [port.device for port in comports() if port.vid]
    yield _judge("ports", bool(ports), f"USB serial: {listing(ports)}", "Plug in the dongle.", WARN)
    for timer in sorted(USB_SERIAL.glob("*/latency_timer")):
        delay = int(timer.read_text())
        yield _judge(
            "latency", delay <= 2, f"{timer.parent.name} waits {delay} ms", _LATENCY_FIX, WARN
        )


def _speed(decoder: Decoder) -> Finding:
    interpreter, subject = Interpreter(decoder), SimulatedSubject(decoder.channels, decoder.sfreq)
    took = []
    for _ in range(200):
        block, start = subject.generate(decoder.hop), time.perf_counter()
        list(interpreter.push(block))
        took.append(time.perf_counter() - start)
    usual, worst = np.percentile(took, [50, 99]) * 1000
    allowed = 1000 * decoder.hop / decoder.sfreq
    detail = f"{usual:.2f} ms here (99th percentile {worst:.2f}), of {allowed:.0f} ms"
    fix = "Close other programs, or train with fewer --channels or a lighter --method."
    return _judge("time per hop", worst < allowed / 2, detail, fix)


def examine_source(source: Source, clock: Clock, card: ModelCard | None) -> Iterator[Finding]:
    info = source.info
    rows = list(range(len(info.channels)))
    if card:
        rows = card.find_rows(info.channels, info.sfreq, source.name, info.inputs)
    chunks, arrivals = _listen(source, clock)
    count = sum(chunk.samples.shape[1] for chunk in chunks)
    if count < info.sfreq:
        yield Finding("source", FAIL, f"only {count} samples came", "Check the board's battery.")
        return
    yield Finding(
        "source", OK, f"{source.name}: {len(info.channels)} channels at {info.sfreq:g} Hz"
    )
    longest = float(np.diff(arrivals).max())
    detail = f"the longest wait for samples was {longest * 1000:.0f} ms"
    yield _judge("bursts", longest < Limits().longest_wait_s, detail, _LATENCY_FIX)
    lost = round(sum(chunk.missing_s for chunk in chunks) * info.sfreq)
    fix = "Put the dongle on an extension lead near the board, away from Wi-Fi and USB 3."
    yield _judge("packets", not lost, f"{lost} samples lost, {count} received", fix)
    recent = np.hstack([chunk.samples for chunk in chunks])[
        rows, -round(min(2 * info.sfreq, count - 1)) :
    ]
    qualities = electrode_quality(recent, info.sfreq, rail_microvolts(info.board, info.gain))
    for name, (state, rms) in zip(card.channels if card else info.channels, qualities, strict=True):
        severity = FAIL if card and state in ("railed", "flat") else WARN
        detail = f"{state}, {rms:.1f} uV"
        yield _judge(f"signal {name}", state == "good", detail, REMEDIES.get(state, ""), severity)


def _listen(source: Source, clock: Clock) -> tuple[list[Chunk], list[float]]:
    chunks: list[Chunk] = []
    with closing(source), suppress(SourceEnded):
        source.open()
        arrivals, end = [], clock.now() + LISTEN_S
        while clock.now() < end:
            if new := source.read(TICK_S):
                chunks += new
                arrivals.append(clock.now())
        arrivals.append(clock.now())
    return chunks, arrivals
