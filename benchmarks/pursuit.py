"""The partial energy difference against scikit-learn's OMP, and SOMP against a NumPy loop."""

import sys
from pathlib import Path

import numpy as np
from scipy.fft import dct
from sklearn.linear_model import orthogonal_mp

from ictalflow.features.ped import partial_energy_difference
from ictalflow.features.sensing import sensing_matrix
from measure import check, cpu_seconds, finish

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.pursuit import somp_steps

rng = np.random.default_rng(0)


def measurements(phi: np.ndarray, *shape: int) -> np.ndarray:
    """Return measurements of noise whose power falls with frequency, as EEG's does."""
    return rng.standard_normal((*shape, phi.shape[1])).cumsum(axis=-1) @ phi.T


def single_channel() -> None:
    phi = sensing_matrix(25, 256, rng)
    y, atoms = measurements(phi, 8000), dct(phi, norm="ortho")
    atoms /= np.linalg.norm(atoms, axis=0)
    ours, plain, gram = cpu_seconds(
        lambda: partial_energy_difference(y, phi, 5),
        lambda: orthogonal_mp(atoms, y.T, n_nonzero_coefs=5),
        lambda: orthogonal_mp(atoms, y.T, n_nonzero_coefs=5, precompute=True),
        repeats=3,
    )
    print(f"OMP, N 256, ratio 0.1, b 5: {1e6 * ours / len(y):.2f} µs an epoch")
    check("times faster than orthogonal_mp (the aim is 200)", plain / ours, at_least=50)
    check("times faster than orthogonal_mp with its Gram matrix", gram / ours, at_least=50)


def multichannel() -> None:
    phi = sensing_matrix(38, 768, rng)
    y, atoms = measurements(phi, 298, 23), dct(phi, norm="ortho")
    ours, loop = cpu_seconds(
        lambda: partial_energy_difference(y, phi, 15),
        lambda: [[np.sum(w**2) for _, w in somp_steps(epoch.T, atoms, 15)] for epoch in y],
        repeats=3,
    )
    print(f"SOMP, 23 channels, N 768, ratio 0.05, b 15: {1e6 * ours / len(y):.0f} µs a window")
    check("times faster than a NumPy loop over windows", loop / ours, at_least=10)


if __name__ == "__main__":
    single_channel()
    multichannel()
    finish()
