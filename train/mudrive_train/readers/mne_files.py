"""EDF, BDF, GDF, FIF, BrainVision and EEGLAB files, through MNE."""

import errno
import logging
import re
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mudrive.errors import MudriveError
from mudrive.recording.files import check_size
from mudrive.signal import roles
from mudrive.signal.names import is_scalp_site
from mudrive.signal.roles import Channel
from mudrive_train.readers import edf_details, eeglab_epochs, gdf_codes, mne_objects
from mudrive_train.readers.assembly import assemble
from mudrive_train.readers.contents import ANNOTATIONS, Contents
from mudrive_train.readers.cues import cues_in_row
from mudrive_train.readers.options import ReadOptions
from mudrive_train.readers.recording import Event, Recording

ENDINGS = (".edf", ".bdf", ".gdf", ".fif", ".fif.gz", ".vhdr", ".set")

_SIDE_ENDINGS = {".vhdr": (".eeg", ".dat"), ".set": (".fdt",)}
_log = logging.getLogger("mudrive")


def read(path: Path, options: ReadOptions) -> Recording:
    ending = path.suffix.lower()
    check_size(path, [path.with_suffix(each) for each in _SIDE_ENDINGS.get(ending, ())])
    if ending in (".edf", ".bdf"):
        return assemble(_edf_contents(path, options), replace(options, unit=None))
    if ending == ".gdf":
        with tempfile.TemporaryDirectory() as folder:
            simple = edf_details.simplified_gdf(path, Path(folder))
            contents = gdf_codes.with_runs(_records(path, simple, options, {}))
        return gdf_codes.with_rejections(assemble(contents, replace(options, unit=None)))
    with _through_mne(path):
        data = _open(path)
        check_size(path, [Path(name) for name in getattr(data, "filenames", ()) if name])
        values = data.get_data()
        has_several = ending == ".set" and any(
            "/" in name for name in getattr(data, "event_id", ())
        )
        codes = eeglab_epochs.codes_at_time_zero(path, data) if has_several else {}
    return mne_objects.converted(data, values, str(path), options, codes)


