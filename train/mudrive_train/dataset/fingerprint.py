"""Recognises a signal that was met before: copied, converted, rescaled, resampled or cropped.

A probe is the sign of one channel's beta band at 128 moments of a trial. It is slid along the
other signal, and matches where 15 signs in 16 agree. Unrelated EEG reaches 14 at best.
"""

import base64
from dataclasses import dataclass

import numpy as np

from mudrive.errors import MudriveError
from mudrive.signal.arrays import Ints
from mudrive_train.dataset.session import Session
from mudrive_train.dataset.windows import Stream
from mudrive_train.maths.filtering import Band, filter_runs

# Above the alpha rhythm, which is regular enough to match by chance, and below the mains.
_BAND = Band(14, 32)
_BITS = 128
_BITS_A_SECOND = 40
# Subtracting the signal this long before cancels every multiple of 5 Hz: the boards' own tones.
_COMB_S = 0.2
_BATCH = 1 << 14


@dataclass(frozen=True)
class FingerprintTuning:
    min_correlation: float = 0.875  # derived: 15 signs in 16
    max_tone_share: float = 0.3  # guessed
    after_cue_s: float = 0.6  # guessed
    idle_step_s: float = 8.0  # guessed
    probes_in_card: int = 128  # guessed
    probes_in_check: int = 256  # guessed
    max_repeated_share: float = 0.05  # guessed
    min_simulated_matches: int = 4  # guessed


_TUNING = FingerprintTuning()


def fingerprint(session: Session) -> str:
    """For the model card. The signal cannot be rebuilt from it."""
    _, probes = _probes(session, _TUNING.probes_in_card)
    return base64.b64encode(np.packbits(probes > 0).tobytes()).decode()


def runs_seen_before(session: Session, printed: str) -> list[str]:
    """The recordings of a session that hold some of the signal with this fingerprint."""
    bits = np.unpackbits(np.frombuffer(base64.b64decode(printed), dtype=np.uint8))
    probes = (2.0 * bits.reshape(-1, _BITS) - 1).astype(np.float32)
    runs = {_run_at(session, sample) for _, sample in _matches(session, probes)}
    return [session.origins[run] for run in sorted(runs)]


def check_no_repeats(session: Session) -> None:
    """Refuse signal that is there twice: a model would be scored on what it had learnt."""
    starts, probes = _probes(session, _TUNING.probes_in_check)
    repeated = set()
    for probe, sample in _matches(session, probes, starts):
        first, second = sorted(_run_at(session, at) for at in (starts[probe], sample))
        if first != second:
            raise MudriveError(
                f"{session.origins[second]} holds the same signal as {session.origins[first]}, "
                "whole or in part. Given twice, it would flatter the score. Give it once."
            )
        repeated.add(probe)
    if len(repeated) > _TUNING.max_repeated_share * len(probes):
        raise MudriveError(
            f"{session.origins[_run_at(session, starts[min(repeated)])]} holds the same signal "
            "twice, which would flatter the score. Cut out the repeated part."
        )


def _probes(session: Session, limit: int) -> tuple[Ints, np.ndarray]:
    """Each probe's first sample, and its signs (probes, bits)."""
    stream, offsets = session.stream, _offsets(session.stream)
    idle = np.flatnonzero(session.idle)[5 :: stream.hops(_TUNING.idle_step_s)] * stream.hop
    starts = np.union1d(_trial_starts(session), idle)
    starts = starts[(starts >= 0) & (starts + offsets[-1] < stream.signal.shape[1])]
    starts = starts[:: len(starts) // limit + 1]
    probes = _signs(stream)[starts[:, None] + offsets]
    # A steady tone or a dead stretch would match any other.
    power = np.abs(np.fft.rfft(probes)) ** 2
    varied = power.max(axis=1) < _TUNING.max_tone_share * power.sum(axis=1)
    usable = probes.all(axis=1) & varied
    return starts[usable], probes[usable]


def _matches(
    session: Session, probes: np.ndarray, own: Ints | None = None
) -> list[tuple[int, int]]:
    """Each probe and sample at which it fits, apart from near its `own` place in this session."""
    signs, offsets = _signs(session.stream), _offsets(session.stream)
    samples = np.arange(len(signs) - offsets[-1])
    if session.simulated:
        # The simulated subject's noise is the same each time; only a copy has the same cues too.
        samples = np.intersect1d(samples, _trial_starts(session))
    found: list[tuple[int, int]] = []
    for batch in np.array_split(samples, len(samples) // _BATCH + 1):
        agreement = np.abs(signs[batch[:, None] + offsets] @ probes.T)
        rows, columns = np.nonzero(agreement >= _TUNING.min_correlation * _BITS)
        found += zip(columns.tolist(), batch[rows].tolist(), strict=True)
    if own is not None:
        found = [(probe, at) for probe, at in found if abs(at - own[probe]) > offsets[-1]]
    return [] if session.simulated and len(found) < _TUNING.min_simulated_matches else found


def _trial_starts(session: Session) -> Ints:
    cues = np.array([trial.cue for trial in session.trials], dtype=np.int64)
    return cues + round(_TUNING.after_cue_s * session.stream.sfreq)


def _signs(stream: Stream) -> np.ndarray:
    sections = _BAND.sections(stream.sfreq)
    beta = filter_runs(stream.signal[:1], stream.clean_runs(), sections, stream.hop)[0]
    beta = np.nan_to_num(beta)
    return np.sign(beta - np.roll(beta, round(_COMB_S * stream.sfreq))).astype(np.float32)


def _offsets(stream: Stream) -> Ints:
    return np.round(np.arange(_BITS) * stream.sfreq / _BITS_A_SECOND).astype(np.int64)


def _run_at(session: Session, sample: int) -> int:
    """The recording that holds the middle of a probe that begins at this sample."""
    stream = session.stream
    return int(session.hop_runs[(sample + _offsets(stream)[_BITS // 2]) // stream.hop])
