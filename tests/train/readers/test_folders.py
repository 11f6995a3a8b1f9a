"""Folders and archives."""

import gzip
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pytest

from mudrive import Decoder, MudriveError
from mudrive.recording import files
from mudrive_train.history import History
from mudrive_train.readers import read_recording, read_recordings
from mudrive_train.readers.writing import write_recording
from mudrive_train.retraining.runs import read_runs
from tests.support.file_writers import events_of, noise, signal_of, write_csv, write_edf
from tests.support.signals import simulated_recording


def run_at(path, seed=0):
    path.parent.mkdir(parents=True, exist_ok=True)
    rows = dict(zip(("C3", "C4"), noise(2, 1000, seed), strict=True))
    if path.suffix == ".edf":
        return write_edf(path, rows, 10)
    return write_csv(path, {"time": np.arange(1000) / 100} | rows)


def zipped(folder, path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in folder.rglob("*"):
            archive.write(file, file.relative_to(folder))
    return path


def gzipped(path):
    packed = path.with_name(path.name + ".gz")
    packed.write_bytes(gzip.compress(path.read_bytes()))
    path.unlink()
    return packed


@pytest.fixture(autouse=True)
def nothing_is_left_unpacked(tmp_path_factory, monkeypatch):
    scratch = tmp_path_factory.mktemp("scratch")
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    yield
    assert list(scratch.iterdir()) == []


@pytest.mark.parametrize("packed", [False, True])
def test_a_folder_gives_its_runs_in_order_without_what_accompanies_them(cli, tmp_path, packed):
    folder = tmp_path / "runs"
    for name in ("run10.csv", "run2.edf", "._run2.edf", "__MACOSX/run2.edf"):
        run_at(folder / name)
    gzipped(run_at(folder / "run3.csv"))
    write_csv(folder / "run10_markers.csv", {"time": np.arange(40) / 5, "code": ["a", "b"] * 20})
    (folder / "README.txt").write_text("Three runs.\n" * 50)
    (folder / "photo.jpg").write_bytes(b"\xff\xd8")
    source = zipped(folder, tmp_path / "runs.zip") if packed else folder
    listed = cli("inspect", source, "--json").json["recordings"]
    assert [Path(each["file"]) for each in listed] == [
        source / name for name in ("run2.edf", "run3.csv.gz", "run10.csv")
    ]
    assert listed[2]["events"] == {"a": 20, "b": 20}
    assert "scratch" not in "".join(cli("inspect", source)[1:])
    assert cli("convert", source, "out.csv").refused("3 recordings")


def test_a_bids_folder_gives_its_peoples_recordings_and_no_copies(tmp_path):
    (tmp_path / "dataset_description.json").write_text("{}")
    (tmp_path / "task-mi_events.tsv").write_text("onset\ttrial_type\n2\tleft\n")
    gzipped(run_at(tmp_path / "sub-01/eeg/sub-01_task-mi_eeg.edf"))
    for name in (
        "sub-02/eeg/sub-02_task-mi_eeg.edf",
        "sub-02/beh/sub-02_beh.csv",
        "derivatives/sub-01/eeg/sub-01_task-mi_eeg.edf",
    ):
        run_at(tmp_path / name)
    assert list(map(events_of, read_recordings([tmp_path]))) == [[(200, "left")]] * 2
    assert events_of(read_recording(tmp_path / "sub-02")) == [(200, "left")]


@pytest.mark.parametrize("name", ["a.csv", "a.edf"])
def test_a_packed_file_is_read_as_the_plain_one(tmp_path, name):
    plain = run_at(tmp_path / "in" / name)
    expected = signal_of(read_recording(plain))
    for path in (zipped(plain.parent, tmp_path / "a.zip"), gzipped(plain)):
        np.testing.assert_array_equal(signal_of(read_recording(path)), expected)


def test_the_size_limit_holds_for_what_is_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MOST_BYTES", 50_000)
    (folder := tmp_path / "in").mkdir()
    for name in ("a.csv", "b.fif", "c.xdf"):
        (folder / name).write_bytes(b"0,0\n" * 20_000)
    for path in (zipped(folder, tmp_path / "a.zip"), *map(gzipped, list(folder.iterdir()))):
        with pytest.raises(MudriveError, match="unpacks to over the limit"):
            read_recording(path)


def test_trouble_with_an_archive_names_the_archive(tmp_path):
    plain = run_at(tmp_path / "in" / "a.csv")
    plain.write_text(plain.read_text() + "10.0,1.0,oops\n")
    archive, packed = zipped(plain.parent, tmp_path / "a.zip"), gzipped(plain)
    for path, shown in ((archive, r"a\.zip.a\.csv"), (packed, r"in.a\.csv\.gz")):
        with pytest.raises(MudriveError, match=f"{shown}, line 1002"):
            read_recording(path)
        path.write_bytes(path.read_bytes()[:500])
        with pytest.raises(MudriveError, match="cannot be unpacked"):
            read_recording(path)
    (tmp_path / "empty").mkdir()
    with pytest.raises(MudriveError, match="holds no recording"):
        read_recording(tmp_path / "empty")


def test_a_member_cannot_leave_the_scratch_folder(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("../out.csv", run_at(tmp_path / "a.csv").read_text())
    assert read_recording(tmp_path / "a.zip").n_samples == 1000


@pytest.mark.parametrize("packed", [False, True])
def test_a_model_of_a_folder_finds_its_runs_again(cli, tmp_path, packed):
    (folder := tmp_path / "runs").mkdir()
    for seed in (1, 2):
        write_recording(
            simulated_recording(trials=4, channels=4, sfreq=125.0, seed=seed),
            folder / f"{seed}_raw.fif",
        )
    source = zipped(folder, tmp_path / "runs.zip") if packed else folder
    assert cli("train", source, "--method", "csp", "--no-report", "-o", "m.onnx").code == 0
    card = Decoder(tmp_path / "m.onnx").card
    runs, _ = read_runs(History.of(tmp_path / "m.onnx", card), card)
    assert [(run.name, len(run.tasks)) for run in runs] == [("1_raw.fif", 8), ("2_raw.fif", 8)]
