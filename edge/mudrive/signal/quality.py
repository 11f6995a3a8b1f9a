"""How good each electrode looks, while a cap is put on or over a whole recording."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mudrive.signal.arrays import Floats, median
from mudrive.signal.bands import (
    MAINS,
    MIDDLE,
    Traits,
    cut_frames,
    frame_size,
    live_channels,
    traits_of,
)
from mudrive.signal.contact import ContactJudge
from mudrive.signal.leads import Exchange, Pairs, find_exchange
from mudrive.signal.profile import SignalProfile

# In order of precedence: an electrode is given the first state that it has.
REMEDIES = {
    "railed": "It has no contact, or its offset is too large: reseat it, or lower --gain.",
    "flat": "It gives no signal: check its lead.",
    "loose": "It picks up far more mains than a lead on the scalp does: plug it in, or reseat it.",
    "copied": "It repeats another channel: wipe away gel between them, and check the leads.",
    "off": "It gives noise but no EEG: put the cap on, or press this electrode onto the scalp.",
    "floating": "It is faint and has drifted far from the others: add gel, and reseat it.",
    "swapped": "It behaves as another electrode did in training: check the order of the leads.",
    "mains": "It picks up mains hum: add gel, and check the reference and bias electrodes.",
    "noisy": "Reseat it, part the hair, and relax the jaw and neck.",
}
_STOPPING = ("railed", "flat", "loose", "copied", "off")


@dataclass(frozen=True)
class QualityTuning:
    noisy_uv: float = 35.0  # guessed
    noisy_times: float = 3.0  # guessed; against the profile
    mains_uv: float = 150.0  # guessed
    floating_uv: float = 100_000.0  # guessed; electrodes on one scalp differ by tens of millivolts
    max_dead_share: float = 0.05  # guessed
    good_ohms: float = 20e3  # guessed
    fair_ohms: float = 750e3  # guessed


_TUNING = QualityTuning()


class Quality(NamedTuple):
    """`state` is `good` or a key of REMEDIES; `rms` is in microvolts, from 5 to 25 Hz."""

    state: str
    rms: float

    @property
    def stops(self) -> bool:
        """Whether `run` refuses to move while an electrode is like this."""
        return self.state in _STOPPING


def electrode_quality(
    recent: Floats, sfreq: float, rail: float | None, profile: SignalProfile | None = None
) -> list[Quality]:
    """From a second or two of raw signal (channels, samples)."""
    return _judge(cut_frames([recent], frame_size(sfreq)), sfreq, rail, profile, find_swaps=False)


def recording_quality(
    stretches: Iterable[Floats],
    sfreq: float,
    rail: float | None,
    profile: SignalProfile | None = None,
) -> list[Quality]:
    """What each electrode is like for most of a recording. Swaps need a profile to be seen."""
    frames = cut_frames(stretches, frame_size(sfreq))
    # A time when every channel is dead, such as a file's padding, is no electrode's fault.
    heard = live_channels(frames).any(axis=1)
    return _judge(frames[heard] if heard.any() else frames, sfreq, rail, profile, find_swaps=True)


def exchange_in(
    recent: Floats, sfreq: float, profile: SignalProfile, mirror: Pairs
) -> tuple[bool, Exchange | None]:
    """Whether some seconds of raw signal can show exchanged leads, and those that they show.

    They cannot while an electrode has no contact.
    """
    frames = cut_frames([recent], frame_size(sfreq))
    if not live_channels(frames).all():
        return False, None
    traits = traits_of(frames, sfreq)
    if ContactJudge(len(recent), profile.traits()).faults(traits):
        return False, None
    return True, _exchange(traits, profile, mirror)


def impedance_state(ohms: float) -> str:
    """`good` is what gel reaches, `fair` is usual for dry electrodes, and the rest is `poor`."""
    return "good" if ohms <= _TUNING.good_ohms else "fair" if ohms <= _TUNING.fair_ohms else "poor"


def _judge(
    frames: Floats,
    sfreq: float,
    rail: float | None,
    profile: SignalProfile | None,
    find_swaps: bool,
) -> list[Quality]:
    if not len(frames):
        return [Quality("flat", 0.0)] * frames.shape[1]
    dead = {
        "railed": (np.abs(frames) >= (rail or np.inf)).any(axis=2),
        "flat": ~live_channels(frames),
    }
    found = {state: when.mean(axis=0) > _TUNING.max_dead_share for state, when in dead.items()}
    frames = np.nan_to_num(frames, posinf=0, neginf=0)
    traits = traits_of(frames, sfreq)
    rms, hum = np.exp(traits.log_power[:, [MIDDLE, MAINS]].T / 2)
    found |= _contact_faults(traits, ~(found["railed"] | found["flat"]), profile)
    offsets = median(frames[:, :, 0])
    drifted = np.abs(offsets - median(offsets)) > _TUNING.floating_uv
    found |= {"floating": drifted & (rms < median(rms) / 2), "mains": hum > _TUNING.mains_uv}
    found["noisy"] = rms > _TUNING.noisy_uv
    if profile:
        found["noisy"] |= _has_grown(rms, profile)
        if find_swaps and not any(found[state].any() for state in _STOPPING if state in found):
            exchange = _exchange(traits, profile)
            found["swapped"] = np.isin(np.arange(len(rms)), exchange.pairs if exchange else ())
    order = [state for state in REMEDIES if state in found]
    states = np.select([found[state] for state in order], order, "good")
    return [Quality(str(state), float(level)) for state, level in zip(states, rms, strict=True)]


def _exchange(traits: Traits, profile: SignalProfile, mirror: Pairs = ()) -> Exchange | None:
    """A noisy electrode can look like another, and leaves a finding about the rest unsure."""
    found = find_exchange(traits.correlation, np.array(profile.correlation), mirror)
    noisy = _has_grown(np.exp(traits.log_power[:, MIDDLE] / 2), profile)
    if not found or noisy[np.ravel(found.pairs)].any():
        return None
    return found._replace(is_sure=found.is_sure and not noisy.any())


def _has_grown(rms: Floats, profile: SignalProfile) -> np.ndarray:
    growth = rms / profile.middle
    return growth > _TUNING.noisy_times * max(median(growth), 1)


def _contact_faults(
    traits: Traits, live: np.ndarray, profile: SignalProfile | None
) -> dict[str, np.ndarray]:
    """Dead channels are left out, since they would make the others look unrelated."""
    rows = np.flatnonzero(live)
    if not len(rows):
        return {}
    judge = ContactJudge(len(rows), profile.traits().pick(rows) if profile else None)
    everyone = np.arange(len(live))
    return {
        state: np.isin(everyone, rows[channels])
        for state, channels in judge.faults(traits.pick(rows)).items()
    }
