"""The variables of a MATLAB or NumPy file, by name, however deep in structures they lie."""

import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from mudrive.errors import MudriveError
from mudrive.recording.files import MOST_BYTES
from mudrive.signal.names import listing

_SIGNAL_NAMES = ("cnt", "x", "s", "x_train", "data", "eeg", "signal", "signals")
_FEWEST_SAMPLES = 32  # guessed


class Variables:
    """One run. Names are in lower case, and `first_index` is the number of its first sample."""

    def __init__(self, tree: dict[str, Any], first_index: int) -> None:
        self.first_index = first_index
        self._values: dict[str, list[Any]] = {}
        for name, value in _leaves(tree):
            self._values.setdefault(name, []).append(value)
        arrays = [(name, v) for name, each in self._values.items() for v in each if _is_signal(v)]
        named = [pair for pair in arrays if pair[0] in _SIGNAL_NAMES]
        largest = max(named or arrays or [("", np.zeros(0))], key=lambda pair: pair[1].size)
        self.signal_name: str = largest[0]
        self.signal: np.ndarray = largest[1]

    def names(self) -> list[str]:
        return list(self._values)

    def has(self, *names: str) -> bool:
        return any(name in self._values for name in names)

    def get(self, name: str) -> Any:
        return self._values.get(name, [None])[0]

    def is_list(self, name: str) -> bool:
        value = self.get(name)
        return len(value) > 1 if isinstance(value, list) else np.size(value) > 1

    def vector(self, name: str) -> np.ndarray | None:
        return next(self._vectors([name]), None)

    def sized(self, names: Sequence[str], count: int) -> np.ndarray | None:
        """The first vector with one of these names that has `count` entries."""
        return next((each for each in self._vectors(names) if len(each) == count), None)

    def number(self, names: Sequence[str]) -> float | None:
        numbers = (each for each in self._vectors(names) if each.dtype.kind in "iuf" and len(each))
        return next((float(each[0]) for each in numbers if np.isfinite(each[0])), None)

    def texts(self, names: Sequence[str], count: int | None = None) -> list[str]:
        for each in self._vectors(names):
            if each.dtype.kind in "US" and count in (None, len(each)):
                return [text.strip() for text in each.astype(str).tolist()]
        return []

    def _vectors(self, names: Sequence[str]) -> Iterator[np.ndarray]:
        for value in (value for name in names for value in self._values.get(name, [])):
            with suppress(ValueError):  # a cell array of unequal parts is no vector
                array = np.atleast_1d(np.squeeze(value))
                if array.ndim == 1 and array.dtype.kind != "O":
                    yield array


def load_runs(path: Path) -> list[Variables]:
    is_matlab = path.suffix.lower() == ".mat"
    try:
        tree = _load_matlab(path) if is_matlab else _load_numpy(path)
    except (MemoryError, MudriveError):
        raise
    except Exception as error:  # an unknown variant or a damaged file can fail anywhere
        raise MudriveError(
            f"{path} cannot be read as a {'MATLAB' if is_matlab else 'NumPy'} file of plain arrays "
            f"({' '.join(str(error).split())[:120]}). If it was cut off, copy it again."
        ) from error
    runs = [Variables(each, int(is_matlab)) for each in _runs(tree)]
    if not any(run.signal.size for run in runs):
        raise MudriveError(
            f"{path} holds no signal, only {listing(runs[0].names())}. It needs an array of "
            "samples and channels, named X or data."
        )
    return [run for run in runs if run.signal.size]


def _load_matlab(path: Path) -> dict[str, Any]:
    from pymatreader import read_mat

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return {name: value for name, value in read_mat(path).items() if not name.startswith("__")}


def _load_numpy(path: Path) -> dict[str, Any]:
    """Pickled objects are never loaded, since loading one can run any code."""
    if not zipfile.is_zipfile(path):
        return {"data": np.load(path, allow_pickle=False)}
    with np.load(path, allow_pickle=False) as archive:
        if sum(member.file_size for member in archive.zip.infolist()) > MOST_BYTES:
            raise MudriveError(f"{path} unpacks to over {MOST_BYTES >> 30} GB. Split it.")
        tree = {}
        for name in archive.files:
            try:
                tree[name] = archive[name]
            except ValueError as error:
                if "pickle" not in str(error):
                    raise
                raise MudriveError(
                    f"{path} holds {name} as Python objects, which are unsafe to load. Save it "
                    f"as a plain array, such as np.array({name}, dtype=str)."
                ) from None
        return tree


def _runs(tree: dict[str, Any]) -> list[dict[str, Any]]:
    """A cell array or a structure array with a signal in each element is a list of runs."""
    for name, value in tree.items():
        rest = {other: tree[other] for other in tree if other != name}
        if isinstance(value, dict):
            lists = [each for each in value.values() if isinstance(each, list)]
            count = next((len(each) for each in lists if each and all(map(_is_signal, each))), 0)
            value = [
                {
                    key: each[at] if isinstance(each, list) and len(each) == count else each
                    for key, each in value.items()
                }
                for at in range(count)
            ]
        is_runs = isinstance(value, list) and all(isinstance(each, dict) for each in value)
        if is_runs and any(_is_signal(leaf) for each in value for leaf in each.values()):
            return [{name: each, **rest} for each in value]
    return [tree]


def _leaves(tree: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in tree.items():
        if isinstance(value, dict):
            yield from _leaves(value)
        else:
            yield name.lower(), value


def _is_signal(value: Any) -> bool:
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "iuf":
        return False
    return value.ndim in (2, 3) and min(value.shape) > 1 and max(value.shape) >= _FEWEST_SAMPLES
