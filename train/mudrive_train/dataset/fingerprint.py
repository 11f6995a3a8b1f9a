"""Recognises a signal that was met before: copied, converted, rescaled, resampled or cropped.

A probe is the sign of one channel's beta band at 128 moments of a trial. It is slid along the
other signal, and matches where 15 signs in 16 agree. Unrelated EEG reaches 14 at best.
"""

import base64

import numpy as np

from mudrive.errors import MudriveError
from mudrive.signal.arrays import Ints
from mudrive_train.dataset.session import Session
from mudrive_train.dataset.windows import Stream
from mudrive_train.maths.filtering import Band, filter_runs

# Above the alpha rhythm, which is regular enough to match by chance, and below the mains.
_BAND = Band(14, 32)
_BITS, _BITS_A_SECOND = 128, 40
_MIN_CORRELATION = 0.875
_MAX_TONE_SHARE = 0.3
# Subtracting the signal this long before cancels every multiple of 5 Hz: the boards' own tones.
_COMB_S = 0.2
_AFTER_CUE_S, _IDLE_STEP_S = 0.6, 8.0
_PROBES_IN_CARD, _PROBES_IN_CHECK = 128, 256
_MAX_REPEATED_SHARE = 0.05
_MIN_SIMULATED_MATCHES = 4
_BATCH = 1 << 14


def fingerprint(session: Session) -> str:
    """For the model card. The signal cannot be rebuilt from it."""
    _, probes = _probes(session, _PROBES_IN_CARD)
    return base64.b64encode(np.packbits(probes > 0).tobytes()).decode()


def runs_seen_before(session: Session, printed: str) -> list[str]:
    """The recordings of a session that hold some of the signal with this fingerprint."""
    bits = np.unpackbits(np.frombuffer(base64.b64decode(printed), dtype=np.uint8))
    probes = (2.0 * bits.reshape(-1, _BITS) - 1).astype(np.float32)
    runs = {_run_at(session, sample) for _, sample in _matches(session, probes)}
    return [session.origins[run] for run in sorted(runs)]


def check_no_repeats(session: Session) -> None:
    """Refuse signal that is there twice: a model would be scored on what it had learnt."""
    starts, probes = _probes(session, _PROBES_IN_CHECK)
    repeated = set()
    for probe, sample in _matches(session, probes, starts):
        first, second = sorted(_run_at(session, at) for at in (starts[probe], sample))
        if first != second:
            raise MudriveError(
                f"{session.origins[second]} holds the same signal as {session.origins[first]}, "
                "whole or in part. Given twice, it would flatter the score. Give it once."
            )
        repeated.add(probe)
    if len(repeated) > _MAX_REPEATED_SHARE * len(probes):
        raise MudriveError(
            f"{session.origins[_run_at(session, starts[min(repeated)])]} holds the same signal "
            "twice, which would flatter the score. Cut out the repeated part."
        )


def _probes(session: Session, limit: int) -> tuple[Ints, np.ndarray]:
    """Each probe's first sample, and its signs (probes, bits)."""
    stream, offsets = session.stream, _offsets(session.stream)
    idle = np.flatnonzero(session.idle)[5 :: stream.hops(_IDLE_STEP_S)] * stream.hop
    starts = np.union1d(_trial_starts(session), idle)
    starts = starts[(starts >= 0) & (starts + offsets[-1] < stream.signal.shape[1])]
    starts = starts[:: len(starts) // limit + 1]
    probes = _signs(stream)[starts[:, None] + offsets]
    # A steady tone or a dead stretch would match any other.
    power = np.abs(np.fft.rfft(probes)) ** 2
    usable = probes.all(axis=1) & (power.max(axis=1) < _MAX_TONE_SHARE * power.sum(axis=1))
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
        rows, columns = np.nonzero(agreement >= _MIN_CORRELATION * _BITS)
        found += zip(columns.tolist(), batch[rows].tolist(), strict=True)
    if own is not None:
        found = [(probe, at) for probe, at in found if abs(at - own[probe]) > offsets[-1]]
    return [] if session.simulated and len(found) < _MIN_SIMULATED_MATCHES else found


def _trial_starts(session: Session) -> Ints:
    cues = np.array([trial.cue for trial in session.trials], dtype=np.int64)
    return cues + round(_AFTER_CUE_S * session.stream.sfreq)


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
