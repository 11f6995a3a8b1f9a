"""The checks behind `mudrive doctor`: the machine, its ports and the model."""

import platform
import queue
import struct
import time
from collections.abc import Iterator
from contextlib import closing
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import numpy as np
from serial.tools.list_ports import comports

from mudrive import __version__
from mudrive.clock import Clock, VirtualClock
from mudrive.commands.findings import FAIL, OK, WARN, Finding, judge
from mudrive.commands.source_checks import examine_source, latency_fix
from mudrive.errors import MudriveError
from mudrive.hardware.pins import PINS_NEED, open_pins
from mudrive.model.decoder import Decoder
from mudrive.policies.interpreter import Interpreter
from mudrive.signal.names import listing
from mudrive.simulation.subject import SimulatedSubject
from mudrive.sources import make_source
from mudrive.sources.brainflow_board import load_brainflow
from mudrive.sources.source import SourceLost
from mudrive.ui.speaker import INSTALL, Speaker

USB_SERIAL = Path("/sys/bus/usb-serial/devices")


def examine(
    model: Path | None, source: str | None, gain: int | None, scale: float | None = None
) -> Iterator[Finding]:
    yield from _machine()
    yield from _ports()
    yield _sound()
    card = decoder = None
    try:
        if model:
            decoder = Decoder(model)
            card = decoder.card
            advice = " ".join(card.verdict.advice)
            yield judge("model", bool(card.verdict.best_use), card.verdict.summary, advice, WARN)
            yield _speed(decoder)
    except MudriveError as error:
        yield Finding("model", FAIL, str(error))
    try:
        if source:
            is_file = source.startswith("replay:") and source != "replay:-"
            clock = VirtualClock() if is_file else Clock()
            signal = make_source(source, clock, card, gain, scale=scale)
            yield from examine_source(signal, clock, card, decoder)
    except (MudriveError, SourceLost) as error:
        yield Finding("source", FAIL, str(error))


def _machine() -> Iterator[Finding]:
    system = (
        f"mudrive {__version__} on {platform.system()} {platform.machine()}, "
        f"Python {platform.python_version()}"
    )
    yield judge("system", struct.calcsize("P") == 8, system, "Install a 64-bit operating system.")
    found = {
        name: _version(name) for name in ("numpy", "onnxruntime", "pyserial", "gpiozero", "pylsl")
    }
    detail = listing(f"{name} {number or 'not installed'}" for name, number in found.items())
    upgrade = "onnxruntime 1.21.0 crashes on a Pi 4: pip install --upgrade onnxruntime"
    yield judge("libraries", found["onnxruntime"] != "1.21.0", detail, upgrade)
    if found["gpiozero"] and platform.machine() == "aarch64":
        yield _pins()
    try:
        load_brainflow()
        yield Finding("brainflow", OK, "its libraries load")
    except MudriveError as error:
        yield Finding("brainflow", WARN, "only brainflow: sources need it", str(error))


def _pins() -> Finding:
    """It opens the chip but claims no pin, as a pull-up on a motor's line would start it."""
    fix = f"The pins need {PINS_NEED}."
    try:
        factory = open_pins()
    except Exception as error:  # each pin library raises its own kinds
        return Finding("pins", WARN, f"they do not open ({error})", fix)
    if (chip := getattr(factory, "chip", None)) is None:
        detail = f"gpiozero uses {type(factory).__name__}, and a Pi 5 works only with lgpio"
        return Finding("pins", WARN, detail, fix)
    return Finding("pins", OK, f"lgpio opens gpiochip{chip}")


def _version(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        return None


def _ports() -> Iterator[Finding]:
    ports = [port.device for port in comports() if port.vid]
    fix = "For a Cyton or a Daisy, plug in the dongle."
    yield judge("ports", bool(ports), f"USB serial: {listing(ports)}", fix, WARN)
    for timer in sorted(USB_SERIAL.glob("*/latency_timer")):
        delay = int(timer.read_text())
        yield judge(
            "latency", delay <= 2, f"{timer.parent.name} waits {delay} ms", latency_fix(), WARN
        )


def _sound() -> Finding:
    """Only a listener can tell whether the volume is up."""
    failures: queue.SimpleQueue[str | None] = queue.SimpleQueue()
    with closing(Speaker(warns=False)) as speaker:
        speaker.tone("ready")
        speaker.say("Sound works.")
        speaker.when_done(failures.put)
        failure = failures.get()
    if failure:
        fix = "Connect a speaker. Without one, `run` needs a buzzer, or --sound off and a screen."
        return Finding("sound", WARN, failure, fix)
    detail = 'you should have heard "Sound works"' if speaker.can_speak else "tones, but no speech"
    return judge("sound", speaker.can_speak, detail, INSTALL, WARN)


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
    return judge("time per hop", worst < allowed / 2, detail, fix)
