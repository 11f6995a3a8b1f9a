"""MATLAB and NumPy files, in the layouts of the BCI competitions, BNCI and BioSig.

They share no standard, but they do share names for their variables, which `Variables` looks up.
"""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from mudrive.errors import MudriveError
from mudrive.signal import behaviour, roles
from mudrive.signal.arrays import Floats
from mudrive.signal.names import listing, marker_code
from mudrive.signal.roles import Channel
from mudrive_train.readers import gdf_codes
from mudrive_train.readers.assembly import assemble, assemble_epochs
from mudrive_train.readers.contents import Contents
from mudrive_train.readers.options import ReadOptions
from mudrive_train.readers.recording import (
    EXACT,
    INTEGER,
    SINGLE,
    STATED,
    USUAL,
    Event,
    Recording,
)
from mudrive_train.readers.variables import Variables, load_runs

ENDINGS = (".mat", ".npz", ".npy")

_log = logging.getLogger("mudrive")
_RATE = ("fs", "sfreq", "srate", "samplerate", "sample_rate", "sampling_rate", "fsample")
_CHANNEL_LISTS = ("clab", "ch_names", "channels", "channel_names", "chan")
_NAMES = (*_CHANNEL_LISTS, "label", "labels")
_POSITIONS = ("epos", "pos", "trial", "trig", "latency", "onsets", "t")
_CODES = (
    "etyp",
    "typ",
    "y_dec",
    "y",
    "y_train",
    "classlabel",
    "labels",
    "label",
    "type",
    "markers",
    "marker",
    "trigger",
    "stim",
    "target",
)
_TABLES = ("events", "event", "markers", "marker", "mrk", "triggers", "cues")
_FEWEST_SAMPLES_APART = 60  # guessed
_CLASS_NAMES = ("classes", "classname", "class_names")
_REJECTED = ("artifacts", "artifactselection")
_TIMES = ("times", "time", "timestamps", "t")
_SOURCE = "the file's list of cues"
# The Graz sets 2a and 2b name no channels, and end with three for the eyes. By number of channels:
# the electrodes, and the seconds from a trial's start to its cue.
_GRAZ_SFREQ = 250.0
_GRAZ = {
    25: ("Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz", 2),
    6: ("C3 Cz C4", 3),
}


def read(path: Path, options: ReadOptions) -> Recording:
    runs = load_runs(path)
    if runs[0].signal.ndim == 3:
        return _epochs(str(path), runs[0], options)
    signals = [
        run.signal.T if len(run.signal) > run.signal.shape[1] else run.signal for run in runs
    ]
    if len({len(signal) for signal in signals}) > 1 or len({run.number(_RATE) for run in runs}) > 1:
        raise MudriveError(f"{path} holds runs with different channels or rates. Save them apart.")
    starts = np.cumsum([0, *(signal.shape[1] for signal in signals)]).tolist()
    contents = _contents(str(path), runs[0], np.hstack(signals, dtype=np.float64))
    events = [
        event._replace(sample=event.sample + start)
        for run, start in zip(runs, starts, strict=False)
        for event in _events(run, contents.sfreq or options.sfreq or 1)
    ]
    contents = replace(contents, events={_SOURCE: events}, breaks=starts[1:-1])
    if len(runs) == 1:
        contents = _with_stamps(contents, runs[0])
    if len(runs) == 1 or not events:
        contents = _with_cue_rows(contents, runs, options)
    if not runs[0].has("etyp", "typ"):
        return assemble(contents, options)
    return gdf_codes.with_rejections(assemble(gdf_codes.with_runs(contents), options))


def _contents(origin: str, run: Variables, values: Floats) -> Contents:
    sfreq, names = run.number(_RATE), run.texts(_NAMES, len(values))
    if not sfreq and run.has("etyp"):
        sfreq = _GRAZ_SFREQ
        _log.info("%s states no rate; read as Graz's %g Hz. --sfreq changes that.", origin, sfreq)
    is_graz = sfreq == _GRAZ_SFREQ and run.has("etyp", "artifacts") and len(values) in _GRAZ
    if not names and is_graz:
        sites, cue_s = _GRAZ[len(values)]
        names = [*sites.split(), "EOG1", "EOG2", "EOG3"]
        _log.info("%s names no channels; read as those of BCI Competition IV set 2.", origin)
        if not run.has("etyp"):
            _log.warning(
                "%s marks where each trial starts, and in that set the cue came %d s later. Give "
                "--window %g:%g.",
                *(origin, cue_s, cue_s + 0.5, cue_s + 4),
            )
    whole = run.signal.dtype.kind in "iu"
    if whole and run.signal_name == "cnt":
        values /= 10  # the Berlin sets count tenths of a microvolt
    return Contents(
        origin,
        [Channel(name) for name in names or [""] * len(values)],
        values,
        sfreq,
        rate_basis=STATED if run.number(_RATE) else USUAL,
        precision=INTEGER if whole else SINGLE if run.signal.dtype == np.float32 else EXACT,
    )


