"""Everything inside mudrive is in microvolts and samples a second."""

from collections.abc import Sequence

import numpy as np

from mudrive.errors import MudriveError
from mudrive.signal.arrays import Floats

_MICROVOLTS = {"v": 1e6, "volt": 1e6, "mv": 1e3, "millivolt": 1e3}
_MICROVOLTS |= {"uv": 1.0, "μv": 1.0, "microvolt": 1.0, "nv": 1e-3, "nanovolt": 1e-3}
SMALLEST_EEG_UV = 0.1  # guessed
LARGEST_EEG_UV = 1e5  # guessed
# The median channel's RMS from 5 to 25 Hz. benchmarks/scale.py finds 1 to 20 on real scalps.
QUIETEST_RHYTHMS_UV = 0.75  # guessed
LOUDEST_RHYTHMS_UV = 50.0  # guessed


def known_scale(unit: str) -> float | None:
    """Microvolts in one `unit`, or None if it is no unit of voltage."""
    return _MICROVOLTS.get(unit.strip().casefold().removesuffix("s"))


def scale_of(unit: str) -> float:
    scale = known_scale(unit)
    if scale is None:
        raise MudriveError(f"--unit {unit} is unknown. Use uV, mV, V or nV.")
    return scale


def microvolt_scales(
    units: Sequence[str],
    given: str | None,
    signal: Floats | None,
    sfreq: float,
    origin: str,
    factor: float | None = None,
) -> Floats:
    """Microvolts in one unit of each channel, as a column. `given` overrides the stated `units`.

    A channel that states none is taken to be in microvolts, which `signal` must bear out. `factor`
    multiplies the result.
    """
    check_factor(factor)
    scales = [scale_of(given) if given else known_scale(unit) for unit in units]
    column = np.array([[scale or 1.0] for scale in scales]) * (factor or 1.0)
    if None in scales and signal is not None:
        check_microvolts(signal[:, : round(120 * sfreq) + 32] * column, sfreq, origin)
    return column


def check_factor(factor: float | None) -> None:
    if factor is not None and not 1e-12 <= factor <= 1e12:
        raise MudriveError(f"--scale {factor:g} is no factor. Give one above zero, like 0.02235.")


def check_sfreq(sfreq: float | None) -> None:
    if sfreq is not None and not 0 < sfreq < 1e6:
        raise MudriveError(f"--sfreq {sfreq:g} is no rate. Give samples a second, like 250.")


def typical_size(signal: Floats, sfreq: float) -> float | None:
    """The spread within a second on the median live channel; None if none is live."""
    length = max(1, min(max(round(sfreq), 32), signal.shape[1]))
    count = min(signal.shape[1] // length, 120)
    seconds = signal[:, : count * length].reshape(len(signal), count, length)
    with np.errstate(invalid="ignore", over="ignore"):
        spreads = (seconds - seconds[..., :1]).std(axis=2)
    live = [np.median(row[row > 0]) for row in spreads if (row > 0).any()]
    return float(np.median(live)) if live else None


def check_microvolts(signal: Floats, sfreq: float, origin: str, how: str = "--unit V") -> None:
    """Ask for the unit of a file that states none, if microvolts cannot be right."""
    size = typical_size(signal, sfreq)
    if size is not None and not SMALLEST_EEG_UV <= size <= LARGEST_EEG_UV:
        raise MudriveError(
            f"{origin} varies by about {size:.2g} within a second, which is not EEG in "
            f"microvolts. Say what its numbers are: {how}, mV, uV or nV, or a factor with --scale."
        )
