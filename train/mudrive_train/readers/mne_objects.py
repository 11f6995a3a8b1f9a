"""MNE's Raw and Epochs, from a file or from the caller."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mudrive.errors import MudriveError
from mudrive.signal import behaviour, names, roles
from mudrive.signal.arrays import Floats
from mudrive.signal.roles import Channel
from mudrive.signal.units import (
    LARGEST_EEG_UV,
    check_microvolts,
    known_scale,
    scale_of,
    typical_size,
)
from mudrive_train.readers.assembly import assemble, assemble_epochs
from mudrive_train.readers.contents import ANNOTATIONS, Contents, real_day
from mudrive_train.readers.options import ReadOptions
from mudrive_train.readers.recording import DOUBLE, INTEGER, SINGLE, Event, Recording
from mudrive_train.readers.resampling import same_rate

_log = logging.getLogger("mudrive")
_PRECISIONS = {"single": SINGLE, "short": INTEGER, "int": INTEGER}
_KINDS = {"eeg": "", "stim": roles.TRIGGER}
_NOT_ACQUIRED = "BAD_ACQ_SKIP"


def from_object(data: Any, number: int, options: ReadOptions) -> Recording:
    import mne

    if not isinstance(data, mne.io.BaseRaw | mne.BaseEpochs):
        raise MudriveError(
            f"A recording must be a path, an MNE Raw or MNE Epochs, and not {type(data).__name__}."
        )
    origin = f"{'Epochs' if isinstance(data, mne.BaseEpochs) else 'Raw'} object {number}"
    with mne.use_log_level("ERROR"):
        data = data.copy()
        return converted(data, data.get_data(), origin, options)


def converted(
    data: Any,
    values: Floats,
    origin: str,
    options: ReadOptions,
    classes: Mapping[int, str] | None = None,
) -> Recording:
    """`values` are the object's numbers, and are changed in place. `classes` overrules epochs'."""
    scaled = replace(options, unit=None)
    if values.ndim == 2:
        return assemble(raw_contents(data, values, origin, options), scaled)
    if not len(values):
        raise MudriveError(f"{origin} holds no epochs. They may all have been rejected.")
    codes = {number: names.marker_code(name) for name, number in data.event_id.items()}
    cue = -round(data.times[0] * data.info["sfreq"])
    trials = [
        Event(cue, (classes or {}).get(at, codes[number]))
        for at, number in enumerate(data.events[:, 2])
    ]
    contents = _contents(data, np.hstack(list(values)), origin, options, {}, False)
    return assemble_epochs(contents, scaled, trials)


def raw_contents(
    raw: Any,
    values: Floats,
    origin: str,
    options: ReadOptions,
    units: Mapping[str, str] | None = None,
    has_status_bits: bool = False,
) -> Contents:
    """In microvolts. `units` are those that the file stated, by channel."""
    notes, sfreq = raw.annotations, raw.info["sfreq"]
    samples = np.round((notes.onset - raw.first_time) * sfreq).astype(int)
    events = [
        Event(min(int(sample), raw.n_times - 1), code, float(duration))
        for sample, text, duration in zip(samples, notes.description, notes.duration, strict=True)
        if (code := names.marker_code(text))
    ]
    for sample, code, duration in events:
        if code == _NOT_ACQUIRED:
            values[:, sample : sample + round(duration * sfreq)] = np.nan
    contents = _contents(raw, values, origin, options, units or {}, has_status_bits)
    return replace(contents, events={ANNOTATIONS: events})


def as_levels(row: Floats, has_status_bits: bool = False) -> Floats:
    """A row of codes as they were sent, which MNE has scaled if their unit was a voltage."""
    largest = np.abs(np.nan_to_num(row)).max()
    for scale in (1, 1e3, 1e6):
        if largest * scale > 0.9 and behaviour.is_whole(row * scale, 0.05):
            # In BDF, the bits above the 16th are the amplifier's status.
            return (row * scale).round() % 2**16 if has_status_bits else (row * scale).round() + 0.0
    return (row * (1e6 if largest < 0.01 else 1)).round(2) if largest * 1e6 > 0.5 else row * 0


def _contents(
    data: Any,
    values: Floats,
    origin: str,
    options: ReadOptions,
    units: Mapping[str, str],
    has_status_bits: bool,
) -> Contents:
    rate = float(data.info["sfreq"])
    if options.sfreq and not same_rate(options.sfreq, rate):
        raise MudriveError(
            f"{origin} says that it runs at {rate:g} Hz. Leave out --sfreq; --resample changes "
            "the rate."
        )
    channels = [
        _channel(name, kind, units.get(name, ""))
        for name, kind in zip(data.ch_names, data.get_channel_types(), strict=True)
    ]
    found = roles.find_roles(channels, also_eeg=options.names_of_eeg())
    rows = [row for row, role in enumerate(found) if role == roles.EEG]
    scale = 1.0
    if rows:
        head = values[rows, : round(120 * rate) + 32]
        scale = _scale(head, rate, options, channels[rows[0]].unit, origin)
    for row, channel in enumerate(channels):
        is_site = names.is_scalp_site(channel.name)
        if found[row] == roles.EEG and (is_site or not behaviour.holds_codes(values[row])):
            values[row] *= scale
        else:
            values[row] = as_levels(values[row], has_status_bits and found[row] == roles.TRIGGER)
        if found[row] == roles.EEG:
            channels[row] = channel._replace(unit="uV")
    return Contents(
        origin,
        channels,
        values,
        rate,
        marked_channels=data.info["bads"],
        day=real_day(data.info["meas_date"]),
        precision=_PRECISIONS.get(getattr(data, "orig_format", "single"), DOUBLE),
    )


def _channel(name: str, kind: str, unit: str) -> Channel:
    if kind in _KINDS:
        return Channel(name, unit, _KINDS[kind])
    # The name is the better guide, since a row of cues is often typed as "misc".
    return Channel(
        name,
        unit,
        roles.role_by_name(Channel(name)) or roles.role_by_name(Channel(kind)) or roles.AUXILIARY,
    )


def _scale(volts: Floats, sfreq: float, options: ReadOptions, stated: str, origin: str) -> float:
    """Microvolts in one of MNE's numbers. It made them volts from the `stated` unit."""
    size = typical_size(volts, sfreq) or 0.0
    if options.unit:
        # The unit is that of the numbers in the file, or, where that is no EEG, of MNE's own.
        of_mne = scale_of(options.unit)
        of_file = of_mne * 1e6 / (known_scale(stated) or 1e6)
        return of_file if size * of_file <= LARGEST_EEG_UV else of_mne
    if options.scale:
        return 1e6
    if size * 1e6 > 10 * LARGEST_EEG_UV:
        _log.warning(
            "%s would vary by %.2g volts, so its numbers were read as microvolts. --unit changes "
            "that.",
            origin,
            size,
        )
        return 1.0
    check_microvolts(volts * 1e6, sfreq, origin)
    return 1e6
