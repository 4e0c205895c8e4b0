"""Cheap measures of a window's size, spectrum and rhythm, from one short FFT."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ictalflow.features.arrays import Floats, as_floats

EDGES_HZ = (1, 3, 5, 8, 13, 20, 30, 45)
"""The last stays below either mains frequency, and within a recording at 100 Hz."""
PEAK_HZ = (2, 20)
NAMES = (*(f"power_{low}_{high}" for low, high in pairwise(EDGES_HZ)), "peakedness", "steadiness")
_FLAT_UV = 1e-6
_LEAST_SHARE = 1e-9


def rhythm_features(x: ArrayLike, sampling_rate: float) -> Floats:
    """Return ... × 9 natural logarithms for each window along the last axis, in `NAMES` order.

    All come from the steps between samples, which have no offset and a nearly flat spectrum. Seven
    are powers in the bands of `EDGES_HZ`, under a Hann taper. Peakedness is the mean square of the
    spectrum over its squared mean, within `PEAK_HZ`: high for a rhythm and its harmonics.
    Steadiness is the squared mean step size over the mean squared step: low for a blink or a pop.
    A window that is flat, or holds NaN or infinity, gives NaN.
    """
    samples = as_floats(x, "x")
    length = samples.shape[-1]
    if not 2 * EDGES_HZ[-1] <= sampling_rate <= length:
        raise ValueError(
            f"the windows must last at least 1 s at {2 * EDGES_HZ[-1]} Hz or more, "
            f"not {length} samples at {sampling_rate:g} Hz"
        )
    hz = np.fft.rfftfreq(length, 1 / sampling_rate)
    edges = hz.searchsorted(EDGES_HZ)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        steps = np.diff(samples)
        size, square = np.abs(steps).mean(axis=-1), np.square(steps).mean(axis=-1)
        spectrum = np.fft.rfft(steps * np.hanning(length - 1), length)[..., : edges[-1]]
        power = (spectrum.real**2 + spectrum.imag**2) / length**2
        power += _LEAST_SHARE * square[..., np.newaxis] / length
        peak = power[..., slice(*hz.searchsorted(PEAK_HZ))]
        peakedness = np.square(peak).mean(axis=-1) / np.square(peak.mean(axis=-1))
        bands = np.add.reduceat(power, edges[:-1], axis=-1)
        values = np.log(np.concatenate([bands, np.stack([peakedness, size**2 / square], -1)], -1))
    values[~((size > _FLAT_UV) & np.isfinite(values).all(axis=-1))] = np.nan
    return values
