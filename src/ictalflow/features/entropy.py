"""The nineteen complexity and power features of Abou-Abbas et al. (2022), section 2.2.2."""

import math

import numpy as np
import pywt
from numpy.typing import ArrayLike

from ictalflow.features.arrays import Floats, as_floats
from ictalflow.features.entropy_settings import (
    BANDS,
    FEATURES,
    PERMUTATION_SCALES,
    EntropyFeatureSettings,
)
from ictalflow.features.rows import map_rows
from ictalflow.features.sample_matches import sample_entropy


def entropy_features(
    x: ArrayLike,
    sampling_rate: float,
    settings: EntropyFeatureSettings | None = None,
    *,
    threads: int = 1,
) -> Floats:
    """Return the features of each window along the last axis (µV), as ... × 19 in `FEATURES` order.

    A flat window gives 0 for every feature. A window with NaN or infinite samples, or one shorter
    than `settings.shortest_window(sampling_rate)`, gives NaN for every feature. Any other window,
    clipped or not, gives finite values.
    """
    if not 0 < sampling_rate < math.inf:
        raise ValueError(f"sampling_rate must be positive, not {sampling_rate!r}")
    chosen = settings or EntropyFeatureSettings()
    return map_rows(lambda rows: _features(rows, sampling_rate, chosen), as_floats(x, "x"), threads)


def _features(rows: Floats, sampling_rate: float, settings: EntropyFeatureSettings) -> Floats:
    values = np.full((len(rows), len(FEATURES)), np.nan)
    if rows.shape[1] < settings.shortest_window(sampling_rate):
        return values
    with np.errstate(invalid="ignore"):
        ranges = np.ptp(rows, axis=1)
    values[ranges <= settings.flat_uv] = 0
    live = np.isfinite(ranges) & (ranges > settings.flat_uv)
    if not live.any():
        return values
    x = rows[live]
    shannon, log_energy, wavelet = _wavelet_entropies(x, settings)
    frequencies, power = _welch_power(x, sampling_rate, settings.welch_samples(sampling_rate))
    bands = [getattr(settings, f"{band}_hz") for band in BANDS]
    absolute = np.column_stack(
        [power[:, slice(*np.searchsorted(frequencies, band))].sum(axis=1) for band in bands]
    )
    permutation = [
        _permutation_entropy(
            _block_means(x, scale), settings.permutation_order, settings.permutation_delay
        )
        for scale in PERMUTATION_SCALES
    ]
    values[live] = np.column_stack(
        [
            shannon,
            sample_entropy(x, settings.sample_order, settings.sample_tolerance),
            _entropy(power) / math.log(len(frequencies)),
            log_energy,
            wavelet,
            *permutation,
            absolute,
            _shares(absolute),
        ]
    )
    return values


def _shares(amounts: Floats) -> Floats:
    totals = amounts.sum(axis=1, keepdims=True)
    return amounts / np.where(totals > 0, totals, 1)


def _log_or_zero(values: Floats) -> Floats:
    return np.log(values + (values == 0))


def _entropy(amounts: Floats) -> Floats:
    """Return the Shannon entropy, in nats, of each row's shares of its total."""
    shares = _shares(amounts)
    return 0.0 - (shares * _log_or_zero(shares)).sum(axis=1)


def _block_means(x: Floats, size: int) -> Floats:
    end = x.shape[1] // size * size
    return sum((x[:, first:end:size] for first in range(1, size)), x[:, :end:size]) / size


def _permutation_entropy(x: Floats, order: int, delay: int) -> Floats:
    """Return the entropy of order patterns, from 0 to 1. Of equal samples the earlier is lower."""
    length = x.shape[1] - (order - 1) * delay
    lagged = [x[:, lag * delay : lag * delay + length] for lag in range(order)]
    n_patterns = math.factorial(order)
    # A pattern's number is its Lehmer code: each digit counts the later samples that are lower.
    patterns = np.zeros((len(x), length), np.min_scalar_type(n_patterns))
    for lag, earlier in enumerate(lagged[:-1]):
        patterns *= order - lag
        for later in lagged[lag + 1 :]:
            patterns += later < earlier
    offsets = n_patterns * np.arange(len(x))[:, None]
    counts = np.bincount((patterns + offsets).ravel(), minlength=n_patterns * len(x))
    return _entropy(counts.reshape(len(x), n_patterns).astype(float)) / math.log(n_patterns)


def _wavelet_entropies(
    x: Floats, settings: EntropyFeatureSettings
) -> tuple[Floats, Floats, Floats]:
    """Return the Shannon, log energy and wavelet entropies.

    The first two are −Σ c² ln c² and Σ ln c² over the packet coefficients c that are not zero. The
    third is the entropy of the energies of the details and the last approximation, which are the
    first branch of the same tree.
    """
    packets, approximation, parts = x[:, None, :], x, [x]
    for level in range(max(settings.packet_level, settings.wavelet_level)):
        if level < settings.packet_level:
            low, high = pywt.dwt(packets, settings.wavelet)
            packets = np.concatenate([low, high], axis=1)
            approximation, detail = low[:, 0], high[:, 0]
        else:
            approximation, detail = pywt.dwt(approximation, settings.wavelet)
        if level < settings.wavelet_level:
            parts[:1] = approximation, detail
    by_level = np.column_stack([np.square(part).sum(axis=1) for part in parts])
    energies = np.square(packets.reshape(len(x), -1))
    logs = _log_or_zero(energies)
    return -(energies * logs).sum(axis=1), logs.sum(axis=1), _entropy(by_level)


def _welch_power(x: Floats, sampling_rate: float, length: int) -> tuple[Floats, Floats]:
    """Return the frequencies and the power in each bin (µV²), from half-overlapping Hann windows.

    This is `scipy.signal.welch` times the bin width. Importing that module would take longer than
    an hour of one channel takes here.
    """
    taper = np.hanning(length + 1)[:-1]
    pieces = np.lib.stride_tricks.sliding_window_view(x, length, axis=1)[:, :: length - length // 2]
    centred = pieces - pieces.mean(axis=2, keepdims=True)
    centred *= taper
    spectra = np.fft.rfft(centred)
    power = (spectra.real**2 + spectra.imag**2).mean(axis=1) / (length * np.square(taper).sum())
    power[:, 1 : (length + 1) // 2] *= 2
    return np.arange(power.shape[1]) * sampling_rate / length, power