def _edf_contents(path: Path, options: ReadOptions) -> Contents:
    header = edf_details.read_header(path)
    if header is None:
        return _records(path, path, options, {})
    edf_details.check_records(path, header)
    units = dict(zip(header.labels, header.units, strict=True))
    as_stated = replace(options, scale=1.0) if header.gui_step_uv else options
    contents = _records(path, path, as_stated, units, header.discontinuous)
    if not (options.unit or options.scale):
        contents = edf_details.with_gui_microvolts(contents, header)
    if not header.discontinuous:
        return contents
    assert contents.sfreq
    onsets, events = edf_details.record_times(path, header)
    within = np.arange(contents.values.shape[1] // len(onsets)) / contents.sfreq
    # Even a pause too short to count as a gap is a break, since the file says so.
    jumps = np.abs(np.diff(onsets) - len(within) / contents.sfreq) > max(2 / contents.sfreq, 0.02)
    return replace(
        contents,
        stamps=np.add.outer(onsets, within).ravel(),
        breaks=((np.flatnonzero(jumps) + 1) * len(within)).tolist(),
        events={name: each for name, each in contents.events.items() if name != ANNOTATIONS},
        timed_events={ANNOTATIONS: events},
    )


def _records(
    path: Path, readable: Path, options: ReadOptions, units: dict[str, str], paused: bool = False
) -> Contents:
    """The channels that share the EEG's rate. MNE would raise them all to the fastest one's."""
    with _through_mne(path, count_omitted=not paused):
        raw = _open(readable)
        rates = _rates(raw)
        eeg = [name for name in rates if not roles.role_by_name(Channel(name, units.get(name, "")))]
        surest = list(filter(is_scalp_site, eeg)) or eeg or list(rates)
        [(sfreq, _)] = Counter(rates[name] for name in surest).most_common(1)
        others = [name for name in rates if rates[name] != sfreq]
        if others:
            raw = _only(readable, [name for name in rates if name not in others], sfreq)
        values = raw.get_data()
    _blank_missing(values, [row for row, name in enumerate(raw.ch_names) if name in eeg])
    is_bdf = path.suffix.lower() == ".bdf"
    contents = mne_objects.raw_contents(raw, values, str(path), options, units, is_bdf)
    skipped = []
    for name in others:
        role = roles.role_by_name(Channel(name))
        if role in (roles.MARKERS, roles.TRIGGER, roles.CODES) or name == options.marker_column:
            with _through_mne(path, count_omitted=False):
                levels = _only(readable, [name], rates[name]).get_data()[0]
            levels, ratio = mne_objects.as_levels(levels, is_bdf), values.shape[1] / len(levels)
            found = cues_in_row(Channel(name), levels, roles.TRIGGER, [0], name).events
            contents.events[name] = [Event(round(at * ratio), code) for at, code, _ in found]
        else:
            skipped.append((name, role or f"runs at {rates[name]:g} Hz"))
    return replace(contents, skipped=skipped)


def _rates(raw: Any) -> dict[str, float]:
    """Each channel's own rate, which MNE keeps only among its private facts."""
    layout = raw._raw_extras[0]
    seconds, divisor = map(float, layout["record_length"])
    rates = layout["n_samps"][layout["sel"]] * divisor / seconds
    return dict(zip(raw.ch_names, rates.tolist(), strict=True))


def _only(path: Path, channels: list[str], sfreq: float) -> Any:
    if path.suffix.lower() != ".gdf":
        return _open(path, include=channels, exclude_after_unique=True)
    # Asked for some of a GDF's channels, MNE reads the wrong ones. This undoes its upsampling.
    return _open(path).pick(channels).resample(sfreq, npad=0)


def _blank_missing(values: np.ndarray, rows: list[int]) -> None:
    """These formats have no NaN, and write missing signal as every channel's lowest number."""
    lowest = np.arange(values.shape[1])
    for row in rows:
        lowest = lowest[values[row, lowest] == values[row].min()]
    # The padding that fills the last record is flat, which says enough, and splits nothing.
    lowest = lowest[lowest - np.arange(len(lowest)) < values.shape[1] - len(lowest)]
    if len(rows) > 1 and 8 < len(lowest) < 0.5 * values.shape[1] and values[rows, lowest[0]].any():
        values[np.array(rows)[:, None], lowest] = np.nan


def _open(path: Path, **choice: object) -> Any:
    """MNE's Raw or Epochs."""
    import mne

    epoch_readers = {
        ".fif": mne.read_epochs,
        ".gz": mne.read_epochs,
        ".set": mne.read_epochs_eeglab,
    }
    try:
        return mne.io.read_raw(path, **choice)
    except (MemoryError, FileNotFoundError):
        raise
    except Exception as error:
        if "latin1" in str(error):
            return mne.io.read_raw(path, encoding="latin1", **choice)
        if path.suffix.lower() not in epoch_readers:
            raise
        try:
            return epoch_readers[path.suffix.lower()](path)
        except (MemoryError, FileNotFoundError):
            raise
        except Exception:
            raise error from None


@contextmanager
def _through_mne(path: Path, count_omitted: bool = True) -> Iterator[None]:
    """Keep MNE quiet, and turn what it raises or warns of into a message that names the cause."""
    import mne

    try:
        with warnings.catch_warnings(record=True) as caught, mne.use_log_level("WARNING"):
            warnings.simplefilter("always")
            logging.getLogger("mne").disabled = True  # it would repeat each warning on stdout
            yield
        said = " ".join(str(warning.message) for warning in caught)
        if "Invalid tag" in said:
            raise EOFError("it ends early")
    except (MemoryError, MudriveError, PermissionError):
        raise
    except FileNotFoundError as error:
        raise MudriveError(
            f"{path} needs another file that is not beside it ({error}). Copy all the files of "
            "the recording, and keep their names."
        ) from error
    except Exception as error:  # an unknown variant or a damaged file can fail anywhere
        if getattr(error, "errno", None) == errno.ENOMEM:
            raise MemoryError from error
        cause = " ".join(str(error).split())[:160] or type(error).__name__
        raise MudriveError(
            f"MNE cannot read {path} ({cause}). It may be cut off, or a variant that MNE does not "
            "know. Copy it again, or export it as EDF or CSV from the program that wrote it."
        ) from error
    finally:
        logging.getLogger("mne").disabled = False
    if count_omitted and (omitted := re.search(r"Omitted (\d+) annotation", said)):
        _log.warning(
            "%s: %s of its cues lie outside the signal, and are left out.", path, omitted[1]
        )
