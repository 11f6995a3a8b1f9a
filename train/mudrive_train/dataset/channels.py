"""Which rows of each recording a model is trained on."""

import logging
from collections.abc import Sequence

from mudrive.errors import MudriveError
from mudrive.signal.names import channel_key, check_distinct, first_number, lined_up_keys, listing
from mudrive_train.readers.recording import Recording
from mudrive_train.readers.xdf import ANOTHER_SIGNAL

_log = logging.getLogger("mudrive")
_DEAD, _LOOSE = "dead or railed", "off the scalp"


def choose_channels(
    recordings: Sequence[Recording], wanted: str | None, keep_dead: bool = False
) -> tuple[list[list[int]], list[str]]:
    """Rows for each recording, in one order, and the dead or railed channels left out."""
    first = recordings[0]
    keys = [_keys_beside(each, first) for each in recordings]
    names = _wanted_names(first, wanted) if wanted else list(first.info.channels)
    check_distinct(names, "--channels")
    all_dead: list[str] = []
    for recording, known in zip(recordings, keys, strict=True):
        missing = [name for name in names if channel_key(name) not in known]
        if missing and (wanted or 2 * len(missing) > len(names)):
            raise MudriveError(
                f"{recording.origin} lacks the channels {listing(missing)}; it has "
                f"{listing(recording.info.channels)}. Give --channels that all files share, or "
                "--channel-names."
            )
        own = [
            recording.info.channels[known.index(channel_key(n))] for n in names if n not in missing
        ]
        causes = {"missing": missing}
        for cause, unfit in ({} if keep_dead else _unfit(recording, own, bool(wanted))).items():
            causes[cause] = [
                known[recording.info.channels.index(name)] for name in _among(own, unfit)
            ]
        for cause, unfit in causes.items():
            if left_out := _among(names, unfit):
                _log.warning("Left out, %s in %s: %s.", cause, recording.origin, listing(left_out))
                names = [name for name in names if name not in left_out]
                all_dead += left_out if cause in (_DEAD, _LOOSE) else []
    if len(names) < 2:
        raise MudriveError(
            f"A model needs two live channels, and there is only: {listing(names)}. Check the "
            "electrodes and record again, or widen --channels."
        )
    return [[known.index(channel_key(name)) for name in names] for known in keys], all_dead


def _keys_beside(recording: Recording, first: Recording) -> list[str]:
    """Its channels' keys, counted as those of the first recording are."""
    channels = recording.info.channels
    keys = lined_up_keys(channels, first_number(first.info.channels))
    if keys != list(map(channel_key, channels)):
        _log.info(
            "%s counts its channels from %d and %s does not, so they are matched by position.",
            *(recording.origin, first_number(channels), first.origin),
        )
    return keys


def _unfit(recording: Recording, names: list[str], by_choice: bool) -> dict[str, Sequence[str]]:
    """The channels not to train on, by cause. A mark gives way to the user's own choice."""
    unfit: dict[str, Sequence[str]] = {
        _DEAD: recording.bad_channels(),
        _LOOSE: recording.loose_channels(),
    }
    if not by_choice:
        return unfit | {"marked as bad": recording.marked_channels}
    if kept := _among(names, recording.marked_channels):
        _log.warning(
            "Kept since --channels names it, though marked as bad in %s: %s.",
            recording.origin,
            listing(kept),
        )
    return unfit


def _among(names: list[str], others: Sequence[str]) -> list[str]:
    keys = set(map(channel_key, others))
    return [name for name in names if channel_key(name) in keys]


def _wanted_names(recording: Recording, wanted: str) -> list[str]:
    channels = recording.info.channels
    by_key = {str(number): name for number, name in enumerate(channels, 1)}
    by_key |= {key: name for name in channels if not (key := channel_key(name)).isdecimal()}
    by_name = {name.casefold(): name for name in channels if not name.isdecimal()}
    items = [item.strip() for item in wanted.split(",") if item.strip()]
    found = [by_name.get(item.casefold()) or by_key.get(channel_key(item)) for item in items]
    if None in found:
        unknown = (item for item, name in zip(items, found, strict=True) if name is None)
        raise MudriveError(
            f"{recording.origin} has no channel {listing(unknown)}. Choose from "
            f"{listing(channels, 80)}, or numbers from 1 to {len(channels)}.{_hint(recording)}"
        )
    return [name for name in found if name]


def _hint(recording: Recording) -> str:
    if any(reason == ANOTHER_SIGNAL for _, reason in recording.decisions.left_out):
        return " The file holds another signal too, which --stream chooses."
    return " --also-eeg keeps a channel that was left out." * bool(recording.decisions.left_out)
