"""Algorithms 1 and 3 of Aghababaei et al. (2021), step by step."""

from functools import cache

import numpy as np


@cache
def dct_matrix(n):
    """The orthonormal DCT-II, from its definition."""
    k, t = np.ogrid[:n, :n]
    return np.sqrt(np.where(k == 0, 1, 2) / n) * np.cos(np.pi * (2 * t + 1) * k / (2 * n))


def algorithm_1(y, phi, sparsity):
    psi = dct_matrix(phi.shape[1])
    residual, chosen, coefficients = y, [], np.zeros(len(psi))
    a = phi @ psi.T
    for _ in range(sparsity):
        chosen.append(np.argmax(np.abs(residual @ a)))
        weights = np.linalg.pinv(a[:, chosen]) @ y
        residual = y - a[:, chosen] @ weights
    coefficients[chosen] = weights
    return psi.T @ coefficients


def somp_steps(y, a, sparsity):
    """Yield the chosen atoms and their weights after each iteration; `y` is M × channels."""
    residual, chosen = y, []
    for _ in range(sparsity):
        chosen.append(np.argmax(np.linalg.norm(a.T @ residual, axis=1)))
        weights = np.linalg.pinv(a[:, chosen]) @ y
        residual = y - a[:, chosen] @ weights
        yield chosen, weights


def algorithm_3(y, phi, sparsity):
    psi = dct_matrix(phi.shape[1])
    *_, (chosen, weights) = somp_steps(y, phi @ psi.T, sparsity)
    coefficients = np.zeros((len(psi), y.shape[1]))
    coefficients[chosen] = weights
    return psi.T @ coefficients
