"""The local cosine transform: folding at segment edges, then a DCT-IV."""

import numpy as np
from scipy.fft import dct

from mudrive.signal.arrays import Floats


def local_cosine(samples: Floats, start: int, stop: int, overlap: int) -> Floats:
    """Coefficients of `samples[..., start:stop]`. The signal's own ends are not folded.

    Over segments that tile the signal, the transform is orthonormal.
    """
    along = (np.arange(overlap) + 0.5) / overlap
    own, other = (np.sin(np.pi / 4 * (1 + np.sin(np.pi * u / 2))) for u in (along, -along))
    segment = samples[..., start:stop].copy()
    if start > 0:
        mirrored = samples[..., start - overlap : start][..., ::-1]
        segment[..., :overlap] = own * segment[..., :overlap] + other * mirrored
    if stop < samples.shape[-1]:
        mirrored = samples[..., stop : stop + overlap][..., ::-1]
        segment[..., -overlap:] = own[::-1] * segment[..., -overlap:] - other[::-1] * mirrored
    return dct(segment, type=4, norm="ortho")
