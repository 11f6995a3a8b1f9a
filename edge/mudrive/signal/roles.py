"""Which channels of a file or a stream are EEG, and what the others are.

A role is a phrase that can be shown as the reason for leaving a channel out.
"""

import logging
import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from mudrive.errors import MudriveError
from mudrive.signal import behaviour
from mudrive.signal.arrays import Floats
from mudrive.signal.names import (
    channel_key,
    check_distinct,
    is_scalp_site,
    listing,
    tidy_channel,
    words_of,
)

EEG = "EEG"
MARKERS, TRIGGER, PIN = "markers", "a trigger", "a digital pin"
CODES, TEXT = "a few held values", "text"
CLOCK, COUNTER = "a clock", "a counter"
MOTION, AUXILIARY, DERIVED = "motion", "an auxiliary input", "a derived value"
EMPTY = "empty"
MIGHT_HOLD_CUES = (AUXILIARY, "a trial number", "bookkeeping")

# The first role that has a word of the name is taken, so "MarkerIndex" is a counter.
_WORDS = {
    CLOCK: r"times?|(time)?stamps?|ts|\w*clock\w*|date|datetime|unix|seconds|millis|micros|onset"
    r"|latency",
    COUNTER: r"count|counter|cnt|index|idx|packet|package|samples?|frame|seq|sequence|unnamed",
    "bookkeeping": r"duration|dt|epoch|subject|participant|session|run|block|version|unused"
    r"|\w*buffer\w*",
    "another body signal": r"[hvlr]?e[ocmk]g\w*|resp|respiration|gsr|eda|ppg|temp|temperature|spo"
    r"|heart|hr|bpm|optics?|nirs",
    MOTION: r"acc(el\w*|[xyz])?|gyro?(scope|[xyz])?|mag(netometer|[xyz])?|mot|motion|imu|quat\w*"
    r"|roll|pitch|yaw",
    "battery": r"bat|batt|battery",
    "contact quality": r"\w*quality|cq|eq|hsi|contact|imp|impedances?|valid\w*|interpolated?"
    r"|headband\w*|band on|rssi|drl|sync",
    DERIVED: r"delta|theta|alpha|beta|gamma|pow|power|psd|fft|attention|meditation|mellow|focus"
    r"|concentration|engagement|pm|mc|fe",
    PIN: r"digital|button",
    TRIGGER: r"sti|stim|trig|triggers?|trg|ttl",
    MARKERS: r"markers?|mrk|events?|labels?|annotations?|cues?|class|classes|targets?|condition"
    r"|stimul\w+|trial type|elements",
    "a trial number": r"trials?|id",
    CODES: r"status",
    AUXILIARY: r"aux|auxiliary|analog|other|misc|not used|audio|photo\w*",
}
_PATTERNS = {role: re.compile(rf"\b({words})\b") for role, words in _WORDS.items()}
_OTHER_UNIT = re.compile(
    r"m?g|m/s.*|(deg|°|rad).*|dps|%|percent|[km]?(ohms?|ω)|bpm|hz|db|bels?|[uμ][ts]|[uμ]v\W?[2²].*"
)
_INPUT_NAME = re.compile(r"([a-z]{0,2}\d+)?")
_FEWEST_SAMPLES = 64  # guessed
_USED = (CLOCK, COUNTER, MARKERS, TRIGGER, PIN, CODES)

_log = logging.getLogger("mudrive")


class Channel(NamedTuple):
    """As a file describes it. `kind` is its stated type. Text is held as indices into `texts`."""

    name: str
    unit: str = ""
    kind: str = ""
    texts: Sequence[str] | None = None


def role_by_name(channel: Channel) -> str | None:
    """None where the channel's name, type and unit all allow it to be EEG."""
    if channel.kind in _WORDS:
        return channel.kind
    for text in (channel.kind, "" if is_scalp_site(channel.name) else channel.name):
        words = " ".join(words_of(text))
        if role := next((role for role, known in _PATTERNS.items() if known.search(words)), None):
            return role
    if re.fullmatch(r"t([ _(\[]+(m?s|sec)[)\]]?)?", channel.name.casefold()):
        return CLOCK
    if _OTHER_UNIT.fullmatch(channel.unit.strip().casefold()):
        return f"measured in {channel.unit.strip()}"
    return TEXT if channel.texts is not None else None


def find_roles(
    channels: Sequence[Channel], values: Floats | None = None, also_eeg: Collection[str] = ()
) -> list[str]:
    """Each channel's role, from its description and, if given, its row of `values`."""
    roles = [role_by_name(channel) or EEG for channel in channels]
    sites = {channel_key(each.name) for each in channels if is_scalp_site(each.name)}
    for row, channel in enumerate(channels):
        parts = re.split(r"[\W_]+", channel.name)
        about_a_site = not sites.isdisjoint(map(channel_key, parts))
        # "C3-Cz" is EEG, but "C3 smoothed" beside "C3" is made from it.
        is_lead = is_scalp_site(channel.name) or all(map(is_scalp_site, filter(None, parts)))
        if roles[row] == EEG and about_a_site and not is_lead:
            roles[row] = DERIVED
    if values is not None and values.shape[1] >= _FEWEST_SAMPLES:
        judged = _by_behaviour(channels, values, roles)
        roles = judged if EEG in judged else roles
    forced = {channel_key(name) for name in also_eeg}
    return [
        EEG if channel.texts is None and channel_key(channel.name) in forced else role
        for channel, role in zip(channels, roles, strict=True)
    ]


