"""Which frequencies a recording holds, by its rate, its header and its spectrum."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_low

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ictalflow.datasets.catalogue import Recording
from ictalflow.datasets.files.edf import EdfSource
from ictalflow.datasets.source import Source, open_source
from ictalflow.signals.montage import pick_channels
from ictalflow.signals.settings import Bands

_FILTER = re.compile(
    r"(?:(?<![a-z0-9])|(?<=\ds)|(?<=hz))(HPF?|LPF?|[HL]FF|high.?pass|low.?pass)[\s:=]*(\d*[.,]?\d+)\s*"
    r"(khz|hz|s(?=ec|[hl]p|[^a-z]|$))?",
    re.IGNORECASE,
)
_PROBES, _PROBE_S = 8, 4
_CLIFF_DB, _SLOPE = 20, 1.6
"""A cliff falls this far within this ratio of frequencies, where EEG falls some 4 dB."""
_MIDDLE_HZ = 10
"""A low-pass is sought above this frequency, and a high-pass below it."""


@dataclass(frozen=True)
class Limit:
    """A range beyond which a recording holds little, and how that is known."""

    low_hz: float
    high_hz: float
    cause: str


def rate_limit(sampling_rate: float) -> Limit:
    """Return the limit that a sampling rate sets."""
    return Limit(0, sampling_rate / 2, f"sampled at {sampling_rate:g} Hz")


def stated_edges_hz(prefiltering: str) -> tuple[float, float]:
    """Return the passband in an EDF field such as `HP:0.1Hz LP:75Hz`; 0 to infinity if none."""
    edges = {}
    for kind, number, unit in _FILTER.findall(prefiltering):
        if value := float(number.replace(",", ".")):
            # Seconds are a time constant.
            hz = {"s": 1 / (2 * np.pi * value), "khz": 1000 * value}.get(unit.lower(), value)
            # The low-frequency filter is the high-pass.
            edges[{"lff": "h", "hff": "l"}.get(kind.lower(), kind[0].lower())] = hz
    # Some writers swap the two.
    low, high = sorted((edges.get("h", 0.0), edges.get("l", np.inf)))
    return low, high


def _header_limits(source: Source, channels: Sequence[str]) -> list[Limit]:
    if isinstance(source, EdfSource):
        edges = [stated_edges_hz(source.signal(name).prefiltering) for name in channels]
        low, high = (median_low(own) for own in zip(*edges, strict=True))
    elif raw := getattr(source, "raw", None):
        low, high = raw.info["highpass"], raw.info["lowpass"]
        # MNE gives half the rate where the header says nothing.
        high = high if high < raw.info["sfreq"] / 2 else np.inf
    else:
        return []
    return [
        Limit(low, np.inf, f"high-passed at {low:.3g} Hz according to its header"),
        Limit(0, high, f"low-passed at {high:.4g} Hz according to its header"),
    ]


def _cliff(places: NDArray[np.floating], level_db: NDArray[np.floating], least: float) -> float:
    """Return the first of rising `places`, from `least` on, beyond which the level stays low."""
    highest_beyond = np.maximum.accumulate(level_db[::-1])[::-1]
    for at in np.flatnonzero(places >= least):
        # The least level of an octave, so that a strong rhythm makes no cliff.
        top = places[at] / _SLOPE
        before = level_db[places.searchsorted(top / 2) : places.searchsorted(top, "right")]
        if len(before) and before.min() - highest_beyond[at] >= _CLIFF_DB:
            return float(places[at])
    return np.inf


def _spectral_limits(pieces: NDArray[np.float64], sampling_rate: float) -> list[Limit]:
    """Return the cliffs in the spectrum of pieces × samples.

    Medians over the pieces and over 5 Hz keep artefacts, the mains and its notch out of it.
    """
    size = pieces.shape[1]
    if size < sampling_rate or not len(pieces := pieces[np.ptp(pieces, axis=1) > 0]):
        return []
    hz, half = np.fft.rfftfreq(size, 1 / sampling_rate), round(2.5 * size / sampling_rate)
    tapered = (pieces - pieces.mean(axis=1, keepdims=True)) * np.blackman(size)
    level_db = 10 * np.log10(np.median(np.abs(np.fft.rfft(tapered)) ** 2, axis=0) + 1e-30)
    near = sliding_window_view(np.pad(level_db, half, mode="reflect"), 2 * half + 1)
    high = _cliff(hz, np.median(near, axis=1), _MIDDLE_HZ)
    # Toward slower waves it is the same search, over periods.
    slow = (hz >= 0.5) & (hz <= _MIDDLE_HZ * 4)
    low = 1 / _cliff(1 / hz[slow][::-1], level_db[slow][::-1], 1 / _MIDDLE_HZ)
    return [
        Limit(low, np.inf, f"almost without signal below {low:.2g} Hz"),
        Limit(0, high, f"almost without signal above {high:.0f} Hz"),
    ]


def limits_of(recording: Recording, channels: Sequence[str]) -> list[Limit]:
    """Return what limits the stored channels that `channels` come from. It reads about 30 s."""
    stored = pick_channels(recording.channels, channels).sources or recording.channels
    source, rate = open_source(recording), recording.sampling_rate
    size = min(round(_PROBE_S * rate), recording.n_samples)
    starts = np.unique(np.linspace(0, recording.n_samples - size, _PROBES).astype(int)).tolist()
    pieces = np.vstack([source.read(stored, at, at + size) for at in starts])
    limits = [rate_limit(rate), *_header_limits(source, stored), *_spectral_limits(pieces, rate)]
    return [limit for limit in limits if limit.low_hz > 0 or limit.high_hz < np.inf]


def lacking_bands(bands: Bands, limits: Sequence[Limit]) -> dict[str, Limit]:
    """Return the bands of which more than half lies beyond a limit, each with the first such."""
    lacking: dict[str, Limit] = {}
    for name, (low, high) in bands.items():
        for limit in limits:
            if min(high, limit.high_hz) - max(low, limit.low_hz) < (high - low) / 2:
                lacking.setdefault(name, limit)
    return lacking


def named(bands: Bands, names: Sequence[str]) -> str:
    """Return some of the bands for a message."""
    return ", ".join(f"{name} ({bands[name][0]:g}–{bands[name][1]:g} Hz)" for name in names)
