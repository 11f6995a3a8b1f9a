"""mudrive beside MNE and pyRiemann: time per hop, start-up, memory, and how training scales."""

import pickle
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import made_up
from benchmarks.edge import start_up, whole_loop
from benchmarks.streaming_peer import StreamingPeer
from benchmarks.timing import Step, alternate, machine, simulated_hops, table, weigh
from mudrive import Decoder
from mudrive.signal.arrays import Floats
from mudrive_train.comparison.peers import PEERS, Peer
from mudrive_train.readers.writing import write_recording
from mudrive_train.settings import Settings
from mudrive_train.training import train

SHAPES = ((8, 250.0), (16, 125.0), (64, 160.0))
# Each model, and the peer that it is held against.
MODELS = {
    "csp": (Settings("csp"), "mne"),
    "tfcsp": (Settings("tfcsp"), "mne"),
    "segcsp": (Settings("segcsp"), "mne"),
    "auto": (Settings(), "pyriemann"),
    "auto, self-paced": (Settings(mode="self-paced"), "pyriemann"),
}
LOOPS = ("csp", "auto, self-paced")


def one_shape(channels: int, sfreq: float, folder: Path) -> dict[str, str]:
    session = made_up.session(made_up.recording(channels, sfreq, trials=40))
    stream, trained = session.stream, {name: train(session, s) for name, (s, _) in MODELS.items()}
    examples = trained["csp"].assessment.examples
    shape = (channels, sfreq, examples.windows.length * stream.hop)
    peers = {
        name: (Peer(name).fit(examples.windows, examples.labels).pipeline_, *shape)
        for name in PEERS
    }
    hops = simulated_hops(stream.channels, sfreq, stream.hop)
    with ExitStack() as stack, threadpool_limits(1):
        steps: dict[str, Step] = {name: StreamingPeer(*saved).push for name, saved in peers.items()}
        steps |= {name: Decoder(each.model).push for name, each in trained.items()}
        steps |= {
            f"loop {name}": stack.enter_context(whole_loop(trained[name].model)) for name in LOOPS
        }
        took = alternate(steps, hops)
    cells = {f"{name}, one hop": f"{np.median(took[name]):.0f} µs" for name in PEERS}
    for name, (_, peer) in MODELS.items():
        cells[f"`push`, {name}, against {peer}"] = _faster(took[name], took[peer])
    for name in LOOPS:
        loop = took[f"loop {name}"]
        cells[f"whole loop, {name}, against mne"] = (
            f"{_faster(loop, took['mne'])}; 99%: {np.percentile(loop, 99):.0f}"
        )
    (folder / "me.onnx").write_bytes(trained["auto, self-paced"].model)
    (folder / "mne.pickle").write_bytes(pickle.dumps((peers["mne"], hops[0])))
    runs = [
        [start_up(folder / "me.onnx"), weigh("benchmarks.streaming_peer", folder / "mne.pickle")]
        for _ in range(5)
    ]
    (seconds, megabytes), (peer_seconds, peer_megabytes) = np.median(runs, axis=0)
    cells["start to ready, of mne's"] = f"{seconds:.2f} s, {seconds / peer_seconds:.0%}"
    cells["resident memory, of mne's"] = f"{megabytes:.0f} MB, {megabytes / peer_megabytes:.0%}"
    return cells


def _faster(ours: Floats, theirs: Floats) -> str:
    return f"{np.median(ours):.0f} µs, {np.median(theirs) / np.median(ours):.1f} x"


def training_rows(folder: Path) -> list[list[str]]:
    """The whole `mudrive train` command on a FIF file, report included."""
    rows = []
    for minutes, channels, sfreq in ((20, 16, 125.0), (200, 16, 125.0), (60, 64, 160.0)):
        path = folder / f"{minutes}_raw.fif"
        write_recording(made_up.recording(channels, sfreq, trials=minutes * 60 // 8), path)
        command = ("mudrive", "train", path, "-o", folder / "big.onnx", "--mode")
        costs = [
            "{:.1f} s, {:.0f} MB".format(*weigh(*command, mode)) for mode in ("cued", "self-paced")
        ]
        rows.append([f"{minutes} minutes of {channels} channels", *costs])
    return rows


def main(parts: list[str]) -> None:
    print(machine(), end="\n\n")
    with tempfile.TemporaryDirectory() as scratch:
        if "edge" in parts:
            columns = [one_shape(*shape, Path(scratch)) for shape in SHAPES]
            header = ["", *(f"{channels} channels, {sfreq:g} Hz" for channels, sfreq in SHAPES)]
            table(header, [[name, *(column[name] for column in columns)] for name in columns[0]])
        if "train" in parts:
            table(["`train` with `auto`", "cued", "self-paced"], training_rows(Path(scratch)))


if __name__ == "__main__":
    main(sys.argv[1:] or ["edge", "train"])