def pick_eeg(
    channels: Sequence[Channel],
    roles: Sequence[str],
    origin: str,
    skipped: Sequence[tuple[str, str]] = (),
) -> tuple[list[int], tuple[str, ...]]:
    """The EEG's rows and its tidied names. What is neither EEG, cues nor time is reported."""
    rows = [row for row, role in enumerate(roles) if role == EEG]
    others = [(name_or_place(channels, row), role) for row, role in enumerate(roles) if role != EEG]
    if not rows:
        known = listing(name for name, _ in [*others, *skipped])
        raise MudriveError(
            f"{origin} has no EEG channels, only {known}. If some of those are EEG, name them "
            "with --also-eeg."
        )
    unused = [name for name, role in [*others, *skipped] if role not in _USED]
    if unused:
        _log.warning("%s: not EEG, so left out: %s.", origin, listing(unused, 12))
    tidied = tuple(tidy_channel(channels[row].name) or f"ch{n}" for n, row in enumerate(rows, 1))
    check_distinct(tidied, origin)
    return rows, tidied


def name_or_place(channels: Sequence[Channel], row: int) -> str:
    return channels[row].name or f"column {row + 1}"


def is_input_name(name: str) -> bool:
    """Whether the name is absent or only counts an amplifier's inputs, like `EEG 3` or `B12`."""
    return bool(_INPUT_NAME.fullmatch(channel_key(name)))


def _by_behaviour(channels: Sequence[Channel], values: Floats, roles: list[str]) -> list[str]:
    """A scalp site is EEG even when it is dead. The less a name says, the more its numbers do."""
    roles = list(roles)
    sites = [
        row for row, role in enumerate(roles) if role == EEG and is_scalp_site(channels[row].name)
    ]
    others = [row for row, role in enumerate(roles) if role == EEG and row not in sites]
    for row in others:
        if behaviour.counts(values[row]):
            roles[row] = COUNTER
    filled = [row for row in sites + others if roles[row] == EEG and not _is_empty(values[row])]
    for row in others:
        if (
            filled
            and _is_empty(values[row])
            and not _holds_a_place(channels[row].name, row, filled)
        ):
            roles[row] = EMPTY
    open_rows = [row for row, role in enumerate(roles) if role == EEG]
    inputs = [row for row in open_rows if row not in sites and is_input_name(channels[row].name)]
    for row, role in _beside_the_inputs(values, inputs).items():
        roles[row] = role
    electrodes = [row for row in sites + inputs if roles[row] == EEG]
    for row in sorted(set(open_rows) - {*sites, *inputs}):
        roles[row] = _plainly_not_eeg(values[row]) or EEG
        if roles[row] == EEG and len(electrodes) > 1:
            roles[row] = _unlike(values[row], values[electrodes[:16], :4096]) or EEG
    return roles


def _is_empty(row: Floats) -> bool:
    return bool(np.isnan(row[0]) and np.isnan(row).all())


def _holds_a_place(name: str, row: int, filled: list[int]) -> bool:
    """An empty input before others is a dead electrode. Without it, they would all move up one."""
    return is_input_name(name) and row < max(filled) and (bool(name) or row > min(filled))


def _beside_the_inputs(values: Floats, rows: list[int]) -> dict[int, str]:
    """Amplifiers keep their EEG inputs together, and put everything else before or after them."""
    head = values[:, :4096]
    live = [at for at, row in enumerate(rows) if behaviour.wanders(head[row])]
    if not live:
        return {row: role for row in rows if (role := _plainly_not_eeg(values[row]))}
    end = _start_of_motion(head, rows, live[0] + 2)
    found = {row: role for row in rows[: live[0]] if (role := _plainly_not_eeg(values[row]))}
    found |= dict.fromkeys(rows[end : end + 3] if end else [], MOTION)
    past_the_eeg = end is not None
    for row in rows[end + 3 if end else live[-1] + 1 :]:
        role = _plainly_not_eeg(values[row])
        past_the_eeg = past_the_eeg or role is not None
        if past_the_eeg:
            found[row] = role or AUXILIARY
    return found


def _start_of_motion(values: Floats, rows: list[int], earliest: int) -> int | None:
    """Where an accelerometer's axes begin. A dead electrode before them could pass for one."""
    starts = []
    for at in range(earliest, len(rows) - 2):
        axes = values[rows[at : at + 3]]
        if behaviour.shows_gravity(axes):
            eeg_step = np.median([behaviour.usual_step(values[row]) for row in rows[:at]])
            if 20 * max(map(behaviour.usual_step, axes)) < eeg_step:
                starts.append(at)
    moving = (at for at in starts if behaviour.steps_of(values[rows[at]]).any())
    return next(moving, starts[-1] if starts else None)


def _plainly_not_eeg(row: Floats) -> str | None:
    if behaviour.rises(row):
        # Unix milliseconds are whole numbers too, but no counter gets so far.
        counts = behaviour.is_whole(row) and np.nanmax(row) < 1e9
        if counts or (behaviour.steps_of(row) < -0.5).mean() < 0.002:
            return COUNTER if counts else CLOCK
    return CODES if behaviour.holds_codes(row) else None


def _unlike(row: Floats, electrodes: Floats) -> str | None:
    if not behaviour.steps_of(row).any():
        return "never changes"
    if not behaviour.wanders(row):
        return "changes too seldom"
    eeg_step = np.median([behaviour.usual_step(each) for each in electrodes])
    return "far smoother than the EEG" if 50 * behaviour.usual_step(row) < eeg_step else None


def best_cue_row(channels: Sequence[Channel], roles: Sequence[str]) -> int | None:
    rows = [row for row, role in enumerate(roles) if role in (MARKERS, TRIGGER)]
    return min(rows, key=lambda row: cue_rank(channels[row].name), default=None)


def cue_rank(name: str) -> int:
    """Lower is better, where several columns describe the same cues."""
    words = words_of(name)
    if words in (["marker"], ["markers"]):
        return 0
    return 2 if "marker" in words and {"type", "hardware"} & set(words) else 1
