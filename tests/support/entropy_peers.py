"""The nineteen entropy features from antropy, PyWavelets and SciPy, and real windows to try."""

import antropy
import edfio
import numpy as np
import pywt
from scipy import signal, stats

BANDS_HZ = [(1, 4), (4, 8), (8, 14), (13, 30), (30, 70)]


def peer_features(x, rate):
    leaves = pywt.WaveletPacket(x, "db4", maxlevel=4).get_level(4)
    energy = np.concatenate([leaf.data for leaf in leaves]) ** 2
    energy = energy[energy > 0]
    length = round(2 * rate)
    hz, density = signal.welch(x, rate, "hann", nperseg=length)
    power = np.array([density[(hz >= a) & (hz < b)].sum() * hz[1] for a, b in BANDS_HZ])
    means = [x[: len(x) // size * size].reshape(-1, size).mean(axis=1) for size in (1, 2, 3, 4)]
    return np.array(
        [
            -np.sum(energy * np.log(energy)),
            antropy.sample_entropy(x),
            stats.entropy(density) / np.log(len(density)),
            np.sum(np.log(energy)),
            stats.entropy([np.sum(part**2) for part in pywt.wavedec(x, "db4", level=5)]),
            *[antropy.perm_entropy(series, normalize=True) for series in means],
            *power,
            *(power / power.sum()),
        ]
    )


def siena_windows(real_data, count):
    """Return 20 s at 256 Hz from `count` of the Siena excerpts, each from another channel."""
    files = sorted((real_data / "siena-excerpts").glob("sub-*/*/eeg/*.edf"))
    windows = []
    for index, place in enumerate(np.linspace(0, len(files) - 1, count).astype(int)):
        signals = edfio.read_edf(files[place]).signals
        x = signal.resample_poly(signals[index % len(signals)].data, 64, 125)
        windows.append(np.resize(x, 5120))
    return np.array(windows)


def chbmit_integers(real_data):
    """Return the stored integers of three channels during a seizure: 41 s with many ties."""
    signals = edfio.read_edf(real_data / "chbmit-excerpts" / "chb01_03_2995s.edf").signals
    return np.array([channel.digital for channel in signals[:15:5]])
