"""What the loop, the pages and `doctor` rely on from any source."""

import time
from contextlib import ExitStack, closing

import numpy as np
import pytest

from mudrive import MudriveError
from mudrive.clock import Clock, VirtualClock
from mudrive.recording.csv_format import header_text, rows_text
from mudrive.signal.info import GAP_S, SignalInfo
from mudrive.signal.names import numbered_channels
from mudrive.sources import make_source
from mudrive.sources.link import Link
from tests.support.cyton_emulator import CytonEmulator, packets, quantised
from tests.support.lsl_outlet import Amplifier, unique_name

SFREQ, SPEED, PATIENCE_S = 250.0, 4, 60
SIGNAL = quantised(np.random.default_rng(0).normal(0, 20, (8, 600)))
LOST = range(500, 510)
KEPT = np.delete(np.arange(600), LOST)


class Rig:
    """Puts SIGNAL, less the samples in LOST, behind one kind of source."""

    def __init__(self, kind, folder, stack):
        self.kind, self._folder, self._stack, self._name = kind, folder, stack, unique_name()
        self.clock = Clock() if kind in ("cyton", "lsl") else VirtualClock()
        self.source = stack.enter_context(closing(make_source(self.plug(), self.clock)))
        self.source.open()

    def plug(self):
        if self.kind == "replay":
            header = header_text(SignalInfo(SFREQ, numbered_channels(8)))
            (self._folder / "a.csv").write_text(
                header + rows_text(KEPT / SFREQ, SIGNAL[:, KEPT], [])
            )
            return f"replay:{self._folder / 'a.csv'}"
        if self.kind == "cyton":
            sent = packets(SIGNAL)
            board = CytonEmulator([sent[n] for n in KEPT], SPEED, hurried=True)
            self.device = self._stack.enter_context(board)
            port = self._folder / "port"
            port.unlink(missing_ok=True)
            port.symlink_to(self.device.port)
            return f"cyton:{port}"
        if self.kind == "lsl":
            amplifier = Amplifier(SIGNAL[:, KEPT], SFREQ, None, self._name, KEPT, SPEED)
            self.device = self._stack.enter_context(amplifier)
            return f"lsl:{self._name}"
        return "sim"


@pytest.fixture
def rig(request, tmp_path):
    if request.param == "lsl":
        pytest.importorskip("pylsl")
    with ExitStack() as stack:
        yield Rig(request.param, tmp_path, stack)


def through(*kinds):
    return pytest.mark.parametrize("rig", kinds, indirect=True)


def gather(reader, count):
    chunks, deadline = [], time.monotonic() + PATIENCE_S
    while sum(chunk.samples.shape[1] for chunk in chunks) < count:
        assert time.monotonic() < deadline
        chunks += reader.read(0.05)
    return chunks


def until_lost(link):
    deadline = time.monotonic() + PATIENCE_S
    while not link.lost:
        assert time.monotonic() < deadline
        link.read(0.05)


@through("replay", "sim", "cyton", "lsl")
def test_chunks_are_microvolts_of_the_shape_that_the_source_described(rig):
    info, chunks = rig.source.info, gather(rig.source, 100)
    assert rig.source.name and info.sfreq == SFREQ and len(set(info.channels)) == 8
    for samples, markers, missing_s in chunks:
        assert samples.dtype == np.float64 and samples.shape[0] == 8 and samples.shape[1] > 0
        assert missing_s >= 0 and all(0 <= at < samples.shape[1] for at, _ in markers)
    assert 1 < np.hstack([chunk.samples for chunk in chunks]).std(axis=1).min() < 100
    rig.source.close()
    rig.source.close()


@through("replay", "cyton", "lsl")
def test_every_sample_comes_once_and_in_order_and_a_loss_is_told_where_it_was(rig):
    chunks = gather(rig.source, len(KEPT))
    np.testing.assert_allclose(np.hstack([c.samples for c in chunks]), SIGNAL[:, KEPT], atol=1e-9)
    starts = np.cumsum([0, *(chunk.samples.shape[1] for chunk in chunks)])
    losses = {int(at): c.missing_s for at, c in zip(starts, chunks, strict=False) if c.missing_s}
    assert losses == {LOST[0]: pytest.approx(len(LOST) / SFREQ)}


@through("cyton", "lsl")
def test_a_stall_gives_no_stale_samples_and_is_noticed(rig):
    gather(rig.source, len(KEPT))
    assert not rig.source.read(0.05) and not rig.source.read(0)
    link = Link(rig.source, rig.clock, lost_after_s=0.2)
    until_lost(link)
    assert "silent" in link.lost


@through("cyton", "lsl")
def test_a_source_that_is_lost_and_comes_back_carries_on_after_a_gap(rig):
    link, info = Link(rig.source, rig.clock, lost_after_s=PATIENCE_S), rig.source.info
    gather(link, 25)
    rig.device.unplug()
    until_lost(link)
    rig.source.close()
    with pytest.raises(MudriveError):
        rig.source.open()
    rig.plug()
    first, *_ = gather(link, 25)
    assert first.missing_s >= GAP_S and link.lost is None and rig.source.info == info
    np.testing.assert_allclose(first.samples[:, 0], SIGNAL[:, 0], atol=1e-9)