def _events(run: Variables, sfreq: float) -> list[Event]:
    """Cues given as a list of positions and a list of classes, or as MNE's table of events."""
    length = max(run.signal.shape)
    for name in _TABLES:
        table = run.get(name)
        is_table = isinstance(table, np.ndarray) and table.ndim == 2 and table.shape[1] in (2, 3)
        if is_table and (name == "events" or _lists_samples(table, length)):
            return [Event(int(row[0]) - run.first_index, marker_code(row[-1])) for row in table]
    for name in _POSITIONS:
        positions = run.vector(name)
        if (
            positions is None
            or not 0 < len(positions) < length
            or positions.dtype.kind not in "iuf"
        ):
            continue
        if (codes := _codes(run, len(positions))) is None:
            continue
        first = 1 if name == "epos" else run.first_index
        samples = (np.nan_to_num(positions).round().astype(int) - first).tolist()
        lengths = run.sized(("edur", "dur"), len(samples))
        durations = np.zeros(len(samples)) if lengths is None else np.nan_to_num(lengths) / sfreq
        events = [Event(*each) for each in zip(samples, codes, durations.tolist(), strict=True)]
        if (rejected := run.sized(_REJECTED, len(samples))) is not None and not run.has("etyp"):
            events += [Event(at, "BAD_artifact") for at in np.array(samples)[rejected > 0].tolist()]
        return [event for event in events if event.code]
    return []


def _lists_samples(table: np.ndarray, length: int) -> bool:
    """Whether its first column holds rising sample numbers, too far apart to be seconds."""
    if table.dtype.kind not in "iuf" or not 1 < len(table) < length:
        return False
    first = table[:, 0].astype(float)
    return bool(
        (first % 1 == 0).all()
        and np.diff(first).min() >= 0
        and np.median(np.diff(first)) > _FEWEST_SAMPLES_APART
    )


def _codes(run: Variables, count: int) -> list[str] | None:
    """Each trial's class, by name if the file has names. One without a label is empty."""
    labels, table = run.sized(_CODES, count), run.get("y")
    if labels is None and np.shape(table)[1:] == (count,) and np.isin(table, (0, 1)).all():
        # Berlin's own toolbox has a row for each class, with a 1 at each of its trials.
        labels = np.where(np.any(table, axis=0), np.argmax(table, axis=0) + 1, np.nan)
    if labels is None:
        return None
    if labels.dtype.kind not in "iufb":
        return [marker_code(label) for label in labels]
    labels = labels.astype(float)
    names = run.texts(_CLASS_NAMES)
    known = set(labels[np.isfinite(labels)].tolist())
    # Two classes are often -1 and 1. Otherwise they count from one, or from zero.
    for numbers in ([-1, 1], range(1, len(names) + 1), range(len(names))):
        if names and len(numbers) == len(names) and known <= set(numbers):
            meaning = dict(zip(numbers, map(marker_code, names), strict=True))
            return [meaning.get(label, "") for label in labels.tolist()]
    return [marker_code(label) if np.isfinite(label) else "" for label in labels.tolist()]


def _with_stamps(contents: Contents, run: Variables) -> Contents:
    stamps = run.sized(_TIMES, contents.values.shape[1])
    if stamps is None or stamps.dtype.kind != "f" or contents.sfreq:
        return contents
    return replace(contents, stamps=stamps.astype(float))


def _with_cue_rows(contents: Contents, runs: list[Variables], options: ReadOptions) -> Contents:
    """Add the variables that may give a class for every sample, to be judged as columns are."""
    counts = [max(run.signal.shape) for run in runs]
    rows, lists = {}, []
    for name in runs[0].names():
        parts = [run.sized([name], count) for run, count in zip(runs, counts, strict=True)]
        if all(part is not None for part in parts):
            rows[name] = np.concatenate([part for part in parts if part is not None])
        elif name not in (runs[0].signal_name, *_CHANNEL_LISTS) and runs[0].is_list(name):
            lists.append(f"the variable {name}")
    wanted = [options.marker_column.lower()] if options.marker_column else _CODES
    known = [name for name in wanted if name in rows][:1]
    others = (
        []
        if contents.events[_SOURCE] or options.marker_column
        else [name for name in rows if name not in _TIMES]
    )
    channels, values = list(contents.channels), [contents.values]
    for name in known or others:
        channel, row = _as_row(name, rows[name])
        role = roles.MARKERS if known else roles.role_by_name(channel)
        role = role or (roles.CODES if behaviour.holds_codes(row) else None)
        if role in (roles.MARKERS, roles.TRIGGER, roles.PIN, roles.CODES, roles.TEXT):
            channels.append(channel._replace(kind="" if role == roles.TEXT else role))
            values.append(row[None])
        else:
            lists.append(name)
    joined = np.vstack(values) if len(values) > 1 else contents.values
    return replace(contents, channels=channels, values=joined, unread=lists)


def _as_row(name: str, labels: np.ndarray) -> tuple[Channel, Floats]:
    if labels.dtype.kind in "iufb":
        return Channel(name), labels.astype(float)
    words, numbers = np.unique(labels.astype(str), return_inverse=True)
    return Channel(name, texts=words.tolist()), np.where(words[numbers] == "", np.nan, numbers)


def _epochs(origin: str, run: Variables, options: ReadOptions) -> Recording:
    """The trials' axis is as long as the labels. Of the other two, the channels' is shorter."""
    shape = run.signal.shape
    by_axis = (
        (axis, _codes(run, shape[axis])) for axis in ((2, 0, 1) if run.first_index else (0, 2, 1))
    )
    axis, codes = next(((axis, codes) for axis, codes in by_axis if codes), (0, None))
    if codes is None:
        raise MudriveError(
            f"{origin} holds epochs {shape}, but no label for each. Save the labels with them, as "
            f"a variable named {listing(('y', 'labels'))}."
        )
    trials = np.moveaxis(run.signal, axis, 0)
    trials = trials.swapaxes(1, 2) if trials.shape[1] > trials.shape[2] else trials
    contents = _contents(origin, run, np.hstack(list(trials), dtype=np.float64))
    cue = -round((run.number(["tmin"]) or 0) * (options.sfreq or contents.sfreq or 0))
    return assemble_epochs(contents, options, [Event(cue, code) for code in codes])
