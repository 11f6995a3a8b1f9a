from dataclasses import replace

import numpy as np

from mudrive import Decoder
from mudrive.clock import VirtualClock
from mudrive.commands import checks, source_checks
from mudrive.signal.info import SignalInfo
from mudrive.signal.profile import learn_profile
from mudrive.sources.source import Chunk
from tests.support.cyton_emulator import CytonEmulator, packets


def test_doctor_passes_a_good_set_up(cli, paced_model, next_day_csv, monkeypatch):
    monkeypatch.setattr(checks, "Clock", VirtualClock)
    found = cli("doctor", paced_model, "--source", f"replay:{next_day_csv}", "--json").json
    states = {check["name"]: check["state"] for check in found["checks"]}
    assert {states[name] for name in ("system", "model", "bursts", "packets", "signal C3")} == {
        "ok"
    }
    assert "time per hop" in states


def test_doctor_fails_a_missing_port_and_warns_of_the_latency_timer(cli, monkeypatch, tmp_path):
    (tmp_path / "ttyUSB0").mkdir()
    (tmp_path / "ttyUSB0/latency_timer").write_text("16\n")
    monkeypatch.setattr(checks, "USB_SERIAL", tmp_path)
    outcome = cli("doctor", "--source", "cyton:nowhere")
    assert outcome.code == 1 and "Plug it in" in outcome.out and "waits 16 ms" in outcome.out


def test_doctor_finds_bursts_losses_and_bad_electrodes():
    clock, random = VirtualClock(), np.random.default_rng(0)

    class Troubled:
        name, info = "board", SignalInfo(250.0, ("C3", "Cz", "C4", "Pz", "Fz"), "cyton", 24)
        open = close = lambda self: None

        def read(self, timeout):
            clock.sleep(0.5)
            samples = random.normal(0, [[10], [0], [0], [10], [400]], (5, 125))
            samples[1] = 187_500
            samples[3] += 900 * np.sin(2 * np.pi * 50 * np.arange(125) / 250)
            return [Chunk(samples, (), 0.008)]

    found = {each.name: each for each in checks.examine_source(Troubled(), clock, None)}
    assert found["bursts"].state == found["packets"].state == "FAIL"
    details = [found[f"signal {name}"].detail.split(",")[0] for name in Troubled.info.channels]
    assert details == ["good", "railed", "flat", "loose", "noisy"]
    assert all(each.fix for each in found.values() if each.state != "ok")


def test_doctor_fails_what_run_would_stop_on(paced_model, next_day_signal):
    card, clock = Decoder(paced_model).card, VirtualClock()
    card = replace(card, signal=learn_profile([next_day_signal], 250.0))
    random = np.random.default_rng(0)

    class OnTheTable:
        name, info = "board", SignalInfo(250.0, tuple(card.channels))
        open = close = lambda self: None

        def read(self, timeout):
            clock.sleep(0.1)
            return [Chunk(random.normal(0, 2, (8, 25)) + random.normal(0, 2, 25))]

    found = {each.name: each for each in checks.examine_source(OnTheTable(), clock, card)}
    assert found["signal C3"].state == "FAIL" and "put the cap on" in found["signal C3"].fix


def test_doctor_measures_impedance_on_a_cyton(cli, monkeypatch, next_day_signal):
    monkeypatch.setattr(source_checks, "LISTEN_S", 1.0)
    ohms = [5e3, 200e3, 2e6, 1e9, 5e3, 5e3, 5e3, 5e3]
    stream = packets(next_day_signal[:, :2000])
    with CytonEmulator(stream, speed=4, ohms=ohms, hurried=True) as board:
        text = cli("doctor", "--source", f"cyton:{board.port}").out
    assert "ok    impedance ch1: good, 5 kOhm" in text and "ok    impedance ch2: fair" in text
    assert "warn  impedance ch3: poor, 2000 kOhm" in text and "ch4: poor, no contact" in text
