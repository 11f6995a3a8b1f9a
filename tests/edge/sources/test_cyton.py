import gc
import sys
import time
import types
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mudrive import MudriveError
from mudrive.clock import Clock
from mudrive.hardware import serial_port
from mudrive.hardware.boards import CYTON, DAISY, GANGLION
from mudrive.sources import make_source
from mudrive.sources.cyton_packets import PacketParser
from mudrive.sources.source import PacketCounter, SourceLost
from mudrive_train.settings import Settings
from mudrive_train.training import train
from tests.support.cyton_emulator import (
    NO_DAISY,
    WITH_DAISY,
    CytonEmulator,
    packet,
    packets,
    quantised,
)
from tests.support.processes import eventually, lines_until, probabilities_in, started
from tests.support.signals import decode, session_of, simulated_recording

BOARDS = st.sampled_from([CYTON, DAISY])


def microvolts(board, samples=300, seed=0):
    signal = np.random.default_rng(seed).uniform(-187_500, 187_500, (board.channels, samples))
    signal[0, :2] = 187_500, -187_500.022
    return quantised(signal)


def parse(board, pieces):
    parser = PacketParser(board, 24)
    return [chunk for piece in pieces for chunk in parser.feed(piece)]


def joined(chunks):
    return np.hstack([chunk.samples for chunk in chunks])


@given(board=BOARDS, size=st.integers(1, 200))
def test_bytes_in_any_grouping_give_the_samples(board, size):
    signal = microvolts(board)
    data = b"".join(packets(signal))
    chunks = parse(board, [data[at : at + size] for at in range(0, len(data), size)])
    np.testing.assert_allclose(joined(chunks), signal, rtol=1e-12)
    assert not any(chunk.missing_s for chunk in chunks)


@given(board=BOARDS, start=st.integers(200, 3000), length=st.integers(1, 2000))
def test_a_hole_is_reported_and_the_parser_finds_its_place_again(board, start, length):
    signal = microvolts(board)
    data = b"".join(packets(signal))
    chunks = parse(board, [data[:start], data[start + length :]])
    np.testing.assert_allclose(joined(chunks)[:, -50:], signal[:, -50:], rtol=1e-12)
    assert any(chunk.missing_s for chunk in chunks)


@given(board=BOARDS, noise=st.binary(max_size=300))
def test_noise_before_the_stream_is_passed_over(board, noise):
    signal = microvolts(board, 40)
    chunks = parse(board, [noise, b"".join(packets(signal))])
    np.testing.assert_allclose(joined(chunks)[:, -30:], signal[:, -30:], rtol=1e-12)


@given(board=BOARDS, size=st.integers(20, 400), gather=st.integers(1, 80), hole=st.integers(0, 99))
def test_samples_that_gather_are_all_given_out_and_a_loss_shows_no_later(board, size, gather, hole):
    data = b"".join(packets(microvolts(board)))
    data = data[:3000] + data[3000 + hole :]
    eager, patient, given_out, gathered = PacketParser(board, 24), PacketParser(board, 24), [], []
    for piece in [*(data[at : at + size] for at in range(0, len(data), size)), b""]:
        given_out += eager.feed(piece)
        gathered += patient.feed(piece, gather)
        assert patient.held_samples < gather
        counts = [sum(chunk.samples.shape[1] for chunk in each) for each in (given_out, gathered)]
        assert counts[0] == counts[1] + patient.held_samples
        losses = [
            [chunk.missing_s for chunk in each if chunk.missing_s] for each in (given_out, gathered)
        ]
        assert losses[0] == losses[1]
    np.testing.assert_array_equal(joined(gathered), joined(given_out))


@pytest.mark.parametrize("lost", [20, 21])
def test_half_a_daisy_sample_is_never_joined_to_another(lost):
    signal = microvolts(DAISY, 30)
    stream = packets(signal)
    chunks = parse(DAISY, stream[:lost] + stream[lost + 1 :])
    np.testing.assert_allclose(joined(chunks), np.delete(signal, 10, axis=1), rtol=1e-12)
    assert sum(chunk.missing_s for chunk in chunks) == 1 / 125


def test_a_ganglions_counter_repeats_and_wraps_without_a_loss():
    counts = np.array([198, 198, 199, 199, 100, 100, 103, 103], dtype=float)
    chunks = PacketCounter(GANGLION).split(counts, np.zeros((4, 8)))
    assert [(chunk.samples.shape[1], chunk.missing_s) for chunk in chunks] == [(6, 0), (2, 4 / 200)]


