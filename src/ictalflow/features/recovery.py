"""Full recovery of compressed EEG, which the partial energy difference sets out to avoid."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import idct

from ictalflow.features.arrays import Floats
from ictalflow.features.sensing import atoms_of, checked_measurements

_BATCH_VALUES = 2**18
# BSBL's fixed noise variance is meant for measurements of this standard deviation.
_BSBL_SCALE = 0.4
_BSBL_NOISE = 1e-12
_LARGEST_CORRELATION = 0.99


def _bsbl_batch(y: Floats, atoms: Floats, block: int, iterations: int) -> Floats:
    """Return the coefficients. The prior of block i is γᵢB, and K is its part of AᵀΣ⁻¹A."""
    epochs, (rows, width) = len(y), atoms.shape
    blocks = width // block
    by_block = atoms.T.reshape(blocks, block, rows)
    lags = np.abs(np.subtract.outer(np.arange(block), np.arange(block)))
    gamma, shape = np.ones((epochs, blocks)), np.tile(np.eye(block), (epochs, 1, 1))
    for _ in range(iterations):
        spread = gamma[..., None, None] * shape[:, None] @ by_block
        precision = np.linalg.inv(
            atoms @ spread.reshape(epochs, width, rows) + _BSBL_NOISE * np.eye(rows)
        )
        weighted = (atoms.T @ precision).reshape(epochs, blocks, block, rows)
        k = weighted @ by_block.mT
        u = (weighted @ y[:, None, :, None])[..., 0]
        shaped = u @ shape
        mean = gamma[..., None] * shaped
        # The blocks' second moments, each over its γ, are summed and reduced to an AR(1) model.
        moment = blocks * shape - shape @ np.einsum("eg,egij->eij", gamma, k) @ shape
        moment += mean.mT @ shaped
        if block > 1:
            lag_one, lag_zero = (moment.diagonal(lag, 1, 2).mean(axis=1) for lag in (1, 0))
            correlation = np.clip(lag_one / lag_zero, -_LARGEST_CORRELATION, _LARGEST_CORRELATION)
            shape = correlation[:, None, None] ** lags
        traces = np.einsum("egij,eij->eg", k, shape)
        gamma *= np.sqrt((u @ shape * u).sum(axis=2) / np.maximum(traces, np.finfo(float).tiny))
    return mean.reshape(epochs, width)


def recover_bsbl(y: ArrayLike, phi: ArrayLike, block: int = 24, iterations: int = 7) -> Floats:
    """Return signals (… × N) from their measurements (… × M), by BSBL-BO on DCT coefficients.

    Zhang and Rao (2013), with learnt correlation within blocks, fixed small noise and no pruning.
    """
    atoms = atoms_of(phi)
    measured = checked_measurements(y, len(atoms))
    if min(block, iterations) < 1:
        raise ValueError("block and iterations must be at least 1")
    samples, used = atoms.shape[1], atoms.any(axis=1)
    # Atoms of zeros fill the last block; they leave the posterior of the others as it is.
    atoms = np.pad(atoms[used], ((0, 0), (0, -samples % block)))
    epochs = measured.reshape(-1, measured.shape[-1])[:, used]
    deviation = epochs.std(axis=1, keepdims=True)
    scale = np.where(deviation > 0, deviation, np.abs(epochs[:, :1])) / _BSBL_SCALE
    coefficients = np.zeros((len(epochs), atoms.shape[1]))
    active, step = np.flatnonzero(scale), max(1, _BATCH_VALUES // atoms.size)
    for start in range(0, len(active), step):
        at = active[start : start + step]
        coefficients[at] = scale[at] * _bsbl_batch(epochs[at] / scale[at], atoms, block, iterations)
    signals = idct(coefficients[:, :samples], norm="ortho")
    return signals.reshape(*measured.shape[:-1], samples)


def recover_row_sparse(
    y: ArrayLike, phi: ArrayLike, penalty: float = 0.01, iterations: int = 200
) -> Floats:
    """Return signals (epochs × channels × N) whose channels share few DCT atoms (RSMMV).

    FISTA minimises ½‖Y − AW‖² + λ Σⱼ ‖Wⱼ‖₂. λ is `penalty` times the least λ that gives W = 0.
    """
    atoms = atoms_of(phi)
    measured = checked_measurements(y, len(atoms))
    if measured.ndim != 3:
        raise ValueError(f"y must be epochs × channels × M, not of shape {measured.shape}")
    step = 1 / np.linalg.norm(atoms, 2) ** 2
    signals = np.zeros((*measured.shape[:2], atoms.shape[1]))
    for epoch, signal in zip(measured, signals, strict=True):
        if not (shrink := step * penalty * np.linalg.norm(epoch @ atoms, axis=0).max()):
            continue
        weights = ahead = np.zeros_like(signal)
        for count in range(iterations):
            moved = ahead + step * (epoch - ahead @ atoms.T) @ atoms
            moved *= 1 - shrink / np.maximum(np.sqrt(np.einsum("cj,cj->j", moved, moved)), shrink)
            weights, ahead = moved, moved + count / (count + 3) * (moved - weights)
        signal[:] = idct(weights, norm="ortho")
    return signals