def read_all(spec, count, gain):
    source, chunks = make_source(spec, Clock(), gain=gain), []
    source.open()
    try:
        eventually(
            lambda: (
                chunks.extend(source.read(0.01)) or (chunks and joined(chunks).shape[1] >= count)
            )
        )
    finally:
        source.close()
    return chunks


@pytest.mark.parametrize("board, gain", [(CYTON, None), (DAISY, None), (CYTON, 8), (DAISY, 2)])
def test_our_reader_and_brainflows_give_the_same_samples(board, gain):
    signal = microvolts(board, 600)
    stream, found = packets(signal), []
    del stream[400:404]
    count = 600 - 4 // board.counter_step
    for prefix in ("", "brainflow:"):
        with CytonEmulator(stream, speed=20, hurried=True) as emulator:
            found.append(read_all(f"{prefix}{board.name}:{emulator.port}", count, gain))
            assert emulator.heard.count(b"X") == (board.channels if gain else 0)
    np.testing.assert_allclose(joined(found[0]), joined(found[1]), rtol=1e-12)
    expected = signal[:, :99] * 24 / (gain or 24)
    expected[:, 0] /= 2 if board == DAISY else 1
    np.testing.assert_allclose(joined(found[0])[:, 0], expected[:, 0], atol=0.3)
    np.testing.assert_allclose(joined(found[0])[:, 1:99], expected[:, 1:])
    assert [sum(chunk.missing_s for chunk in each) for each in found] == [0.016, 0.016]


@pytest.fixture(scope="module")
def daisy_model(folder):
    recording = simulated_recording(trials=6, channels=16, sfreq=125.0)
    (folder / "daisy.onnx").write_bytes(train(session_of(recording), Settings("csp")).model)
    return folder / "daisy.onnx"


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["cyton", "daisy", "brainflow:cyton", "brainflow:2"])
def test_run_decodes_an_emulated_board_and_reports_its_silence(kind, cued_model, daisy_model):
    model, board = (cued_model, CYTON) if "cyton" in kind else (daisy_model, DAISY)
    recording = simulated_recording(trials=1, channels=board.channels, sfreq=board.sfreq, seed=4)
    signal = quantised(recording.stretches[0].signal[:, :1500])
    with (
        CytonEmulator(packets(signal), speed=10) as emulator,
        started("run", model, "--source", f"{kind}:{emulator.port}") as process,
    ):
        lines = lines_until(process, lambda line: "source lost" in line["reason"])
    expected = decode(model, signal)
    np.testing.assert_allclose(
        probabilities_in(lines), expected[np.isfinite(expected[:, 0])], atol=1e-7
    )
    assert "silent" in lines[-2]["reason"]


def test_an_unplugged_dongle_is_lost_and_can_be_opened_again(tmp_path):
    link, stream = tmp_path / "dongle", packets(microvolts(CYTON))
    source = make_source(f"cyton:{link}", Clock())
    for _ in range(2):
        with CytonEmulator(stream, hurried=True) as emulator:
            link.symlink_to(emulator.port)
            source.open()
            assert not eventually(lambda: source.read(0.01))[0].missing_s
        with pytest.raises(SourceLost):
            source.read(0.01)
        source.close()
        link.unlink()


def test_the_emulated_dongle_loses_a_close_command_and_the_board_is_slow_to_greet():
    with CytonEmulator([]) as emulator, serial_port.open_port(emulator.port, 20) as port:
        while not emulator.dropped:  # a thread that is kept waiting cannot tell, and loses none
            port.write(b"sb")
            time.sleep(0.15)
        asked_at = time.monotonic()
        port.write(b"v")
        assert port.read_until(b"$$$") == WITH_DAISY and time.monotonic() - asked_at >= 1.2
    assert emulator.dropped == ["b"] and not emulator.streaming


def test_the_pages_impedance_check_loses_no_command_and_leaves_no_current_on():
    with CytonEmulator(packets(microvolts(CYTON))) as emulator:
        source = make_source(f"cyton:{emulator.port}", Clock())
        source.open()
        source.close()
        np.testing.assert_allclose(source.impedances(), 5000, rtol=0.06)
        assert not emulator.driven_inputs()
    assert not emulator.dropped and not emulator.streaming


def test_brainflow_waits_for_a_daisys_greeting_and_leaves_the_dongle_ready():
    with CytonEmulator(packets(microvolts(DAISY))) as emulator:
        assert read_all(f"brainflow:daisy:{emulator.port}", 50, None)
        assert read_all(f"daisy:{emulator.port}", 1, None)
    assert not emulator.dropped and not emulator.streaming


def test_a_board_that_was_left_streaming_is_not_taken_to_have_greeted():
    dollars = [packet(number, [int.from_bytes(b"$$$")] * 8) for number in range(5000)]
    with CytonEmulator(dollars, speed=4) as emulator:
        with serial_port.open_port(emulator.port, 20) as port:
            port.write(b"b")
            port.read(33 * 150)
        assert read_all(f"daisy:{emulator.port}", 1, None)


def test_on_macos_the_dongles_latency_is_lowered(monkeypatch):
    calls = []
    fcntl = types.SimpleNamespace(ioctl=lambda *arguments: calls.append(arguments))
    monkeypatch.setitem(sys.modules, "fcntl", fcntl)
    monkeypatch.setattr(serial_port, "sys", types.SimpleNamespace(platform="darwin"))
    serial_port.lower_latency(types.SimpleNamespace(fileno=lambda: 7))
    assert calls == [(7, 0x80085400, (1).to_bytes(8, sys.byteorder))]


def test_a_dongle_without_its_board_is_explained():
    with CytonEmulator(
        [], greeting=b"Failure: Communications timeout$$$", hurried=True
    ) as emulator:
        source = make_source(f"cyton:{emulator.port}", Clock())
        with pytest.raises(MudriveError, match="Switch the board"):
            source.open()


def test_without_brainflows_libraries_the_error_links_to_its_instructions(monkeypatch):
    monkeypatch.setitem(sys.modules, "brainflow", None)
    with pytest.raises(MudriveError, match=r"cyton:PORT.*brainflow\.readthedocs\.io"):
        make_source("brainflow:ganglion", Clock())


@pytest.mark.parametrize("prefix", ["", "brainflow:"])
def test_a_board_without_a_daisy_is_not_read_as_one(prefix):
    with CytonEmulator([], greeting=NO_DAISY, hurried=True) as emulator:
        with pytest.raises(MudriveError, match="no Daisy on it"):
            make_source(f"{prefix}daisy:{emulator.port}", Clock()).open()
        assert b"b" not in emulator.heard


@pytest.mark.parametrize(
    "prefix, answer",
    [
        ("", b"Timeout processing multi byte message$$$"),
        ("", b"Failure: too few chars$$$"),
        ("", b""),
        ("brainflow:", b"Timeout processing multi byte message$$$"),
    ],
)
def test_a_gain_that_the_board_does_not_confirm_is_refused(prefix, answer):
    with CytonEmulator([], confirmation=answer, hurried=True) as emulator:
        with pytest.raises(MudriveError, match="did not confirm"):
            make_source(f"{prefix}cyton:{emulator.port}", Clock(), gain=8).open()
        assert b"b" not in emulator.heard


@pytest.mark.parametrize("board", [CYTON, DAISY])
def test_impedance_is_measured_and_the_test_current_is_switched_off(board):
    ohms = [3e3, 50e3, 900e3, 1e9] + [10e3] * (board.channels - 4)
    with CytonEmulator([], speed=3, ohms=ohms, hurried=True) as emulator:
        found = make_source(f"{board.name}:{emulator.port}", Clock()).impedances()
        assert not emulator.driven_inputs()
    np.testing.assert_allclose(found, np.where(np.array(ohms) < 1e9, ohms, np.nan), rtol=0.06)


def test_on_windows_a_busy_port_is_not_blamed_on_a_group(monkeypatch):
    def busy(*_, **__):
        raise OSError("could not open port 'COM3': PermissionError(13, 'Access is denied.')")

    monkeypatch.setattr("serial.Serial", busy)
    monkeypatch.setattr(serial_port, "sys", types.SimpleNamespace(platform="win32"))
    with pytest.raises(MudriveError, match="Close the other program"):
        serial_port.open_port("COM3", 0)


def test_boards_say_which_checks_they_lack():
    wifi, pieeg = (make_source(f"brainflow:{name}", Clock()) for name in ("cyton_wifi", "pieeg"))
    assert wifi.info.gain == 24 and "Lost packets" in wifi.caveats[0]
    assert "negative voltages" in pieeg.caveats[-1]
    assert not make_source("brainflow:cyton", Clock()).caveats


def test_a_closed_brainflow_source_that_is_collected_late_leaves_the_next_one_streaming():
    earlier, later = (make_source("brainflow:synthetic", Clock()) for _ in range(2))
    earlier.open()
    earlier.close()
    with closing(later):
        later.open()
        del earlier
        gc.collect()
        assert eventually(lambda: later.read(0.2))


def test_a_brainflow_source_that_finds_its_board_taken_leaves_the_first_one_streaming():
    first, second = (make_source("brainflow:synthetic", Clock()) for _ in range(2))
    with closing(first):
        first.open()
        with pytest.raises(MudriveError, match="did not start"):
            second.open()
        assert eventually(lambda: first.read(0.2))
